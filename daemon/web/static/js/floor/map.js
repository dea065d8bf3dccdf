// The floor's canvases. A layer is drawn only when it has changed, and nothing while all stands still.

import { h } from "../dom.js";
import { t } from "../language/words.js";
import { Viewport } from "../parts/viewport.js";
import { theme } from "../theme.js";
import { distance, nearest } from "./geometry.js";
import { drawGround, drawRoutes, drawVehicles, symbolSize } from "./layers.js";
import { Motion } from "./motion.js";
import { Pen } from "./pen.js";
import { pictureOf } from "./plan.js";

const REACH_PIXELS = 14;
const SHIFT_MS = 150;

export class FloorMap {
  viewport = new Viewport(
    () => this.#wake(),
    (point) => this.onselect(this.#find(point)),
  );
  #canvases = {};
  #drawn = {};
  #motions = new Map();
  #scene = null;
  #requested = false;

  /** `onselect` gets {kind, id}, or null for a click on nothing. */
  constructor(onselect) {
    this.onselect = onselect;
  }

  /** `scene` is {geometry, level, fleet, focus}. */
  show(scene) {
    if (scene.level !== this.#scene?.level) {
      // A reload leaves the user's zoom as it is.
      if (scene.level.name !== this.#scene?.level.name) this.viewport.fitted = true;
      this.viewport.cover(scene.level.bounds);
    }
    if (scene.fleet.vehicles !== this.#scene?.fleet.vehicles) this.#follow(scene);
    this.#scene = scene;
    this.#wake();
    const mount = (name) => (node) => {
      this.#canvases[name] = node;
      this.#drawn = {};
    };
    return this.viewport.surface(
      t("Map of the floor. Arrow keys pan, + and - zoom, 0 shows all. The lists hold all that is on it."),
      ["ground", "routes", "vehicles"].map((name) =>
        h("canvas", { key: name, class: name, mount: mount(name) }),
      ),
    );
  }

  #follow({ fleet, geometry }) {
    const [before, time] = [this.#motions, performance.now()];
    this.#motions = new Map();
    for (const vehicle of fleet.vehicles.filter((each) => each.x != null)) {
      const motion = before.get(vehicle.id) ?? new Motion(vehicle, time);
      motion.update(vehicle, geometry, time);
      this.#motions.set(vehicle.id, motion);
    }
  }

  #wake() {
    if (this.#requested) return;
    this.#requested = true;
    requestAnimationFrame((time) => {
      this.#requested = false;
      if (this.#canvases.vehicles?.isConnected && this.viewport.width) this.#draw(time);
    });
  }

  #draw(time) {
    const { viewport } = this;
    const picture = pictureOf(this.#scene.level.plan, () => this.#wake());
    const scene = { ...this.#scene, picture, size: symbolSize(this.#scene.level, viewport) };
    const { fleet, focus, level } = scene;
    const sight = [level, picture, theme(), devicePixelRatio, viewport.width, viewport.height];
    this.#layer("ground", drawGround, scene, time, [...sight, fleet.closed_lanes, fleet.closed_stations]);
    this.#layer("routes", drawRoutes, scene, time, [
      ...sight,
      fleet.vehicles,
      fleet.doors,
      fleet.lifts,
      focus.key,
    ]);
    let moving = false;
    for (const motion of this.#motions.values()) moving = motion.advance(time) || moving;
    drawVehicles(new Pen(this.#canvases.vehicles, viewport, this.#drawn.ground.pen), scene, this.#motions);
    if (moving) this.#wake();
  }

  /** During a pan or a zoom the last picture is shifted, and only now and then drawn again. */
  #layer(name, draw, scene, time, inputs) {
    const { viewport } = this;
    const { centre, scale } = viewport;
    const [canvas, last] = [this.#canvases[name], this.#drawn[name]];
    const same = last && inputs.every((input, place) => input === last.inputs[place]);
    if (same && last.centre === centre && last.scale === scale) return;
    if (same && time - last.time < SHIFT_MS) {
      const [right, down] = [(last.centre.x - centre.x) * scale, (centre.y - last.centre.y) * scale];
      canvas.style.transform = `translate(${right}px, ${down}px) scale(${scale / last.scale})`;
      this.#wake();
      return;
    }
    const pen = new Pen(canvas, viewport);
    this.#drawn[name] = { inputs, centre, scale, time, pen };
    canvas.style.transform = "";
    draw(pen, scene);
  }

  #find({ x, y }) {
    const { viewport } = this;
    const { level } = this.#scene;
    const point = viewport.world(x, y);
    const reach = Math.max(REACH_PIXELS, 1.3 * symbolSize(level, viewport)) / viewport.scale;
    const closest = (kind, entries) => {
      const [id] = entries.filter(([, gap]) => gap < reach).sort((one, other) => one[1] - other[1])[0] ?? [];
      return id === undefined ? null : { kind, id };
    };
    const motions = [...this.#motions.values()].filter(({ vehicle }) => vehicle.map === level.name);
    return (
      closest(
        "vehicle",
        motions.map((motion) => [motion.vehicle.id, distance(point, motion)]),
      ) ??
      closest(
        "station",
        level.stations.map(({ id, node }) => [id, distance(point, node)]),
      ) ??
      closest(
        "lift",
        level.cabins.map(({ id, node }) => [id, distance(point, node)]),
      ) ??
      closest(
        "door",
        level.doorways.map(({ id, place }) => [id, 2 * distance(point, place)]),
      ) ??
      closest(
        "lane",
        level.lanes.map((lane) => [lane.id, nearest(point, lane.points).gap]),
      )
    );
  }
}
