// Draws the overview, the close-up and the average breath.

const LEFT = 32, RIGHT = 8, AXIS = 20;
export const TAB = 17; // the height of each row of tabs along the top of the close-up
export const LANE = 20; // the height of the row of breaths along its bottom
const ROWS = ["exclude", "quality", "event"];
const STEPS_S = [0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400];

const colours = getComputedStyle(document.documentElement);
const colour = (name, alpha = "") => colours.getPropertyValue(`--${name}`).trim() + alpha;

export function clock(time_s) {
  const two = (count) => String(Math.floor(count) % 60).padStart(2, "0");
  const start = time_s < 3600 ? Math.floor(time_s / 60) : `${Math.floor(time_s / 3600)}:${two(time_s / 60)}`;
  return `${start}:${two(time_s)}`;
}

// Where times and levels lie on a canvas, and back.
export function axes(canvas, t0_s, t1_s, peak = 1, above = 4, below = 0) {
  const width = canvas.clientWidth - LEFT - RIGHT, bottom = canvas.clientHeight - AXIS;
  const top_mmhg = Math.max(10, 1.05 * peak);
  return {
    t0_s, t1_s, width, bottom, top_mmhg,
    x: (t_s) => LEFT + ((t_s - t0_s) / (t1_s - t0_s)) * width,
    y: (mmhg) => bottom - below - (mmhg / top_mmhg) * (bottom - below - above),
    time: (x) => t0_s + ((x - LEFT) / width) * (t1_s - t0_s),
  };
}

