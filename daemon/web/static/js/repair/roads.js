// The roads under the field map, and those that are closed.

import { get } from "../api.js";
import { h } from "../dom.js";
import { redraw } from "../store.js";
import { fromMap, lineToMap, toMap } from "./projection.js";

const SETTLE_MS = 250;
const RETRY_MS = 5000;
const MAIN = /^(motorway|trunk|primary|secondary)/;
// Roads are fetched for this many times the view, and again when it has left that or zoomed well in.
const SURPLUS = 2;
const DETAIL = 2.5;

export class RoadLayer {
  #lines = [];
  #paths = {};
  #fetched = null;
  #timer = null;

  #follow(viewport) {
    const { centre, scale, width, height } = viewport;
    const [across, up] = [width / scale / 2, height / scale / 2];
    const had = this.#fetched;
    const covered =
      had &&
      Math.abs(centre.x - had.x) + across <= had.across &&
      Math.abs(centre.y - had.y) + up <= had.up &&
      scale < had.scale * DETAIL;
    if (covered || this.#timer) return;
    const wanted = { ...centre, across: across * SURPLUS, up: up * SURPLUS, scale };
    this.#timer = setTimeout(() => this.#fetch(wanted), had ? SETTLE_MS : 0);
  }

  async #fetch(wanted) {
    const { x, y, across, up } = wanted;
    const corner = (sign) => fromMap({ x: x + sign * across, y: y + sign * up }, "degrees").toReversed();
    try {
      const { features } = await (await get(`repair/roads?bbox=${[corner(-1), corner(1)]}`)).json();
      const lines = (main) =>
        features
          .filter((feature) => MAIN.test(feature.properties.highway) === main)
          .flatMap((feature) => feature.geometry.coordinates.map(lineToMap));
      const path = (all) =>
        all.map((line) => `M${line.map((at) => `${at.x.toFixed(4)} ${at.y.toFixed(4)}`).join("L")}`).join("");
      const [main, minor] = [lines(true), lines(false)];
      this.#lines = [...main, ...minor];
      this.#paths = { main: path(main), minor: path(minor) };
      this.#fetched = wanted;
    } catch {
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
    this.#timer = null;
    redraw();
  }

  draw(viewport) {
    this.#follow(viewport);
    const { scale, width, height } = viewport;
    return [
      h(
        "g.roads",
        { transform: `translate(${viewport.x(0)} ${viewport.y(0)}) scale(${scale} ${-scale})` },
        h("path", { d: this.#paths.minor }),
        h("path.main", { d: this.#paths.main }),
      ),
      h("text.tick", { x: width - 6, y: height - 6, "text-anchor": "end" }, "© OpenStreetMap contributors"),
    ];
  }

  /** The nearest point of a road that is drawn, if it is within so many kilometres. */
  nearest(point, most) {
    let best = null;
    for (const line of this.#lines) {
      for (let index = 1; index < line.length; index++) {
        const [from, to] = [line[index - 1], line[index]];
        const [across, up] = [to.x - from.x, to.y - from.y];
        const along = ((point.x - from.x) * across + (point.y - from.y) * up) / (across ** 2 + up ** 2 || 1);
        const share = Math.min(1, Math.max(0, along));
        const foot = { x: from.x + share * across, y: from.y + share * up };
        const gap = Math.hypot(foot.x - point.x, foot.y - point.y);
        if (gap < most) [best, most] = [foot, gap];
      }
    }
    return best;
  }
}

export const pixels = (viewport, points) =>
  points.map(({ x, y }) => `${viewport.x(x).toFixed(1)},${viewport.y(y).toFixed(1)}`).join(" ");

export const closedSign = () => [h("circle.sign", { r: 8 }), h("path.bar", { d: "M-4 0h8" })];

export function closureMark(viewport, { at, radius_km: radius, line }) {
  const { x, y } = toMap(at);
  const [cx, cy] = [viewport.x(x), viewport.y(y)];
  return h(
    "g.closure",
    line && h("polyline", { points: pixels(viewport, lineToMap(line)) }),
    radius && h("circle.area", { cx, cy, r: radius * viewport.scale }),
    h("g", { transform: `translate(${cx} ${cy})` }, closedSign()),
  );
}
