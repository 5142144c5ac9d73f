// The patient's case: subject, New patient, marks, and the trend from its start.

import { plot } from "./plot.js";
import { alarmName, byId, clock, write } from "./text.js";

const POLL_MS = 1000;
const MARGIN = { left: 34, right: 6, top: 16, bottom: 22 };
const STEPS_S = [30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 43200, 86400];
const LISTED = 50;

export class Case {
  #log = { now_s: 0, points: [], events: [] };
  #status = null;
  #shownSubject = null;

  constructor(post) {
    const subject = byId("subject");
    const code = () => subject.value.trim();
    byId("subject-form").onsubmit = (event) => {
      event.preventDefault();
      const present = this.#status?.subject;
      const question = `Correct the code of this same patient from "${present}" to "${code()}"?`;
      if (!present || present === code() || confirm(question)) post("subject", code());
    };
    const newPatient = () => post("new_patient", code() === this.#status?.subject ? "" : code());
    byId("new-patient").onclick = () => {
      if (confirm("End this patient's recording, and clear the numbers, trend and screening?")) {
        newPatient();
      }
    };
    byId("offer-new").onclick = newPatient;
    byId("offer-same").onclick = () => post("same_patient", true);
    byId("acknowledge").onclick = () => post("acknowledge", true);
    byId("set-clock").onclick = () => post("clock", true);
    byId("mark-form").onsubmit = async (event) => {
      event.preventDefault();
      if (await post("mark", byId("mark-text").value)) byId("mark-text").value = "";
    };
    new ResizeObserver(() => this.#draw()).observe(byId("trend"));
    this.#poll();
  }

  // A handheld with older firmware knows no patients, and leaves all this switched off.
  show(status) {
    const known = status?.patient !== undefined;
    this.#status = known ? status : null;
    for (const control of document.querySelectorAll("#case input, #case button")) {
      control.disabled = !known;
    }
    write(byId("case-note"), status && !known ? "This needs newer firmware: run capno flash." : "");
    const subject = JSON.stringify([status?.patient, status?.subject]);
    if (known && subject !== this.#shownSubject) {
      this.#shownSubject = subject;
      byId("subject").value = status.subject ?? "";
    }
    write(byId("whom"), known ? (status.subject ?? "No subject code") : "");
    byId("offer").hidden = !status?.break_s;
    write(byId("offer-text"), `Breathing again after ${Math.floor(status?.break_s / 60)} min.`);
    const unseen = status?.unseen ?? [];
    byId("unseen").hidden = !unseen.length;
    write(byId("unseen-text"), `Missed alarm, now ended: ${unseen.map(alarmName).join(", ")}.`);
    byId("no-clock").hidden = status?.clock_s !== null;
  }

  async #poll() {
    try {
      const response = await fetch("case", { signal: AbortSignal.timeout(5 * POLL_MS) });
      if (response.ok) this.#log = await response.json();
      this.#draw();
      this.#list();
    } catch (error) {
      console.debug(error); // the page as a whole reports the silence
    }
    setTimeout(() => this.#poll(), POLL_MS);
  }

  #list() {
    const texts = this.#log.events.slice(-LISTED).reverse().map(({ t0_s, t1_s, alarm, mark }) => {
      const end = t1_s === null ? "still on" : `for ${clock(t1_s - t0_s)}`;
      return [alarm ? "alarm" : "mark", `${clock(t0_s)} ${mark ?? `${alarmName(alarm)}, ${end}`}`];
    });
    if (byId("events").textContent === texts.map(([, text]) => text).join("")) return;
    const item = ([className, textContent]) =>
      Object.assign(document.createElement("li"), { className, textContent });
    byId("events").replaceChildren(...texts.map(item));
  }

  #draw() {
    const { now_s, points, events } = this.#log;

    const span_s = Math.max(120, now_s);
    const peak = Math.max(45, ...points.flatMap((point) => point.slice(1)));
    const step = peak > 60 ? 50 : 25;
    const top = Math.ceil(peak / step) * step;
    const axes = { span: span_s, top, step };
    const { pen, colour, xOf, yOf, width, height } = plot(byId("trend"), MARGIN, axes);
    const step_s = STEPS_S.find((s) => xOf(s) - xOf(0) > 70) ?? span_s;
    for (let s = step_s; s <= span_s; s += step_s) pen.fillText(clock(s), xOf(s), height - 4);

    let free = width; // where the newer label leaves room for another
    for (const { t0_s, t1_s, mark } of [...events].reverse()) {
      const x = xOf(t0_s);
      pen.fillStyle = mark ? colour("--text") : `${colour("--high")}33`;
      pen.fillRect(x, yOf(top), mark ? 1 : Math.max(2, xOf(t1_s ?? now_s) - x), yOf(0) - yOf(top));
      const left = x - pen.measureText(mark).width;
      if (mark && x <= free && left > 0) {
        pen.fillText(mark, x, MARGIN.top - 4);
        free = left - 10;
      }
    }

    pen.lineWidth = 2;
    pen.lineJoin = pen.lineCap = "round";
    for (const [column, name] of [[2, "--good"], [1, "--co2"]]) {
      pen.strokeStyle = colour(name);
      pen.beginPath();
      let joined = false;
      for (const point of points) {
        if (point[column] !== null) {
          if (!joined) pen.moveTo(xOf(point[0]), yOf(point[column]));
          pen.lineTo(xOf(point[0]), yOf(point[column]));
        }
        joined = point[column] !== null;
      }
      pen.stroke();
    }
  }
}
