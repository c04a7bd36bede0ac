// Joins the socket, the user's hands and the drawing.

import { drawCharts } from "./charts.js";
import { byId, toast } from "./dom.js";
import { followGestures } from "./gestures.js";
import { introduce, showEnd, showPace, showState, showTime } from "./header.js";
import { NetworkMap } from "./map.js";
import { Network } from "./network.js";
import { showNode, showOverview } from "./panel.js";
import { Player } from "./player.js";
import { followTheme } from "./theme.js";

const CHART_POINTS = 1200;
const WORDS_GAP_MS = 100;
const DRAG_GAP_MS = 150;
const LAG_WINDOW_MS = 2000;

export const network = new Network();
export const map = new NetworkMap(network);
const player = new Player(network);
const token = encodeURIComponent(location.hash.slice(1));
const socket = new WebSocket(`ws://${location.host}/socket?token=${token}`);
let [about, history, pace, selected, detail] = [null, [], null, null, null];
let [isFramePending, isMapStale, areWordsStale, isAdding] = [false, false, false, false];
let [wordsMs, dragTimer, lag] = [0, null, { sinceMs: 0, fromS: null, speed: null }];

const isOpen = () => socket.readyState === WebSocket.OPEN;
const send = (op, fields) => isOpen() && socket.send(JSON.stringify({ op, ...fields }));
const toMillimetre = (metres) => Math.round(metres * 1000) / 1000;

function redraw({ onMap = true, inWords = true } = {}) {
  isMapStale ||= onMap;
  areWordsStale ||= inWords;
  if (!isFramePending) requestAnimationFrame(frame);
  isFramePending = true;
}

function frame(nowMs) {
  isFramePending = false;
  if (!network.figures) return;
  if (player.advance()) redraw();
  const node = network.nodes.get(selected);
  const shownDetail = node?.state === "up" ? detail : null;
  if (isMapStale) isMapStale = map.draw(selected, shownDetail);
  if (areWordsStale && nowMs >= wordsMs + WORDS_GAP_MS) {
    [areWordsStale, wordsMs] = [false, nowMs];
    showWords(node, shownDetail);
  }
  if (isMapStale || areWordsStale) redraw({ onMap: false, inWords: false });
}

function showWords(node, shownDetail) {
  const isFilm = !about.is_live && player.endS > player.startS;
  showState(network.figures, about.is_live && !isOpen(), about.source === "result");
  showTime(isFilm ? player.timeS : network.figures.time_s, pace?.paused ? null : lag.speed);
  showOverview(network);
  showNode(network, node, shownDetail, about);
  drawCharts(history, network.figures, isFilm ? player.timeS : null);
  if (isFilm) {
    showPace(player.isPaused, player.speed);
    byId("slider").value = player.timeS;
  }
}

function select(address) {
  if (address === selected) return;
  [selected, detail] = [address, null];
  if (about?.is_live) send("select", { node: address });
  redraw();
}

function reveal(node) {
  select(node.address);
  map.camera.reveal(node);
}

function setAdding(isOn) {
  isAdding = isOn;
  byId("add").setAttribute("aria-pressed", isOn);
  map.canvas.classList.toggle("adding", isOn);
  if (isOn) toast("Click or tap where the new node goes.");
}

function offerFullPower() {
  byId("full").hidden = false;
  document.body.classList.add("has-full");
}

function releaseIfArrived() {
  const [held, node] = [map.held, network.nodes.get(map.held?.address)];
  if (held?.isDropped && Math.hypot(node.x - held.x, node.y - held.y) < 0.002) map.held = null;
}

function measureLag(timeS) {
  const passedMs = performance.now() - lag.sinceMs;
  if (lag.fromS !== null && passedMs < LAG_WINDOW_MS) return;
  const speed = lag.fromS === null ? Infinity : (1000 * (timeS - lag.fromS)) / passedMs;
  const isLagging = speed < 0.6 * pace.speed;
  lag = { sinceMs: performance.now(), fromS: timeS, speed: isLagging ? speed : null };
}

