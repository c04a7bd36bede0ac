// Small helpers for the page. Strings only ever become text nodes.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

export const short = (value) => String(Number(value.toFixed(1))).replace("-", "−");
export const dbm = (value) => `${short(value)} dBm`;
export const degrees = (rad) => `${Math.round((rad * 180) / Math.PI)}°`;

export function metres(length) {
  const [value, unit] = length >= 1000 ? [length / 1000, "km"] : [length, "m"];
  return `${Number(value.toPrecision(3))} ${unit}`;
}

export function duration(seconds, digits = 0) {
  if (seconds < 600) return `${seconds.toFixed(digits)} s`;
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${two((seconds / 60) % 60)}:${two(seconds % 60)}`;
}

/** The context of a canvas, cleared, in CSS pixels. */
export function freshContext(canvas, width, height) {
  const ratio = window.devicePixelRatio;
  const [across, down] = [Math.round(width * ratio), Math.round(height * ratio)];
  if (canvas.width !== across || canvas.height !== down) {
    [canvas.width, canvas.height] = [across, down];
  }
  const context = canvas.getContext("2d");
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, width + 1, height + 1);
  return context;
}

let toastTimer;

export function toast(text) {
  Object.assign(byId("toast"), { textContent: text, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").hidden = true), 3500);
}
