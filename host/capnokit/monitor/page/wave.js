// The sweeping capnogram. A lost sample is null, and is shown as a shaded gap in the line.

import { plot } from "./plot.js";

const SWEEP_S = 20;
const ERASER_S = 0.6;
const MARGIN = { left: 34, right: 6, top: 14, bottom: 22 };

export class Wave {
  next = 0; // the number of the sample to ask for
  #samples = [];
  #rateHz = 1;
  #canvas;

  constructor(canvas) {
    this.#canvas = canvas;
    new ResizeObserver(() => this.#draw()).observe(canvas);
  }

  add(first, samples, rateHz) {
    if (first !== this.next || rateHz !== this.#rateHz) this.#samples = [];
    this.#samples = this.#samples.concat(samples).slice(-Math.round((SWEEP_S - ERASER_S) * rateHz));
    this.next = first + samples.length;
    this.#rateHz = rateHz;
    if (samples.length) this.#draw();
  }

  #draw() {
    const peak = Math.max(50, ...this.#samples);
    const step = peak > 80 ? 20 : 10;
    const top = Math.ceil(peak / step) * step;
    const bottom = Math.min(0, ...this.#samples);
    const axes = { span: SWEEP_S, bottom, top, step };
    const { pen, colour, xOf, yOf, height } = plot(this.#canvas, MARGIN, axes);
    for (let s = 5; s <= SWEEP_S; s += 5) pen.fillText(`${s} s`, xOf(s), height - 4);

    pen.lineWidth = 2;
    pen.lineJoin = "round";
    pen.strokeStyle = colour("--co2");
    for (const run of this.#runs()) {
      const [left, right] = [xOf(run[0].s), xOf(run.at(-1).s)];
      if (run[0].mmHg === null) {
        pen.fillStyle = `${colour("--medium")}22`;
        pen.fillRect(left, yOf(top), Math.max(right - left, 1), yOf(bottom) - yOf(top));
        continue;
      }
      pen.beginPath();
      for (const { s, mmHg } of run) pen.lineTo(xOf(s), yOf(mmHg));
      pen.stroke();
      pen.lineTo(right, yOf(0));
      pen.lineTo(left, yOf(0));
      pen.fillStyle = `${colour("--co2")}26`;
      pen.fill();
    }
  }

  // Stretches that are all known or all lost, and that do not cross the sweep's edge.
  #runs() {
    const runs = [];
    const first = this.next - this.#samples.length;
    this.#samples.forEach((mmHg, i) => {
      const s = ((first + i) / this.#rateHz) % SWEEP_S;
      const last = runs.at(-1)?.at(-1);
      if (!last || s < last.s || (mmHg === null) !== (last.mmHg === null)) runs.push([]);
      runs.at(-1).push({ s, mmHg });
    });
    return runs;
  }
}