function begin(canvas, view, label = clock) {
  [canvas.width, canvas.height] = [canvas.clientWidth, canvas.clientHeight].map((n) => n * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  pen.lineJoin = "round";
  const { t0_s, t1_s, x, y, width, bottom, top_mmhg } = view;
  const step = [10, 20, 50, 100].find((mmhg) => y(0) - y(mmhg) > 20) ?? 200;
  pen.textAlign = "right";
  for (let mmhg = 0; mmhg <= top_mmhg; mmhg += step) {
    pen.fillStyle = colour("rule");
    pen.fillRect(LEFT, Math.round(y(mmhg)), width, 1);
    pen.fillStyle = colour("dim");
    pen.fillText(mmhg, LEFT - 6, y(mmhg) + 4);
  }
  const step_s = STEPS_S.find((s) => x(s) - x(0) > 64 && (s >= 1 || label !== clock)) ?? t1_s;
  pen.textAlign = "center";
  for (let t_s = Math.ceil(t0_s / step_s) * step_s; t_s <= t1_s; t_s += step_s) {
    pen.fillRect(x(t_s), bottom, 1, 4);
    if (x(t_s) < LEFT + width - 12) pen.fillText(label(t_s), x(t_s), bottom + 16);
  }
  pen.beginPath();
  pen.rect(LEFT, 0, width, bottom);
  pen.clip();
  return pen;
}

function drawWave(pen, view, wave) {
  pen.strokeStyle = colour("wave");
  pen.fillStyle = colour("wave", "aa");
  if (view.x(1) - view.x(0) < 3) return wave.band(pen, view);
  pen.lineWidth = 1.3;
  wave.trace(pen, view);
  pen.stroke();
}

function fillSpan(pen, view, t0_s, t1_s, top, height, style) {
  pen.fillStyle = style;
  const [left, right] = [Math.max(view.x(t0_s), 0), Math.min(view.x(t1_s), 2 * view.width)];
  if (right >= left) pen.fillRect(left, top, Math.max(1, right - left), height);
}

// Every span that can be deleted, with its row of tabs.
export function tabs({ exclude_s, ranges }) {
  const excluded = exclude_s.map((span) => ({ kind: "exclude", label: "excluded", t0_s: span[0], t1_s: span[1], span }));
  return [...excluded, ...ranges.map((span) => ({ ...span, span }))].map((tab) => ({ ...tab, row: ROWS.indexOf(tab.kind) }));
}

export function drawOverview(canvas, { recording, wave, edits, results }, shown) {
  const view = axes(canvas, 0, recording.duration_s, wave.peak, 8);
  const pen = begin(canvas, view);
  drawWave(pen, view, wave);
  for (const [t0_s, t1_s] of edits.exclude_s) fillSpan(pen, view, t0_s, t1_s, 0, view.bottom, colour("excluded", "66"));
  for (const [t_s] of results.doubts) fillSpan(pen, view, t_s, view.time(view.x(t_s) + 3), 0, 5, colour("doubt"));
  pen.strokeStyle = colour("ink");
  pen.lineWidth = 1.5;
  pen.strokeRect(view.x(shown[0]), 1, Math.max(3, view.x(shown[1]) - view.x(shown[0])), view.bottom - 2);
}

export function drawDetail(canvas, { recording, wave, edits, results }, [t0_s, t1_s], dragged, focus_s) {
  const view = axes(canvas, t0_s, t1_s, wave.peak, 3 * TAB + 12, LANE + 4);
  const { x, y, bottom } = view;
  const pen = begin(canvas, view);
  const visible = (from_s, to_s = from_s) => to_s >= t0_s && from_s <= t1_s;
  for (const span of [...edits.exclude_s, ...(dragged ? [dragged] : [])]) {
    fillSpan(pen, view, ...span, 0, bottom, colour("excluded", "2a"));
  }
  if (focus_s !== null) fillSpan(pen, view, focus_s - 0.5, focus_s + 1.5, 0, bottom, colour("doubt", "22"));
  drawWave(pen, view, wave);

  const breaths = results.breaths.filter(([from_s, to_s]) => visible(from_s, to_s));
  let labelled_px = -Infinity;
  for (const [from_s, to_s, etco2, flaw, added] of breaths) {
    const style = colour(added ? "added" : flaw ? "unusable" : "usable", flaw === "excluded" ? "55" : "");
    fillSpan(pen, view, from_s, to_s, bottom - LANE + 3, LANE - 6, style);
    if (view.width < 42 * breaths.length) continue;
    pen.fillRect(x(from_s), y(etco2 / 4), 1, bottom - y(etco2 / 4) - 3);
    if (etco2 !== null && x(to_s) > labelled_px + 30) pen.fillText(etco2.toFixed(1), (labelled_px = x(to_s)) - 10, y(etco2) - 6);
    pen.fillStyle = "#fff";
    if (flaw && pen.measureText(flaw).width < x(to_s) - x(from_s)) pen.fillText(flaw, (x(from_s) + x(to_s)) / 2, bottom - 6);
  }
  pen.fillStyle = colour("doubt");
  for (const [t_s] of results.doubts.filter(([t_s]) => visible(t_s))) {
    pen.beginPath();
    pen.arc(x(t_s), bottom - LANE - 3, 4, 0, 2 * Math.PI);
    pen.fill();
  }
  pen.textAlign = "left";
  pen.fillStyle = colour("ink");
  for (const [t_s, name] of recording.marks.filter(([t_s]) => visible(t_s))) {
    pen.fillRect(x(t_s), 3 * TAB, 1, bottom - 3 * TAB);
    pen.fillText(name, x(t_s) + 4, 3 * TAB + 10);
  }
  // The labels that the recording came with are paler, and cannot be deleted.
  const given = tabs({ exclude_s: [], ranges: recording.reference }).map((tab) => ({ ...tab, given: true }));
  const free_px = ROWS.map(() => 0); // given ranges may overlap, and their words must not
  for (const tab of [...given, ...tabs(edits)].filter((tab) => visible(tab.t0_s, tab.t1_s))) {
    const name = tab.kind === "exclude" ? "excluded" : tab.kind;
    fillSpan(pen, view, tab.t0_s, tab.t1_s, tab.row * TAB, TAB - 2, colour(name, tab.given ? "22" : ""));
    const left = Math.max(x(tab.t0_s), LEFT, tab.given ? free_px[tab.row] : 0) + 4;
    const text = tab.given ? tab.label : `× ${tab.label}`, right = left + pen.measureText(text).width;
    pen.fillStyle = tab.given ? colour("dim") : "#fff";
    if (right >= x(tab.t1_s)) continue;
    pen.fillText(text, left, tab.row * TAB + 12);
    free_px[tab.row] = right + 4;
  }
  pen.font = "bold 18px system-ui, sans-serif";
  pen.fillStyle = colour("bad");
  for (const t_s of edits.remove_t_exp_s.filter((t_s) => visible(t_s))) pen.fillText("×", x(t_s), bottom - 4);
}

export function drawAverage(canvas, average) {
  const { time_s = [0, 3], mean = [], some = [] } = average ?? {};
  const view = axes(canvas, time_s[0], time_s.at(-1), Math.max(0, ...mean, ...some.flat()));
  const pen = begin(canvas, view, (t_s) => `${t_s + 0} s`);
  for (const wave of [...some, mean]) {
    [pen.strokeStyle, pen.lineWidth] = wave === mean ? [colour("wave"), 2.5] : [colour("unusable", "55"), 1];
    pen.beginPath();
    wave.forEach((mmhg, i) => mmhg === null || pen[wave[i - 1] == null ? "moveTo" : "lineTo"](view.x(time_s[i]), view.y(mmhg)));
    pen.stroke();
  }
  if (!average) pen.fillText("No usable breaths", view.x(1.5), view.bottom / 2);
}