const handlers = {
  hello(message) {
    ({ about, history } = message);
    introduce(about, message.notes);
    if (about.is_live) offerFullPower();
  },
  change({ change }) {
    const isFirst = !network.figures;
    network.apply(change, !isFirst);
    if (isFirst) map.fit();
    if (!(history.at(-1)?.time_s > change.time_s)) history.push(network.figures);
    if (history.length > CHART_POINTS) history.shift();
    if (pace && !pace.paused) measureLag(change.time_s);
    releaseIfArrived();
    redraw({ onMap: Boolean(change.nodes || change.links || change.stale || change.full_power) });
  },
  detail(message) {
    if (message.node === selected) detail = message.detail;
    redraw();
  },
  pace(message) {
    [pace, lag] = [message, { fromS: null, speed: null }];
    showPace(pace.paused, pace.speed);
    redraw({ onMap: false });
  },
  refused({ why }) {
    if (map.held?.isDropped) map.held = null;
    toast(why);
    redraw();
  },
  film({ changes }) {
    player.changes.push(...changes);
  },
  loaded() {
    history = player.changes;
    player.seek(Infinity);
    const isStill = player.endS === player.startS;
    document.body.classList.toggle("is-still", isStill);
    Object.assign(byId("slider"), { min: player.startS, max: player.endS, hidden: isStill });
    if (history.some((change) => change.full_power)) offerFullPower();
    map.fit();
    redraw();
  },
};

socket.onmessage = ({ data }) => {
  const message = JSON.parse(data);
  handlers[message.type](message);
};
socket.onclose = () => {
  showEnd(Boolean(about), about?.is_live);
  [map.held, detail] = [null, null];
  setAdding(false);
  redraw();
};

followGestures(map, {
  tap(point, node) {
    if (!isAdding) return select(node);
    const { x, y } = map.camera.placeAt(point);
    send("add", { to: [x, y].map(toMillimetre) });
    setAdding(false);
  },
  canDrag: () => isOpen() && about.can_place,
  drag(address, { x, y }) {
    map.held = { address, x: toMillimetre(x), y: toMillimetre(y) };
    dragTimer ??= setTimeout(() => {
      const held = map.held;
      if (held && !held.isDropped) send("drag", { node: held.address, to: [held.x, held.y] });
      dragTimer = null;
    }, DRAG_GAP_MS);
  },
  drop() {
    const held = map.held;
    if (!held) return;
    held.isDropped = true;
    send("move", { node: held.address, to: [held.x, held.y] });
    // Scripted motion can carry the node off before it is ever seen here.
    setTimeout(() => {
      if (map.held === held) map.held = null;
      redraw();
    }, 2000);
  },
  change: () => redraw({ inWords: false }),
});

const clicks = {
  stop: () => send("stop"),
  pause: () => (pace ? send("pause", { paused: !pace.paused }) : player.toggle()),
  kill: () => send("kill", { node: selected }),
  start: () => send("start", { node: selected }),
  close: () => select(null),
  add: () => setAdding(!isAdding),
  full: () => byId("full").setAttribute("aria-pressed", (map.showsFullPower = !map.showsFullPower)),
  closer: () => map.camera.zoom(1.5),
  farther: () => map.camera.zoom(1 / 1.5),
  fit: () => map.fit(),
  detail({ target }) {
    const node = network.nodes.get(Number(target.closest("button")?.dataset.address));
    if (node) reveal(node);
  },
};
for (const [id, onClick] of Object.entries(clicks)) {
  byId(id).addEventListener("click", (event) => {
    onClick(event);
    redraw();
  });
}
byId("speed").addEventListener("change", ({ target }) => {
  if (pace) send("speed", { speed: Number(target.value) });
  else player.speed = Number(target.value);
});
byId("slider").addEventListener("input", ({ target }) => {
  // The slider rounds, and must still reach the last change.
  const isAtEnd = target.valueAsNumber > player.endS - 1e-6;
  player.seek(isAtEnd ? Infinity : target.valueAsNumber);
  redraw();
});
byId("find").addEventListener("keydown", ({ key, target }) => {
  if (key !== "Enter") return;
  const sought = target.value.trim().normalize();
  const node = [...network.nodes.values()].find(({ name }) => name.normalize() === sought);
  if (node) reveal(node);
  else toast(`There is no node ${sought}.`);
});
addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  if (isAdding) setAdding(false);
  else select(null);
});
// The next run's address differs only in its fragment, which alone would not load the page again.
addEventListener("hashchange", () => location.reload());

followTheme(redraw);
new ResizeObserver(([{ contentRect }]) => {
  Object.assign(map.camera, { width: contentRect.width, height: contentRect.height });
  if (map.camera.isFitted) map.fit();
  redraw();
}).observe(byId("map"));
