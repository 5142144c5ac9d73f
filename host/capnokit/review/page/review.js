// Ties the pointer, the keys and the buttons to the open recording.

import { LANE, TAB, axes, clock, drawAverage, drawDetail, drawOverview, tabs } from "./charts.js";
import { Document, ask } from "./document.js";

const SHORTEST_VIEW_S = 4;
const CLICK_PX = 5;

const byId = (id) => document.getElementById(id);
const [overview, detail] = [byId("overview"), byId("detail")];
let files = [];
let open = null;
let shown = [0, 60];
let drag = null; // where the pointer went down, and the span that it has covered
let focus_s = null;
let frame = 0;
let averaged = null; // what the average breath was last drawn from

function redraw() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    if (!open) return;
    drawOverview(overview, open, shown);
    drawDetail(detail, open, shown, drag?.span, focus_s);
    const average = byId("average");
    if (averaged?.results !== open.results || averaged.width !== average.clientWidth) drawAverage(average, open.results.average);
    averaged = { results: open.results, width: average.clientWidth };
  });
}

function show(t0_s, span_s = shown[1] - shown[0]) {
  const { duration_s } = open.recording;
  span_s = Math.min(Math.max(span_s, SHORTEST_VIEW_S), duration_s);
  t0_s = Math.min(Math.max(t0_s, 0), duration_s - span_s);
  shown = [t0_s, t0_s + span_s];
  Object.assign(detail.dataset, { from: shown[0], to: shown[1] });
  redraw();
}

const centre = (t_s) => show(t_s - (shown[1] - shown[0]) / 2);
const pan = (share) => show(shown[0] + share * (shown[1] - shown[0]));
function zoom(factor, about_s = (shown[0] + shown[1]) / 2) {
  factor = Math.max(factor, SHORTEST_VIEW_S / (shown[1] - shown[0]));
  show(about_s - (about_s - shown[0]) * factor, (shown[1] - shown[0]) * factor);
}

function update() {
  if (!open) return;
  const { breaths, summary, screening, late_rise, doubts, notes, saved } = open.results;
  const count = (test) => breaths.filter(([, , , flaw]) => test(flaw)).length;
  const excluded = count((flaw) => flaw === "excluded");
  const number = (value, unit) => (value === null ? "--" : `${value.toFixed(1)} ${unit}`);
  const texts = {
    breaths: `${breaths.length}, ${count((flaw) => !flaw)} usable${excluded ? `, ${excluded} excluded` : ""}`,
    etco2: number(summary.etco2_mmhg, "mmHg"),
    rate: number(summary.rr_bpm, "/min"),
    "late-rise": number(late_rise === null ? null : 100 * late_rise, "%"),
    screening,
    "next-doubt": `Next doubtful (${doubts.length})`,
    saved: open.error && open.unsaved ? "Not saved" : open.unsaved ? "Saving…" : saved ? "Saved" : "No edits",
    problem: open.error,
  };
  for (const [id, text] of Object.entries(texts)) byId(id).textContent = text;
  byId("notes").replaceChildren(...notes.map((textContent) => Object.assign(document.createElement("li"), { textContent })));
  byId("saved").classList.toggle("failed", !!open.error);
  document.body.classList.toggle("busy", open.unsaved);
  [byId("undo").disabled, byId("redo").disabled] = [!open.canUndo, !open.canRedo];
  byId("next-doubt").disabled = !doubts.length;
  files[open.file].edited = !!saved;
  byId("file").options[open.file].text = nameOf(files[open.file], open.file);
  redraw();
}

const nameOf = ({ name, subject, edited }, at) =>
  `${at + 1} of ${files.length}: ${subject ? `${subject} · ` : ""}${name}${edited ? " (edited)" : ""}`;

async function openFile(file) {
  if (!files[file]) return;
  await open?.settled();
  if (open?.unsaved && !confirm("The last edit is not saved. Leave it?")) {
    byId("file").value = open.file;
    return;
  }
  [open, focus_s, byId("file").value] = [null, null, file];
  [byId("previous-file").disabled, byId("next-file").disabled] = [!file, file === files.length - 1];
  for (const id of ["problem", "hint", "labels-saved"]) byId(id).textContent = "";
  byId("saved").textContent = "Analysing…";
  document.querySelector("main").hidden = true;
  history.replaceState(null, "", `#${file + 1}`);
  const chosen = () => Number(byId("file").value) === file;
  try {
    const opened = await Document.open(file, update);
    if (!chosen()) return;
    open = opened;
    document.title = `${open.recording.name} · capnokit review`;
    document.querySelector("main").hidden = false;
    show(0, Math.min(60, detail.clientWidth / 16));
    update();
  } catch (error) {
    if (chosen()) [byId("saved").textContent, byId("problem").textContent] = ["", error.message];
  }
}

const stepFile = (step) => openFile(Number(byId("file").value) + step);

function stepDoubt(step) {
  const inView = focus_s !== null && focus_s >= shown[0] && focus_s <= shown[1];
  const from_s = inView ? focus_s : step > 0 ? shown[0] - 0.01 : shown[1];
  const { doubts } = open.results;
  const doubt = step > 0 ? doubts.find(([t_s]) => t_s > from_s) : doubts.findLast(([t_s]) => t_s < from_s);
  byId("hint").textContent = doubt ? `${clock(doubt[0])}: ${doubt[1]}` : "No more doubtful places this way.";
  if (!doubt) return;
  focus_s = doubt[0];
  const span_s = Math.min(shown[1] - shown[0], 60);
  show(focus_s - span_s / 2, span_s);
}

