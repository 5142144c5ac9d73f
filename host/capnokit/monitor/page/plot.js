// What the page's two plots share.

// Sizes the canvas for the screen, and rules it at every `step` from 0 to `top`.
export function plot(canvas, margin, { span, bottom = 0, top, step }) {
  const { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const style = getComputedStyle(canvas);
  const colour = (name) => style.getPropertyValue(name);
  const xOf = (s) => margin.left + (s / span) * (width - margin.left - margin.right);
  const yOf = (value) =>
    margin.top + ((top - value) / (top - bottom)) * (height - margin.top - margin.bottom);

  pen.font = "12px system-ui, sans-serif";
  pen.textAlign = "right";
  for (let value = 0; value <= top; value += step) {
    pen.fillStyle = colour("--line");
    pen.fillRect(xOf(0), Math.round(yOf(value)), xOf(span) - xOf(0), 1);
    pen.fillStyle = colour("--dim");
    pen.fillText(value, margin.left - 10, yOf(value) + 4);
  }
  return { pen, colour, xOf, yOf, width, height };
}
