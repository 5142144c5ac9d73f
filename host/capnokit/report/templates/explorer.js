// Draws any stretch of the packed wave, of CO2 or of R-R intervals. The axes come from the page's own chart.
(async () => {
  "use strict";
  const $ = (id) => document.getElementById(id);
  const packed = JSON.parse($("packed").textContent);
  const { box, rate_hz, first_s, span_s: [begin_s, end_s], y_range: [low, high] } = packed;
  const duration_s = Math.max(end_s - begin_s, 1);

  async function inflate(base64) {
    const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
    return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
  }
  const none = { after_cs: [], excluded: [], flagged: [], missing: [], alarms: [], recorded: [], events: [] };
  const marks = { ...none, ...(await (await inflate(packed.marks)).json()) };
  const planes = new Uint8Array(await (await inflate(packed.wave)).arrayBuffer());
  const samples = new Int16Array(planes.length / 2);
  for (let i = 0, total = 0; i < samples.length; i++) {
    samples[i] = total + planes[i] + (planes[samples.length + i] << 8);
    total = samples[i];
  }
  let elapsed_cs = 0;
  const breaths = marks.after_cs.map((after_cs, i) => ({
    start_s: (elapsed_cs += after_cs) / 100,
    end_s: (elapsed_cs + marks.length_cs[i]) / 100,
    etco2_mmhg: marks.etco2_dmmhg[i] === null ? null : marks.etco2_dmmhg[i] / 10,
    style: marks.unusable[i] ? "unusable" : "mark",
  }));

  function add(parent, tag, attributes, text = "") {
    const element = document.createElementNS(parent.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return parent.appendChild(element);
  }
  // Shapes go into a chart's inner picture, which is stretched to the page, and texts beside it.
  const detail = $("detail").firstElementChild, overview = $("overview").firstElementChild;
  const behind = detail.insertBefore(add(detail, "g", {}), detail.firstChild);
  const front = add(detail, "g", {}), texts = add($("detail"), "g", {});
  const write = (t_s, attributes, text) =>
    add(texts, "text", { x: `${(100 * (t_s - t0_s)) / span_s}%`, ...attributes }, text);
  const view = add(overview, "rect", { class: "view", y: box.y, height: packed.overview_height });

  const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
  const two = (count) => String(Math.floor(count)).padStart(2, "0");
  const clock = (t_s) =>
    (end_s >= 3600 ? `${Math.floor(t_s / 3600)}:${two((t_s / 60) % 60)}` : Math.floor(t_s / 60)) +
    `:${two(t_s % 60)}`;
  const bottom = box.y + box.height;
  const y = (value) => (bottom - clamp((value - low) / (high - low), 0, 1) * box.height).toFixed(1);
  let t0_s = begin_s, span_s = 30;
  const x = (t_s) => (box.x + clamp((t_s - t0_s) / span_s, 0, 1) * box.width).toFixed(1);
  const visible = (t_s) => t_s >= t0_s && t_s <= t0_s + span_s;

  function shade(spans, style, top, base) {
    const path = spans
      .filter(([from_s, to_s]) => to_s > t0_s && from_s < t0_s + span_s)
      .map(([from_s, to_s]) => `M${x(from_s)} ${top}H${x(to_s)}V${base}H${x(from_s)}z`);
    add(behind, "path", { class: `shade ${style}`, d: path.join("") });
  }

  function drawWave() {
    const last = Math.min(samples.length - 1, (t0_s + span_s - first_s) * rate_hz);
    const time = (i) => first_s + i / rate_hz;
    const gaps = [];
    let path = "", joined = false;
    for (let i = Math.max(0, Math.ceil((t0_s - first_s) * rate_hz)); i <= last; i++) {
      const present = samples[i] !== packed.missing;
      if (present) path += `${joined ? "L" : "M"}${x(time(i))} ${y(samples[i] * packed.step)}`;
      else if (joined || !gaps.length) gaps.push([time(i), time(i + 1)]);
      else gaps.at(-1)[1] = time(i + 1);
      joined = present;
    }
    shade(gaps, "missing", box.y, bottom);
    add(front, "path", { class: "line wave", d: path });
  }

  function drawBreaths() {
    const starts = breaths.filter((breath) => visible(breath.start_s)).map((breath) => {
      const sample = samples[Math.round((breath.start_s - first_s) * rate_hz)] ?? packed.missing;
      return sample === packed.missing ? "" : `M${x(breath.start_s)} ${y(sample * packed.step)}h0`;
    });
    const ends = breaths.filter((breath) => visible(breath.end_s) && breath.etco2_mmhg !== null);
    add(front, "path", { class: "dots start", d: starts.join("") });
    for (const style of ["mark", "unusable"]) {
      const some = ends.filter((breath) => breath.style === style);
      const tops = some.map((breath) => `M${x(breath.end_s)} ${y(breath.etco2_mmhg)}h0`);
      add(front, "path", { class: `dots ${style}`, d: tops.join("") });
    }
    let free_s = 0; // where the last label leaves room for another
    for (const breath of ends.length <= 24 ? ends : []) {
      if (breath.end_s < free_s) continue;
      free_s = breath.end_s + (28 * span_s) / $("detail").clientWidth;
      write(breath.end_s, { class: "value", y: y(breath.etco2_mmhg) - 8 }, breath.etco2_mmhg.toFixed(1));
    }
  }

  function show(start_s) {
    span_s = Math.min(Number($("span").value), duration_s);
    t0_s = clamp(start_s, begin_s, begin_s + duration_s - span_s);
    behind.replaceChildren();
    front.replaceChildren();
    texts.replaceChildren();
    shade(marks.excluded, "excluded", box.y, bottom);
    shade(marks.flagged, "flagged", box.y, bottom);
    shade(marks.missing, "missing", box.y, bottom);
    drawWave();
    shade(marks.alarms, "alarm", box.y, box.y + 5);
    shade(marks.recorded, "recorded", box.y + 6, box.y + 11);
    for (const [t_s, name] of marks.events.filter(([t_s]) => visible(t_s))) {
      const side = t_s < t0_s + span_s / 2 ? 1 : -1;
      add(front, "path", { class: "line dashed", d: `M${x(t_s)} ${box.y}V${bottom}` });
      write(t_s, { class: side > 0 ? "" : "end", dx: 4 * side, y: bottom - 8 }, name);
    }
    drawBreaths();
    const step_s = [1, 2, 5, 10, 30, 60, 120, 300, 600].find((step) => step * $("detail").clientWidth >= 60 * span_s) ?? 900;
    for (let t_s = Math.ceil(t0_s / step_s) * step_s; visible(t_s); t_s += step_s) {
      add(front, "path", { class: "axis", d: `M${x(t_s)} ${bottom}v4` });
      write(t_s, { class: "middle", y: bottom + 17 }, clock(t_s));
    }
    const stretch = `${clock(t0_s)} to ${clock(t0_s + span_s)}`;
    write(t0_s + span_s, { id: "stretch", class: "end", y: 14 }, stretch);
    view.setAttribute("x", box.x + ((t0_s - begin_s) / duration_s) * box.width);
    view.setAttribute("width", Math.max(2, (span_s / duration_s) * box.width));
    Object.assign($("position"), { min: begin_s, max: Math.ceil(end_s - span_s), value: t0_s });
  }

  function follow(event) {
    if (!(event.buttons & 1)) return;
    const { left, width } = $("overview").getBoundingClientRect();
    const across = (event.clientX - left) / width;
    show(Math.round(begin_s + across * duration_s - span_s / 2));
  }
  $("overview").onpointerdown = $("overview").onpointermove = follow;
  addEventListener("resize", () => show(t0_s));
  $("position").oninput = (event) => show(Number(event.target.value));
  $("span").onchange = () => show(t0_s);
  $("earlier").onclick = () => show(t0_s - span_s);
  $("later").onclick = () => show(t0_s + span_s);
  for (const link of document.querySelectorAll("[data-time-s]")) {
    link.onclick = () => show(Math.round(link.dataset.timeS - span_s / 2));
  }
  $("explorer").hidden = false;
  show(packed.open_at_s ?? begin_s);
})();
