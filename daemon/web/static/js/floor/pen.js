// Draws on a canvas at world positions, in sizes of screen pixels.

import { colour } from "../theme.js";

export class Pen {
  constructor(canvas, viewport) {
    const ratio = devicePixelRatio;
    const [width, height] = [Math.round(viewport.width * ratio), Math.round(viewport.height * ratio)];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.viewport = viewport;
    this.context = canvas.getContext("2d");
    this.context.setTransform(ratio, 0, 0, ratio, 0, 0);
    this.context.clearRect(0, 0, viewport.width, viewport.height);
    Object.assign(this.context, { lineJoin: "round", textAlign: "center", textBaseline: "middle" });
  }

  /** Paints what `trace` outlines for each item. Without a GPU, many small paths are far quicker than one large. */
  paint({ fill, stroke, width = 1, dash = [], cap = "butt" }, items, trace) {
    const { context } = this;
    if (fill) context.fillStyle = colour(fill);
    if (stroke) Object.assign(context, { strokeStyle: colour(stroke), lineWidth: width, lineCap: cap });
    context.setLineDash(dash);
    for (const item of items) {
      context.beginPath();
      trace(item);
      if (fill) context.fill();
      if (stroke) context.stroke();
    }
  }

  line(points) {
    const { context, viewport } = this;
    points.forEach(({ x, y }, place) => context[place ? "lineTo" : "moveTo"](viewport.x(x), viewport.y(y)));
  }

  /** `corners` are [forward, left] in units of `size`, about a point that may have a heading. */
  shape({ x, y, heading = 0 }, corners, size, closed = true) {
    const { context, viewport } = this;
    const [left, top, cos, sin] = [
      viewport.x(x),
      viewport.y(y),
      size * Math.cos(heading),
      size * Math.sin(heading),
    ];
    corners.forEach(([ahead, aside], place) =>
      context[place ? "lineTo" : "moveTo"](left + ahead * cos - aside * sin, top - ahead * sin - aside * cos),
    );
    if (closed) context.closePath();
  }

  circle({ x, y }, radius) {
    const [left, top] = [this.viewport.x(x), this.viewport.y(y)];
    this.context.moveTo(left + radius, top);
    this.context.arc(left, top, radius, 0, 2 * Math.PI);
  }

  box({ x, y }, left, top, width, height, radius = 0) {
    this.context.roundRect(this.viewport.x(x) + left, this.viewport.y(y) + top, width, height, radius);
  }

  cross(point, size) {
    for (const side of [1, -1])
      this.shape(
        point,
        [
          [-1, -side],
          [1, side],
        ],
        size,
        false,
      );
  }

  /** Each is [point, text, pixels down, pixels to the right or else centred]. One that would cover another is left out. */
  labels(entries, tone, size) {
    const { context, viewport } = this;
    const taken = [];
    context.font = `600 ${size}px ${colour("font")}`;
    Object.assign(context, { fillStyle: colour(tone), strokeStyle: colour("ground"), lineWidth: 3 });
    context.setLineDash([]);
    for (const [point, whole, down, right = 0] of entries) {
      const text = whole.length > 20 ? `${whole.slice(0, 19)}…` : whole;
      const half = context.measureText(text).width / 2;
      const [x, y] = [viewport.x(point.x) + (right && right + half), viewport.y(point.y) + down];
      if (taken.some((other) => Math.abs(other.y - y) < size && Math.abs(other.x - x) < other.half + half))
        continue;
      taken.push({ x, y, half });
      context.strokeText(text, x, y);
      context.fillText(text, x, y);
    }
  }
}

export const BOLT = [
  [0.2, 0.8],
  [-0.5, -0.1],
  [0, -0.1],
  [-0.2, -0.8],
  [0.5, 0.1],
  [0, 0.1],
];
export const CHEVRON = [
  [-0.5, 0.8],
  [0.5, 0],
  [-0.5, -0.8],
];