async function click(view, x, y) {
  const t_s = view.time(x), slack_s = view.time(x + CLICK_PX) - t_s;
  const near = (from_s, to_s) => t_s >= from_s - slack_s && t_s <= to_s + slack_s;
  const tab = tabs(open.edits).findLast(({ row, t0_s, t1_s }) => row === Math.floor(y / TAB) && near(t0_s, t1_s));
  if (tab) return open.deleteSpan(tab.span);
  if (y < 3 * TAB || t_s < 0 || t_s > open.recording.duration_s) return;
  if (slack_s > 1) return zoom(30 / (shown[1] - shown[0]), t_s); // too coarse to mean one breath
  const edited = open;
  await edited.settled();
  const breath = edited.results.breaths.findLast(([from_s, to_s]) => near(from_s, to_s));
  const inLane = y > view.bottom - LANE - CLICK_PX;
  const removed = edited.edits.remove_t_exp_s.find((from_s) => near(from_s, from_s + 2 * slack_s));
  if (removed !== undefined && inLane) return edited.restore(removed);
  if (breath && inLane) return edited.remove(breath);
  // Inside a breath, a second rise is another breath; anywhere else in it, it is the breath itself.
  const refusal = await edited.add(t_s).catch((error) => error.message);
  if (refusal && breath) edited.remove(breath);
  else if (refusal) byId("hint").textContent = `No breath was added: ${refusal}.`;
}

detail.onpointerdown = (event) => {
  if (event.button) return;
  detail.setPointerCapture(event.pointerId);
  const pans = event.shiftKey || byId("tool").value === "pan";
  drag = { x: event.offsetX, y: event.offsetY, view: axes(detail, ...shown), pans, moved: false };
};
detail.onpointermove = (event) => {
  if (!drag || !(drag.moved ||= Math.abs(event.offsetX - drag.x) > CLICK_PX)) return;
  const [from_s, to_s] = [drag.x, event.offsetX].map(drag.view.time);
  if (drag.pans) return show(drag.view.t0_s + from_s - to_s);
  const within = (t_s) => Math.round(100 * Math.min(Math.max(t_s, 0), open.recording.duration_s)) / 100;
  drag.span = [Math.min(from_s, to_s), Math.max(from_s, to_s)].map(within);
  redraw();
};
detail.onpointerup = () => {
  if (!drag) return;
  const { x, y, view, moved, span } = drag;
  drag = null;
  byId("hint").textContent = "";
  const [kind, label] = byId("tool").value.split(":");
  if (!moved) click(view, x, y);
  else if (span?.[1] > span?.[0]) label ? open.label(kind, label, span) : open.exclude(span);
  redraw();
};
detail.onpointercancel = () => {
  drag = null;
  redraw();
};
detail.addEventListener("wheel", (event) => {
  event.preventDefault();
  if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) return pan(event.deltaX / detail.clientWidth);
  zoom(Math.exp(Math.sign(event.deltaY) * 0.2), axes(detail, ...shown).time(event.offsetX));
}, { passive: false });
overview.onpointerdown = overview.onpointermove = (event) => {
  if (event.buttons & 1) centre(axes(overview, 0, open.recording.duration_s).time(event.offsetX));
};

async function saveLabels() {
  const { file } = open;
  await open.settled();
  try {
    let outcome = await ask("labels", { file });
    if (outcome.exists) {
      if (!confirm("This recording has reference labels. Use these instead? The old ones are kept.")) return;
      outcome = await ask("labels", { file, replace: true });
    }
    const kept = outcome.kept ? ` The old ones are in ${outcome.kept}.` : "";
    byId("labels-saved").textContent = `${outcome.breaths} breaths saved to ${outcome.file}.${kept}`;
  } catch (error) {
    byId("problem").textContent = error.message;
  }
}

const FILE_KEYS = { "]": 1, PageDown: 1, "[": -1, PageUp: -1 };
const KEYS = {
  ArrowLeft: () => pan(-0.5), ArrowRight: () => pan(0.5),
  "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2),
  Home: () => show(0), End: () => show(Infinity),
  n: () => stepDoubt(1), p: () => stepDoubt(-1), Escape: detail.onpointercancel,
};
document.addEventListener("keydown", (event) => {
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  const command = (event.ctrlKey || event.metaKey) && !event.altKey;
  if (command && open && (key === "z" || key === "y")) key === "y" || event.shiftKey ? open.redo() : open.undo();
  else if (command || event.target.matches("select")) return;
  else if (FILE_KEYS[key]) stepFile(FILE_KEYS[key]);
  else if (open && KEYS[key]) KEYS[key]();
  else return;
  event.preventDefault();
});

const BUTTONS = {
  undo: () => open.undo(), redo: () => open.redo(), "zoom-in": KEYS["+"], "zoom-out": KEYS["-"],
  "next-doubt": KEYS.n, "next-file": () => stepFile(1), "previous-file": () => stepFile(-1),
  "save-labels": saveLabels,
};
for (const [id, action] of Object.entries(BUTTONS)) byId(id).onclick = () => action();
byId("tool").onchange = (event) => event.target.blur();
byId("file").onchange = (event) => {
  event.target.blur();
  openFile(Number(event.target.value));
};
addEventListener("beforeunload", (event) => open?.unsaved && event.preventDefault());
new ResizeObserver(redraw).observe(detail);

({ files } = await ask("files"));
byId("file").append(...files.map((file, at) => new Option(nameOf(file, at), at)));
openFile(files[Number(location.hash.slice(1)) - 1] ? Number(location.hash.slice(1)) - 1 : 0);
