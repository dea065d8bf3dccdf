// Pan and zoom for a map, by mouse, touch and keyboard. The world's y points up.

import { h } from "../dom.js";
import { t } from "../language/words.js";
import { iconButton } from "./controls.js";

const CLICK_PIXELS = 5;
const KEY_PIXELS = 60;
const STEP = 1.4;
const PANS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export function boundsOf(points) {
  const box = { left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity };
  for (const { x, y } of points.length ? points : [{ x: 0, y: 0 }]) {
    Object.assign(box, { left: Math.min(box.left, x), right: Math.max(box.right, x) });
    Object.assign(box, { bottom: Math.min(box.bottom, y), top: Math.max(box.top, y) });
  }
  return box;
}

export class Viewport {
  width = 0;
  height = 0;
  scale = 1;
  centre = { x: 0, y: 0 };
  /** Until the user moves it, the map follows its content and its frame. */
  fitted = true;
  #bounds = boundsOf([]);
  #pointers = new Map();
  #dragged = 0;
  #resizes = null;

  constructor(changed, clicked) {
    this.changed = changed;
    this.clicked = clicked;
  }

  x = (x) => (x - this.centre.x) * this.scale + this.width / 2;
  y = (y) => (this.centre.y - y) * this.scale + this.height / 2;
  world = (x, y) => ({
    x: this.centre.x + (x - this.width / 2) / this.scale,
    y: this.centre.y - (y - this.height / 2) / this.scale,
  });
  shows = ({ x, y }, margin = 40) =>
    Math.abs(x - this.centre.x) * this.scale < this.width / 2 + margin &&
    Math.abs(y - this.centre.y) * this.scale < this.height / 2 + margin;

  get #fittingScale() {
    const { left, right, bottom, top } = this.#bounds;
    const margin = Math.min(110, this.width / 9);
    const across = Math.max(this.width - margin, 50) / Math.max(right - left, 1);
    return Math.min(across, Math.max(this.height - 80, 50) / Math.max(top - bottom, 1));
  }

  cover(bounds = this.#bounds) {
    this.#bounds = bounds;
    if (!this.fitted) return;
    this.centre = { x: (bounds.left + bounds.right) / 2, y: (bounds.bottom + bounds.top) / 2 };
    this.scale = this.#fittingScale;
  }

  fit() {
    this.fitted = true;
    this.cover();
    this.changed();
  }

  reveal(point) {
    if (!this.shows(point, -20)) this.#moveTo(point);
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const [fixed, fitting] = [this.world(x, y), this.#fittingScale];
    this.scale = Math.min(Math.max(this.scale * factor, fitting / 3), Math.max(fitting * 20, 100));
    const moved = this.world(x, y);
    this.#moveTo({ x: this.centre.x + fixed.x - moved.x, y: this.centre.y + fixed.y - moved.y });
  }

  #pan(right, down) {
    this.#moveTo({ x: this.centre.x - right / this.scale, y: this.centre.y + down / this.scale });
  }

  #moveTo({ x, y }) {
    this.centre = { x, y };
    this.fitted = false;
    this.changed();
  }

  /** The element that takes the gestures, and the buttons beside it. */
  surface(label, ...content) {
    const props = {
      tabindex: 0,
      role: "application",
      "aria-label": label,
      mount: (node) => this.#attach(node),
    };
    return [
      h("div.surface", { ...props, key: "surface" }, content),
      h(
        "div.zoom",
        iconButton("plus", t("Zoom in"), () => this.zoom(STEP)),
        iconButton("minus", t("Zoom out"), () => this.zoom(1 / STEP)),
        iconButton("fit", t("Show all"), () => this.fit()),
      ),
    ];
  }

  #attach(node) {
    const at = (event) => {
      const box = node.getBoundingClientRect();
      return { x: event.clientX - box.left, y: event.clientY - box.top };
    };
    this.#resizes?.disconnect();
    this.#resizes = new ResizeObserver(() => {
      Object.assign(this, { width: node.clientWidth, height: node.clientHeight });
      this.cover();
      this.changed();
    });
    this.#resizes.observe(node);
    node.onkeydown = (event) => this.#key(event);
    node.onpointerdown = (event) => {
      if (event.button) return;
      node.setPointerCapture(event.pointerId);
      this.#dragged = this.#pointers.size ? Infinity : 0;
      this.#pointers.set(event.pointerId, at(event));
    };
    node.onpointermove = (event) => this.#drag(event.pointerId, at(event));
    node.onpointercancel = (event) => this.#pointers.delete(event.pointerId);
    node.onpointerup = (event) => {
      if (this.#pointers.delete(event.pointerId) && this.#dragged < CLICK_PIXELS) this.clicked(at(event));
    };
    const wheel = (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), at(event).x, at(event).y);
    };
    node.addEventListener("wheel", wheel, { passive: false });
  }

  #drag(pointer, to) {
    const from = this.#pointers.get(pointer);
    if (!from) return;
    const other = [...this.#pointers.values()].find((each) => each !== from);
    const gap = (one, two) => Math.hypot(one.x - two.x, one.y - two.y);
    this.#pointers.set(pointer, to);
    this.#dragged += gap(from, to);
    if (other) this.zoom(gap(other, to) / (gap(other, from) || 1), other.x, other.y);
    else if (this.#dragged >= CLICK_PIXELS) this.#pan(to.x - from.x, to.y - from.y);
  }

  #key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in PANS) this.#pan(...PANS[event.key].map((sign) => sign * KEY_PIXELS));
    else if (event.key === "+" || event.key === "=") this.zoom(STEP);
    else if (event.key === "-") this.zoom(1 / STEP);
    else if (event.key === "0") this.fit();
    else return;
    event.preventDefault();
  }
}
