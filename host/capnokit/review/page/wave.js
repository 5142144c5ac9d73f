// A recording's samples, with the extremes of ever larger blocks, so that any view costs the same.

const BLOCK = 8;

export class Wave {
  #levels = [];

  constructor(samples, rateHz, missing) {
    Object.assign(this, { rateHz });
    const values = Float32Array.from(samples, (sample) => (sample === missing ? NaN : sample / 100));
    let [lows, highs] = [values, values];
    for (this.#levels.push([lows, highs]); lows.length > BLOCK; this.#levels.push([lows, highs])) {
      const [low, high] = [0, 1].map(() => new Float32Array(Math.ceil(lows.length / BLOCK)).fill(NaN));
      for (let i = 0; i < lows.length; i++) {
        const at = Math.floor(i / BLOCK);
        if (lows[i] === lows[i] && !(low[at] <= lows[i])) low[at] = lows[i];
        if (highs[i] === highs[i] && !(high[at] >= highs[i])) high[at] = highs[i];
      }
      [lows, highs] = [low, high];
    }
    this.peak = Math.max(0, ...highs.filter(Number.isFinite));
  }

  // The line breaks where samples are missing.
  trace(pen, { t0_s, t1_s, x, y, width }) {
    const perPixel = ((t1_s - t0_s) * this.rateHz) / width;
    const depth = Math.min(Math.max(0, Math.floor(Math.log(2 * perPixel) / Math.log(BLOCK))), this.#levels.length - 1);
    const [lows, highs] = this.#levels[depth];
    const rateHz = this.rateHz / BLOCK ** depth;
    const last = Math.min(lows.length - 1, Math.ceil(t1_s * rateHz));
    let joined = false;
    pen.beginPath();
    for (let i = Math.max(0, Math.floor(t0_s * rateHz)); i <= last; i++) {
      const present = lows[i] === lows[i];
      if (present) pen[joined ? "lineTo" : "moveTo"](x(i / rateHz), y(lows[i]));
      if (present && depth) pen.lineTo(x(i / rateHz), y(highs[i]));
      joined = present;
    }
  }

  // The same as upright bars, which are far quicker to draw once breaths merge into a band.
  band(pen, { t0_s, t1_s, x, y, width }) {
    const step_s = (t1_s - t0_s) / width;
    const depth = Math.min(Math.floor(Math.log(Math.max(1, step_s * this.rateHz)) / Math.log(BLOCK)), this.#levels.length - 1);
    const [lows, highs] = this.#levels[depth];
    const rateHz = this.rateHz / BLOCK ** depth;
    for (let t_s = t0_s; t_s < t1_s; t_s += step_s) {
      let [low, high] = [Infinity, -Infinity];
      for (let i = Math.floor(t_s * rateHz); i <= (t_s + step_s) * rateHz; i++) {
        if (lows[i] < low) low = lows[i];
        if (highs[i] > high) high = highs[i];
      }
      if (high >= low) pen.fillRect(x(t_s), y(high), 1, Math.max(1, y(low) - y(high)));
    }
  }
}
