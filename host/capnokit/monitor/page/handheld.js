// The emulated handheld: its screen, lights and keys, and the choice of patient and faults.

import { byId } from "./text.js";

const LIT = [214, 240, 255, 255];
const KEYS = { ArrowLeft: "left", ArrowRight: "right", ArrowDown: "ok", ArrowUp: "hold_ok", Enter: "ok" };
const words = (name) => name.replaceAll("_", " ");

export class Handheld {
  #post;
  #pressing = Promise.resolve();
  #waiting = 0;

  constructor(emulator, post) {
    this.#post = post;
    byId("emulator").hidden = false;
    for (const key of byId("keys").children) key.onclick = () => this.#press(key.dataset.key);
    document.addEventListener("keydown", (event) => this.#type(event));
    byId("patient").append(
      ...Object.entries(emulator.patients).map(([name, text]) => new Option(text, name)),
    );
    byId("patient").onchange = (event) => post("patient", event.target.value);
    byId("faults").append(...Object.entries(emulator.faults).map((fault) => this.#button(...fault)));
  }

  // One after the other, so that they arrive in order.
  #press(key) {
    this.#waiting++;
    this.#pressing = this.#pressing.then(() => this.#post("key", key)).then(() => this.#waiting--);
  }

  #type(event) {
    const taken = event.key === "Enter" ? "input, select, button, a" : "input, select";
    const plain = !(event.altKey || event.ctrlKey || event.metaKey);
    if (!KEYS[event.key] || !plain || event.target.closest(taken)) return;
    event.preventDefault();
    if (!(event.repeat && this.#waiting)) this.#press(KEYS[event.key]);
  }

  #button(name, description) {
    const button = document.createElement("button");
    Object.assign(button, { type: "button", name, title: description, textContent: words(name) });
    button.onclick = () =>
      this.#post(button.getAttribute("aria-pressed") === "true" ? "clear" : "inject", name);
    return button;
  }

  // Without a state, the page has lost the emulator: a frozen screen would look alive.
  show(emulator) {
    const pen = byId("oled").getContext("2d");
    const image = pen.createImageData(128, 64);
    const bytes = atob(emulator?.screen ?? "");
    for (let i = 0; i < 8 * bytes.length; i++) {
      if (bytes.charCodeAt(i >> 3) & (128 >> (i & 7))) image.data.set(LIT, 4 * i);
    }
    pen.putImageData(image, 0, 0);
    for (const id of ["red", "yellow", "speaker"]) byId(id).classList.toggle("on", !!emulator?.[id]);
    if (!emulator) return;
    if (document.activeElement !== byId("patient")) byId("patient").value = emulator.patient;
    for (const button of byId("faults").children) {
      button.setAttribute("aria-pressed", emulator.active_faults.includes(button.name));
    }
  }
}
