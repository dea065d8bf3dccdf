// Draws on a canvas at world positions, in sizes of screen pixels.

import { LabelRoom } from "../parts/labels.js";
import { colour } from "../theme.js";

const LONGEST_LABEL = 20;

export class Pen {
  /** Its labels keep clear of those that the pen `beneath` has written. */
  constructor(canvas, viewport, beneath = null) {
    const ratio = devicePixelRatio;
    const [width, height] = [Math.round(viewport.width * ratio), Math.round(viewport.height * ratio)];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.viewport = viewport;
    this.room = new LabelRoom(beneath?.room);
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

  /** Each is [point, text, ...places], and a place is [pixels down, pixels to the side or else centred].
   * A label takes the first of its places that is free, or is left out. Returns each one's centre as [right, down]. */
  labels(entries, tone, size, below = 0) {
    const { context, viewport } = this;
    context.font = `600 ${size}px ${colour("font")}`;
    Object.assign(context, { fillStyle: colour(tone), strokeStyle: colour("ground"), lineWidth: 3 });
    context.setLineDash([]);
    return entries.map(([point, whole, ...places]) => {
      const text = whole.length > LONGEST_LABEL ? `${whole.slice(0, LONGEST_LABEL - 1)}…` : whole;
      const { width } = context.measureText(text);
      const [x, y] = [viewport.x(point.x), viewport.y(point.y)];
      // Near the frame a centred label moves inwards.
      const inside = x > 0 && x < viewport.width;
      const centred = inside ? Math.min(Math.max(x, width / 2 + 2), viewport.width - width / 2 - 2) - x : 0;
      const found = places
        .map(([down, side]) => [side ? side + (Math.sign(side) * width) / 2 : centred, down])
        .find(([right, down]) => this.room.take(x + right, y + down + below / 2, width + 3, size + below));
      if (found) {
        context.strokeText(text, x + found[0], y + found[1]);
        context.fillText(text, x + found[0], y + found[1]);
      }
      return found;
    });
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
