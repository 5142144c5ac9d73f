// Words and numbers as the page shows them.

const ALARMS = {
  no_breath: "No breath",
  etco2_high: "EtCO₂ high",
  etco2_low: "EtCO₂ low",
  rr_high: "Rate high",
  rr_low: "Rate low",
  fico2_high: "FiCO₂ high",
  display_missing: "No display",
};

export const byId = (id) => document.getElementById(id);
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const words = (name) => sentence(name.replaceAll("_", " "));
export const alarmName = (name) => ALARMS[name] ?? words(name);

export function clock(time_s) {
  const two = (count) => String(Math.floor(count) % 60).padStart(2, "0");
  const start = time_s < 3600 ? Math.floor(time_s / 60) : `${Math.floor(time_s / 3600)}:${two(time_s / 60)}`;
  return `${start}:${two(time_s)}`;
}

// Text is only set when it changes, so that a screen reader says it once and it can be selected.
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
