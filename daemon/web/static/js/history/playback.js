// The floor at any past moment, from stretches of recorded tracks that are fetched as they are needed.

import { seconds } from "../format.js";
import { now } from "../store.js";
import { Answer } from "./answer.js";
import { spanQuery } from "./span.js";

const STANDING = ["idle", "charging", "waiting", "unavailable", ""];
const LONGEST_HOP = 15;
const AGAIN_MS = 2000;

export class Playback {
  time = null;
  playing = false;
  speed = 10;
  #answers = [new Answer(), new Answer()];
  #refreshed = 0;

  get error() {
    return this.#answers.find((each) => each.error)?.error;
  }

  /** The stretch that holds the present time, or null until it has come. A large fleet's are shorter. */
  stretch(vehicles) {
    const length = vehicles > 200 ? 30 : 300;
    const number = Math.floor(this.time / length);
    const fetched = (which) => {
      const path = `playback?${spanQuery({ from: which * length, until: (which + 1) * length })}`;
      const answer = this.#answers[which % 2];
      answer.ask(path);
      return answer.path === path ? answer.data : null;
    };
    if (this.playing && (number + 1) * length < now()) fetched(number + 1);
    const stretch = fetched(number);
    // One that was fetched before its end has grown since.
    if (stretch && this.time > seconds(stretch.until) && performance.now() > this.#refreshed + AGAIN_MS) {
      this.#refreshed = performance.now();
      this.#answers[number % 2].refresh();
    }
    return stretch;
  }

  /** The vehicles, each as the floor's layers draw it, and the state of the floor. */
  scene(stretch, geometry) {
    const time = this.time - seconds(stretch.from);
    const motions = new Map();
    for (const [id, track] of Object.entries(stretch.vehicles)) {
      const motion = motionOf(id, track, time, stretch.reasons, geometry);
      if (motion) motions.set(id, motion);
    }
    return { motions, floor: stretch.floors[lastUntil(stretch.floors, time)]?.[1] };
  }
}

function lastUntil(rows, time) {
  let [low, high] = [-1, rows.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (rows[middle][0] <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

function motionOf(id, { places, conditions }, time, reasons, geometry) {
  const [, state, loaded, call, reason] = conditions[lastUntil(conditions, time)] ?? [];
  const index = lastUntil(places, time);
  if (!state || places[index]?.[2] == null) return null;
  const [left, node, x, y, theta, battery] = places[index];
  const map = geometry.nodes.get(node)?.map ?? geometry.levels.keys().next().value;
  const motion = { x, y, heading: theta ?? 0, ahead: [] };
  const [came, nextNode, nextX, nextY] = places[index + 1] ?? [];
  if (nextX != null && (geometry.nodes.get(nextNode)?.map ?? map) === map && (nextX !== x || nextY !== y)) {
    // Nothing says when a vehicle that stood set off, so it is drawn as leaving late.
    const start = Math.max(left, came - (STANDING.includes(state) ? 2 : LONGEST_HOP));
    const share = Math.max(0, (time - start) / (came - start));
    Object.assign(motion, { x: x + share * (nextX - x), y: y + share * (nextY - y) });
    if (share > 0 && Math.hypot(nextX - x, nextY - y) > 0.1) motion.heading = Math.atan2(nextY - y, nextX - x);
  }
  const why = reasons[reason];
  const blocked = why?.code === "waiting_for_vehicle" || why?.code === "behind_overdue";
  const shown = { id, state, loaded, call, node, map, theta, battery, x: motion.x, y: motion.y, why };
  motion.vehicle = { ...shown, base: [], horizon: [], outline: [], waits_for: blocked ? [why.subjects[0]] : [] };
  return motion;
}
