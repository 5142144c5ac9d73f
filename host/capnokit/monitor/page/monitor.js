// Polls the server, and shows nothing as current once it is older than STALE_MS.

import { Case } from "./case.js";
import { Handheld } from "./handheld.js";
import { alarmName, byId, clock, sentence, words, write } from "./text.js";
import { Wave } from "./wave.js";

const POLL_MS = 100;
const STALE_MS = 1500;
const GIVE_UP_MS = 5000;

const RESULTS = {
  obstructive: "Obstructive pattern",
  not_obstructive: "No obstructive pattern",
  withheld: "Result withheld",
};

const wave = new Wave(byId("wave"));
const patient = new Case(post);
let handheld = null;
let state = null;
let askedMs = 0; // when `state` was asked for, so that a slow answer counts as old
let refusal = "";

async function post(action, value) {
  try {
    const response = await fetch(action, { method: "POST", body: JSON.stringify(value) });
    refusal = (await response.json()).error ?? "";
  } catch {
    refusal = "That was not done: capno monitor does not answer.";
  }
  return !refusal;
}

async function poll() {
  const startedMs = performance.now();
  try {
    const signal = AbortSignal.timeout(GIVE_UP_MS);
    const response = await fetch(`state?first=${wave.next}`, { signal });
    if (response.ok) take(await response.json(), startedMs);
  } catch (error) {
    console.debug(error); // show() reports the silence
  }
  setTimeout(poll, POLL_MS);
}

function take(fresh, startedMs) {
  if (state && fresh.run_id !== state.run_id) return location.reload();
  [state, askedMs] = [fresh, startedMs];
  wave.add(state.first, state.co2_mmhg, state.rate_hz);
  if (state.emulator) handheld ??= new Handheld(state.emulator, post);
  show();
}

function show() {
  if (!state) return;
  const silentMs = performance.now() - askedMs;
  const served = silentMs < STALE_MS;
  const live = state.status !== null && silentMs + 1000 * state.age_s < STALE_MS;
  const status = live ? state.status : null;
  document.body.classList.toggle("stale", !live);
  write(byId("link"), live ? "Live" : "Stale");
  const lost = served ? "the handheld does not answer" : "capno monitor does not answer";
  write(byId("stale-note"), live ? "" : `No live data: ${lost}`);
  const { board, sensor, port } = state.device;
  write(byId("source"), `${state.emulator ? "Emulator" : port} · ${board} · ${sensor}`);
  write(byId("problem"), refusal || state.problem || state.device.problems.join(" "));
  showAlarms(live ? state.alarms : null);
  showNumbers(status);
  showScreening(status?.screening);
  showDevice(status);
  patient.show(status);
  showRecording(served);
  handheld?.show(served ? state.emulator : null);
}

function showAlarms(alarms) {
  const rows = (alarms ?? []).map(({ name, priority, technical }) => [
    `${technical ? "technical" : "patient"} priority-${priority}`,
    `${"!".repeat(priority + 1)} ${technical ? "Technical: " : ""}${alarmName(name)}`,
  ]);
  if (!rows.length) rows.push(["none", alarms ? "No alarms" : "Alarms unknown"]);
  if (byId("alarms").textContent === rows.map(([, text]) => text).join("")) return;
  const item = ([className, textContent]) =>
    Object.assign(document.createElement("li"), { className, textContent });
  byId("alarms").replaceChildren(...rows.map(item));
  document.title = `${rows[0][1]} · capnokit monitor`;
}

function showNumbers(status) {
  for (const [name, unit] of [["etco2", "mmhg"], ["rr", "bpm"], ["fico2", "mmhg"]]) {
    const card = byId(name);
    const value = status?.[`${name}_${unit}`] ?? null;
    const tenths = name === "rr" && value < 9.95; // as on the handheld
    const digits = tenths ? (Math.round(10 * value) / 10).toFixed(1) : String(Math.round(value));
    write(card.querySelector("output"), value === null ? "--" : digits);
    const [low, high] = ["low", "high"].map((side) => state.settings[`${name}_${side}_${unit}`]);
    const limits = low === undefined ? `Limit ${high}` : `Limits ${low} to ${high}`;
    write(card.querySelector("p"), high === undefined ? "" : limits);
    card.classList.toggle("alarming", !!status?.alarms.some((alarm) => alarm.startsWith(name)));
  }
}

function showScreening(screening) {
  let [verdict, note] = ["--", ""];
  if (screening?.done) {
    verdict = RESULTS[screening.result];
    note = describeResult(screening);
  } else if (screening) {
    [verdict, note] = [`${screening.count} of ${screening.target} usable breaths`, "Breathe normally."];
  }
  write(byId("screening"), verdict);
  write(byId("screening-note"), note);
  write(byId("screening-change"), screening ? describeChange(screening) : "");
  byId("progress").value = screening ? (screening.next_count ?? screening.count) / screening.target : 0;
  byId("restart").disabled = !screening;
  byId("baseline").disabled = screening?.late_rise_e4 == null;
}

const percent = (share_e4) => (share_e4 / 100).toFixed(1);

// A handheld with older firmware leaves most of these out.
function describeResult({ result, reason, age_s, late_rise_e4, severity, severity_simulated }) {
  return [
    result === "withheld" && sentence(reason),
    age_s != null && `From ${age_s} s ago.`,
    late_rise_e4 != null && `Late rise ${percent(late_rise_e4)} %.`,
    severity && `Severity ${severity} of 10${severity_simulated ? " (trained on simulation)" : ""}.`,
    result !== "withheld" && "Not a diagnosis.",
  ].filter(Boolean).join(" ");
}

function describeChange({ baseline_e4, change_e4, changed }) {
  if (baseline_e4 == null) return "";
  const baseline = `Baseline ${percent(baseline_e4)} %.`;
  if (change_e4 == null) return baseline;
  const size = `${change_e4 < 0 ? "Down" : "Up"} ${percent(Math.abs(change_e4))}`;
  return `${baseline} ${size}, ${changed ? "beyond" : "within"} the breaths' scatter.`;
}

function showDevice(status) {
  // A good verdict on the last window says nothing once the numbers have gone.
  const good = status?.regular && status.etco2_mmhg !== null;
  const texts = status && {
    quality: good ? "Good" : status.regular === false ? "Poor" : "--",
    sensor: status.sensor_state === "ok" ? "OK" : words(status.sensor_state),
    battery: status.battery_percent === null ? "USB power" : `${status.battery_percent} %`,
    stored: status.recording === null ? "Not recording" : `Recording no. ${status.recording}`,
  };
  for (const id of ["quality", "sensor", "battery", "stored"]) write(byId(id), texts?.[id] ?? "--");
}

function showRecording(served) {
  const { active, path, duration_s } = state.recording;
  write(byId("record"), active && served ? `Stop ${clock(duration_s)}` : "Record");
  byId("record").classList.toggle("active", active && served);
  byId("record").disabled = !served;
  write(byId("saved"), path ? `${active && served ? "Recording to" : "Last recording:"} ${path}` : "");
}

byId("record").onclick = () => post("record", !state.recording.active);
byId("restart").onclick = () => post("restart_screening", true);
byId("baseline").onclick = () => {
  const kept = byId("screening-change").textContent;
  if (!kept || confirm("Replace the baseline?")) post("keep_baseline", true);
};
document.addEventListener("visibilitychange", show);
setInterval(show, 200);
poll();
