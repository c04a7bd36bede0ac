// The full-power graph, on a canvas of its own. It can have tens of thousands of links, so it is
// drawn a part at a time out of sight, while the last finished picture follows the camera by CSS.

import { freshContext } from "./dom.js";
import { theme } from "./theme.js";

const LINKS_A_FRAME = 1200;

export class Backdrop {
  #canvas;
  #draft = document.createElement("canvas");
  #shown = null;
  #job = null;
  #previous = null;

  constructor(canvas) {
    this.#canvas = canvas;
  }

  /** Returns whether it needs another frame. */
  draw(network, camera, isWanted) {
    this.#canvas.hidden = !isWanted;
    if (!isWanted) {
      this.#shown = this.#job = null;
      return false;
    }
    const { scale, left, top, width, height } = camera;
    const view = [scale, left, top, width, height, theme.full].join();
    const subject = `${view} ${network.backdropVersion}`;
    const isMoving = view !== this.#previous;
    this.#previous = view;
    if (!this.#job && this.#shown?.subject !== subject) {
      this.#job = {
        subject, scale, left, top, width, height,
        links: [...network.full_power.values()],
        nodes: new Map(network.nodes),
        context: freshContext(this.#draft, width, height),
      };
    }
    // While the camera moves, a large graph waits so that the movement stays smooth.
    if (this.#job && (!isMoving || this.#job.links.length <= LINKS_A_FRAME)) this.#work();
    this.#follow(camera);
    return this.#shown?.subject !== subject;
  }

  #work() {
    const { context, links, nodes, scale, left, top, width, height } = this.#job;
    context.strokeStyle = theme.full;
    context.lineWidth = 1 / window.devicePixelRatio;
    context.beginPath();
    for (const link of links.splice(-LINKS_A_FRAME)) {
      const [one, other] = [nodes.get(link[0]), nodes.get(link[1])];
      context.moveTo(left + one.x * scale, top - one.y * scale);
      context.lineTo(left + other.x * scale, top - other.y * scale);
    }
    context.stroke();
    if (!(width && height)) return;
    // A browser puts off drawing until the picture is used, and would then do all parts at once.
    this.#canvas.getContext("2d").drawImage(this.#draft, 0, 0, 1, 1, 0, 0, 1, 1);
    if (links.length) return;
    freshContext(this.#canvas, width, height).drawImage(this.#draft, 0, 0, width, height);
    [this.#shown, this.#job] = [this.#job, null];
  }

  #follow(camera) {
    this.#canvas.hidden = !this.#shown;
    if (!this.#shown) return;
    const { scale, left, top, width, height } = this.#shown;
    const by = camera.scale / scale;
    Object.assign(this.#canvas.style, {
      width: `${width}px`,
      height: `${height}px`,
      transform: `matrix(${by},0,0,${by},${camera.left - left * by},${camera.top - top * by})`,
    });
  }
}
