// One recording's edits, with undo and redo. Each change is saved, and answered with new results.

import { Wave } from "./wave.js";

const SAME_BREATH_S = 0.5;

export async function ask(path, body) {
  const options = body && { method: "POST", body: JSON.stringify(body) };
  const response = await fetch(path, options).catch(() => {
    throw new Error("capno review does not answer. Start it again, and reload this page.");
  });
  if (!response.ok) throw new Error((await response.json()).error);
  return path.startsWith("wave") ? response.arrayBuffer() : response.json();
}

export class Document {
  #past = [];
  #future = [];
  #sent;
  #saving = null;
  error = "";

  static async open(file, onChange) {
    const recording = await ask(`recording?file=${file}`);
    const wave = new Wave(new Int16Array(await ask(`wave?file=${file}`)), recording.rate_hz, recording.missing);
    const opened = Object.assign(new Document(), { file, onChange, recording, wave, results: recording });
    opened.edits = opened.#sent = recording.edits;
    return opened;
  }

  get unsaved() { return this.edits !== this.#sent; }
  get canUndo() { return this.#past.length > 0; }
  get canRedo() { return this.#future.length > 0; }

  undo() { this.#move(this.#past, this.#future); }
  redo() { this.#move(this.#future, this.#past); }

  remove([t_exp_s, t_insp_s, , , added]) {
    const { add_t_exp_s, remove_t_exp_s } = this.edits;
    if (!added) return this.#change({ remove_t_exp_s: [...remove_t_exp_s, t_exp_s] });
    // An edits file may name an added breath by any time on its hump.
    const distance = (t_s) => Math.max(t_exp_s - t_s, t_s - t_insp_s, 0);
    const nearest = add_t_exp_s.reduce((a, b) => (distance(b) < distance(a) ? b : a), Infinity);
    this.#change({ add_t_exp_s: add_t_exp_s.filter((t_s) => t_s !== nearest) });
  }

  restore(t_exp_s) {
    this.#change({ remove_t_exp_s: this.edits.remove_t_exp_s.filter((t_s) => t_s !== t_exp_s) });
  }

  // Returns why not, if no breath can be added there.
  async add(t_s) {
    await this.settled();
    const { t_exp_s, refusal } = await ask("foot", { file: this.file, t_s });
    if (refusal) return refusal;
    const removed = this.edits.remove_t_exp_s.find((t_s) => Math.abs(t_s - t_exp_s) <= SAME_BREATH_S);
    if (removed !== undefined) this.restore(removed);
    else this.#change({ add_t_exp_s: [...this.edits.add_t_exp_s, t_exp_s] });
  }

  exclude([t0_s, t1_s]) {
    const touching = this.edits.exclude_s.filter(([from_s, to_s]) => from_s <= t1_s && to_s >= t0_s);
    const ends = [t0_s, t1_s, ...touching.flat()];
    const others = this.edits.exclude_s.filter((span) => !touching.includes(span));
    this.#change({ exclude_s: [...others, [Math.min(...ends), Math.max(...ends)]] });
  }

  label(kind, label, [t0_s, t1_s]) {
    this.#change({ ranges: [...this.edits.ranges, { kind, label, t0_s, t1_s }] });
  }

  deleteSpan(span) {
    const without = (spans) => spans.filter((other) => other !== span);
    this.#change({ exclude_s: without(this.edits.exclude_s), ranges: without(this.edits.ranges) });
  }

  // Resolves once all that can be saved has been.
  async settled() {
    if (this.unsaved) await (this.#saving ??= this.#save().finally(() => (this.#saving = null)));
  }

  #change(changes) {
    this.#future = [{ ...this.edits, ...changes }];
    this.redo();
  }

  #move(from, to) {
    if (!from.length) return;
    to.push(this.edits);
    this.edits = from.pop();
    this.onChange();
    this.settled();
  }

  async #save() {
    try {
      // Changes that come meanwhile go together, in the next round.
      while (this.unsaved) {
        const edits = this.edits;
        this.results = await ask("edits", { file: this.file, edits, saved: this.results.saved });
        [this.#sent, this.error] = [edits, ""];
        this.onChange();
      }
    } catch (error) {
      this.error = error.message;
      this.onChange();
    }
  }
}
