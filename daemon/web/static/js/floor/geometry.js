// The layout, indexed for drawing and for finding what was clicked.

import { byId } from "../format.js";
import { boundsOf } from "../parts/viewport.js";

export class Geometry {
  constructor(layout) {
    this.layout = layout;
    this.nodes = new Map(layout.nodes.map((node) => [node.id, node]));
    this.lanes = new Map();
    this.leaving = new Map(layout.nodes.map((node) => [node.id, new Map()]));
    for (const { id, start, end, bends } of layout.lanes) {
      const [from, to] = [this.nodes.get(start), this.nodes.get(end)];
      const lane = { id, from, to, points: [from, ...bends.map(([x, y]) => ({ x, y })), to] };
      this.lanes.set(id, lane);
      this.leaving.get(start).set(end, lane);
    }
    this.stations = layout.stations
      .map(({ id, nodes }) => ({ id, nodes: nodes.map((name) => this.nodes.get(name)) }))
      .sort((one, other) => byId(one.id, other.id));
    const maps = [...new Set(layout.nodes.map((node) => node.map))].sort(byId);
    this.levels = new Map(maps.map((name) => [name, this.#level(name)]));
  }

  lane = (start, end) => this.leaving.get(start)?.get(end);
  reverse = (lane) => this.lane(lane.to.id, lane.from.id);

  /** The lanes that join these node ids. */
  route = (names) =>
    names
      .slice(1)
      .map((name, place) => this.lane(names[place], name))
      .filter(Boolean);

  #level(name) {
    const here = (node) => node?.map === name;
    const named = (names) => names.map((each) => this.nodes.get(each)).filter(here);
    const all = [...this.lanes.values()];
    const lanes = all.filter((lane) => here(lane.from) && here(lane.to));
    const nodes = this.layout.nodes.filter(here);
    const lengths = lanes.map((lane) => distance(lane.from, lane.to)).sort((one, other) => one - other);
    return {
      name,
      nodes,
      lanes,
      lifts: all.filter((lane) => here(lane.from) && !here(lane.to)),
      stations: this.stations.flatMap(({ id, nodes }) => nodes.filter(here).map((node) => ({ id, node }))),
      cabins: this.layout.lifts.flatMap(({ id, nodes }) => named(nodes).map((node) => ({ id, node }))),
      doorways: this.layout.doors.flatMap(({ id, lanes: own }) =>
        own
          .map((each) => this.lanes.get(each))
          .filter(({ from }) => here(from))
          .map((lane) => ({ id, place: middle(lane) })),
      ),
      plan: this.layout.plans.find((plan) => plan.map === name),
      parking: named(this.layout.parking),
      chargers: named(this.layout.chargers),
      bounds: boundsOf([...nodes, ...lanes.flatMap((lane) => lane.points.slice(1, -1))]),
      /** The length of a usual lane, by which symbols are sized. */
      spacing: lengths[lengths.length >> 1] || 1,
    };
  }
}

export const distance = (one, other) => Math.hypot(one.x - other.x, one.y - other.y);
export const between = (from, to, share) => ({
  x: from.x + (to.x - from.x) * share,
  y: from.y + (to.y - from.y) * share,
});

/** How far a point is from a line of points, and after which of them it is nearest. */
export function nearest(point, points) {
  let best = { gap: Infinity, place: 0 };
  for (let place = 0; place + 1 < points.length; place++) {
    const [from, to] = [points[place], points[place + 1]];
    const along = (point.x - from.x) * (to.x - from.x) + (point.y - from.y) * (to.y - from.y);
    const share = Math.min(1, Math.max(0, along / (distance(from, to) ** 2 || 1)));
    const gap = distance(point, between(from, to, share));
    if (gap < best.gap) best = { gap, place };
  }
  return best;
}

/** The middle of a lane, and its direction there. */
export function middle({ points }) {
  const place = (points.length - 1) >> 1;
  const [from, to] = [points[place], points[place + 1]];
  return { ...between(from, to, 0.5), heading: Math.atan2(to.y - from.y, to.x - from.x) };
}
