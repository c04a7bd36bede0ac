// Power, degree and pieces over time.

import { byId, dbm, duration, freshContext, setText, short } from "./dom.js";
import { theme } from "./theme.js";

const [LEFT, TOP, BOTTOM] = [28, 7, 17];
const powerOf = ({ mean_power_mw }) => (mean_power_mw > 0 ? 10 * Math.log10(mean_power_mw) : null);
const CHARTS = [
  { id: "power-chart", colour: "data", read: powerOf, text: dbm },
  { id: "degree-chart", colour: "cone", read: (f) => f.mean_degree, text: short, floor: 0 },
  { id: "pieces-chart", colour: "beacon", read: (f) => f.pieces, text: String, isCount: true },
];

/** `history` holds figures in order of time. With a cursor, the charts mark that time. */
export function drawCharts(history, now, cursorS = null) {
  for (const chart of CHARTS) {
    const figure = byId(chart.id);
    const value = chart.read(now);
    setText(figure.querySelector("b"), value === null ? "–" : chart.text(value));
    const canvas = figure.querySelector("canvas");
    if (canvas.clientWidth && history.length) drawChart(canvas, chart, history, cursorS);
  }
}

function drawChart(canvas, { colour, read, floor, isCount }, history, cursorS) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const context = freshContext(canvas, width, height);
  const [fromS, toS, bottom] = [history[0].time_s, history.at(-1).time_s, height - BOTTOM];
  const xOf = (time) => LEFT + ((width - LEFT - 1) * (time - fromS)) / (toS - fromS || 1);
  const columns = columnsOf(history, read, xOf);
  if (!columns.length) return;
  const least = Math.min(...columns.map((column) => column.low));
  const low = isCount ? Math.min(1, least) : (floor ?? Math.floor(least - 0.5));
  const high = Math.max(low + 2, Math.ceil(Math.max(...columns.map((column) => column.high))));
  // A run begins with every node alone, and a later split in two must still show.
  const above = (value) => (isCount ? Math.log1p(value - low) : value - low);
  const yOf = (value) => bottom - ((bottom - TOP) * above(value)) / above(high);

  context.fillStyle = theme.edge;
  for (const value of [low, high]) context.fillRect(LEFT, Math.round(yOf(value)), width, 1);
  context.beginPath();
  columns.forEach(({ x, low, high, last }, i) => {
    const before = columns[i - 1]?.last ?? last;
    if (before === low && before === high && i) return;
    for (const value of [before, low, high, last]) context.lineTo(x, yOf(value));
  });
  context.lineTo(width - 1, yOf(columns.at(-1).last));
  Object.assign(context, { strokeStyle: theme[colour], lineWidth: 1.6, lineJoin: "round" });
  context.stroke();
  context.lineTo(width - 1, bottom);
  context.lineTo(columns[0].x, bottom);
  Object.assign(context, { fillStyle: theme[colour], globalAlpha: 0.12 });
  context.fill();

  Object.assign(context, { fillStyle: theme.quiet, globalAlpha: 1, font: `10px ${theme.font}` });
  context.textBaseline = "middle";
  context.fillText(duration(fromS), LEFT, height - 6);
  context.textAlign = "right";
  context.fillText(duration(toS), width, height - 6);
  for (const value of [low, high]) context.fillText(short(value), LEFT - 5, yOf(value));
  context.textAlign = "left";
  context.fillStyle = theme.text;
  if (cursorS !== null) context.fillRect(xOf(cursorS) - 0.5, TOP - 3, 1.5, bottom - TOP + 6);
}

/** The extremes in each column of pixels, so that a brief split still shows in a long run. */
function columnsOf(history, read, xOf) {
  const columns = [];
  for (const figures of history) {
    const [value, x, column] = [read(figures), Math.round(xOf(figures.time_s)), columns.at(-1)];
    if (value === null) continue;
    if (column?.x === x) {
      column.low = Math.min(column.low, value);
      column.high = Math.max(column.high, value);
      column.last = value;
    } else {
      columns.push({ x, low: value, high: value, last: value });
    }
  }
  return columns;
}
