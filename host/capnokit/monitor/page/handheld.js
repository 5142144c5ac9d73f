// The emulated handheld: its screen, lights and keys, and the choice of patient and faults.

const LIT = [214, 240, 255, 255];
const byId = (id) => document.getElementById(id);
const words = (name) => name.replaceAll("_", " ");

export class Handheld {
  #post;

  constructor(emulator, post) {
    this.#post = post;
    byId("emulator").hidden = false;
    for (const key of byId("keys").children) key.onclick = () => post("key", key.dataset.key);
    byId("patient").append(
      ...Object.entries(emulator.patients).map(([name, text]) => new Option(text, name)),
    );
    byId("patient").onchange = (event) => post("patient", event.target.value);
    byId("faults").append(...Object.entries(emulator.faults).map((fault) => this.#button(...fault)));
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
