// Moves each vehicle along its lanes from one reported position to the next. It never guesses ahead.

import { between, distance, nearest } from "./geometry.js";

const QUICKEST_MS = 250;
const SLOWEST_MS = 3500;
const TURN_MS = 90;
const calm = matchMedia("(prefers-reduced-motion: reduce)");

export class Motion {
  constructor(vehicle, time) {
    Object.assign(this, { vehicle, x: vehicle.x, y: vehicle.y, heading: vehicle.theta ?? 0 });
    Object.assign(this, { ahead: [], speed: 0, pace: 2 * QUICKEST_MS, reported: time, drawn: time });
  }

  update(vehicle, geometry, time) {
    const before = this.vehicle;
    this.vehicle = vehicle;
    if (vehicle.x === before.x && vehicle.y === before.y && vehicle.map === before.map) return;
    const gap = time - this.reported;
    if (gap < SLOWEST_MS) this.pace = Math.max(QUICKEST_MS, (this.pace + gap) / 2);
    if (!this.ahead.length) this.drawn = time;
    this.reported = time;
    if (calm.matches || vehicle.map !== before.map || time - this.drawn > SLOWEST_MS) {
      Object.assign(this, { x: vehicle.x, y: vehicle.y, ahead: [] });
      return;
    }
    this.ahead.push(...passed(before, vehicle, geometry), { x: vehicle.x, y: vehicle.y });
    const length = this.ahead.reduce(
      (sum, point, place) => sum + distance(this.ahead[place - 1] ?? this, point),
      0,
    );
    // A little slower than the reports come, so that a late one does not make it stutter.
    this.speed = length / (1.25 * this.pace);
  }

  /** Returns whether it is still under way. */
  advance(time) {
    const elapsed = Math.max(0, time - this.drawn);
    let [left, wanted] = [
      this.speed * elapsed,
      this.ahead.length ? this.heading : (this.vehicle.theta ?? this.heading),
    ];
    this.drawn = time;
    while (this.ahead.length) {
      const [next] = this.ahead;
      const gap = distance(this, next);
      if (gap > 1e-6) wanted = Math.atan2(next.y - this.y, next.x - this.x);
      Object.assign(this, between(this, next, gap > left ? left / gap : 1));
      if (gap > left) break;
      left -= gap;
      this.ahead.shift();
    }
    const turn = Math.atan2(Math.sin(wanted - this.heading), Math.cos(wanted - this.heading));
    this.heading += turn * Math.min(1, elapsed / TURN_MS);
    return this.ahead.length > 0 || Math.abs(turn) > 0.02;
  }
}

/** The corners between two reports, taken from the route that the vehicle had. */
function passed(before, after, geometry) {
  const names = [before.node, ...before.base, ...before.horizon];
  const reached = names.indexOf(after.node);
  if (reached < 0) return [];
  const lanes = geometry.route([...names.slice(0, reached + 1), ...after.base.slice(0, 1)]);
  const points = lanes.flatMap((lane, place) => lane.points.slice(place ? 1 : 0));
  return points.slice(nearest(before, points).place + 1, nearest(after, points).place + 1);
}
