// The map's three layers: the ground, the routes on it, and the vehicles.

import { drawDevices } from "./devices.js";
import { middle, nearest } from "./geometry.js";
import { BOLT, CHEVRON } from "./pen.js";
import { drawPlan } from "./plan.js";
import { LOW_BATTERY, vehicleTone } from "./states.js";

const BODY = [
  [1.25, 0],
  [0.7, 0.8],
  [-1, 0.8],
  [-1, -0.8],
  [0.7, -0.8],
];
const LOAD = [
  [0.35, 0.45],
  [-0.55, 0.45],
  [-0.55, -0.45],
  [0.35, -0.45],
];
const DETAIL_PIXELS = 7;
const MOST_LABELS = 80;
const FEW_LABELS = 12;

/** Half a vehicle's length on the screen. */
export const symbolSize = (level, viewport) =>
  Math.min(20, Math.max(4.5, 0.27 * level.spacing * viewport.scale));

function inSight(lanes, viewport) {
  const [corner, far] = [viewport.world(-20, -20), viewport.world(viewport.width + 20, viewport.height + 20)];
  const outside = (points) =>
    points.every(({ x }) => x < corner.x) ||
    points.every(({ x }) => x > far.x) ||
    points.every(({ y }) => y > corner.y) ||
    points.every(({ y }) => y < far.y);
  return lanes.filter((lane) => !outside(lane.points));
}

export function drawGround(pen, { level, geometry, fleet, size, picture }) {
  const { viewport } = pen;
  if (picture) drawPlan(pen, level.plan, picture);
  const lanes = inSight(level.lanes, viewport);
  const seen = (nodes) => nodes.filter((node) => viewport.shows(node));
  const pad = (node) => pen.box(node, -1.2 * size, -1.2 * size, 2.4 * size, 2.4 * size, size / 3);
  const stations = level.stations.filter(({ node }) => viewport.shows(node));
  const detailed = size >= DETAIL_PIXELS;

  pen.paint({ stroke: "lane", width: Math.max(2, 0.75 * size), cap: "square" }, lanes, (lane) =>
    pen.line(lane.points),
  );
  if (detailed) {
    const oneWay = lanes.filter((lane) => !geometry.reverse(lane));
    pen.paint({ stroke: "mark", width: 1.3 }, oneWay, (lane) =>
      pen.shape(middle(lane), CHEVRON, size / 3.5, false),
    );
    pen.paint({ fill: "mark" }, seen(level.nodes), (node) => pen.circle(node, 1.6));
  }
  const bays = seen([...level.parking, ...level.chargers]);
  pen.paint({ fill: "ground", stroke: detailed ? "mark" : "lane", dash: detailed ? [3, 3] : [] }, bays, pad);
  pen.paint({ fill: "muted" }, seen(level.chargers), (node) => pen.shape(node, BOLT, size));
  pen.paint(
    { fill: "panel", stroke: detailed ? "muted" : "mark", width: detailed ? 1.5 : 1 },
    stations,
    ({ node }) => pad(node),
  );
  if (detailed)
    pen.labels(
      seen(level.parking).map((node) => [node, "P", [1]]),
      "mark",
      Math.round(size),
    );
  const [letters, gap] = [detailed ? 13 : 11, 1.4 * size + 8];
  const around = (node) => [1, -1].map((side) => [side * labelSide(node, geometry) * gap]);
  if (detailed || stations.length <= MOST_LABELS) {
    for (const { node } of stations)
      pen.room.keep(viewport.x(node.x), viewport.y(node.y), 2.4 * size, 2.4 * size);
    pen.labels(
      stations.map(({ id, node }) => [node, id, ...around(node)]),
      "text",
      letters,
    );
  }
  const cabin = (lane) => level.cabins.find(({ node }) => node === lane.from)?.id;
  const ways = new Map(level.lifts.map((lane) => [lane.from, cabin(lane) ?? lane.to.map]));
  const doors = new Map(level.doorways.map(({ id, place }) => [id, place]));
  pen.labels(
    [
      ...[...ways].map(([node, name]) => [node, `⇅ ${name}`, ...around(node)]),
      ...(detailed ? [...doors].map(([id, place]) => [place, id, [-gap], [gap]]) : []),
    ],
    "muted",
    letters - 1,
  );

  const closedLanes = new Set(fleet.closed_lanes);
  const closed = lanes.filter((lane) => closedLanes.has(lane.id));
  const barred = stations.filter(({ id }) => fleet.closed_stations.includes(id)).map(({ node }) => node);
  const signs = [...closed.map(middle).map(({ x, y }) => ({ x, y })), ...barred];
  const radius = Math.max(6, 0.7 * size);
  pen.paint({ stroke: "bad", width: Math.max(2, 0.4 * size) }, closed, (lane) => pen.line(lane.points));
  pen.paint({ fill: "bad" }, signs, (point) => pen.circle(point, radius));
  pen.paint({ stroke: "ground", width: 2 }, signs, (point) => pen.cross(point, 0.42 * radius));
}

/** A station's name goes on the side that its lanes leave free. */
function labelSide(node, geometry) {
  const lanes = [...geometry.leaving.get(node.id).values()];
  return lanes.some(({ to }) => node.y - to.y > Math.abs(node.x - to.x)) ? -1 : 1;
}

export function drawRoutes(pen, scene) {
  const { level, geometry, fleet, size, focus } = scene;
  const here = (lanes) =>
    inSight(
      [...new Set(lanes)].filter(({ from, to }) => from.map === level.name && to.map === level.name),
      pen.viewport,
    );
  const base = (vehicle) => geometry.route(vehicle.base);
  const horizon = (vehicle) => geometry.route([vehicle.base.at(-1) ?? vehicle.node, ...vehicle.horizon]);
  const paint = (style, lanes) => pen.paint(style, here(lanes), (lane) => pen.line(lane.points));
  const dash = [Math.max(3, size / 2), Math.max(3, size / 2)];

  paint({ stroke: "planned", width: Math.max(1, size / 7), dash }, fleet.vehicles.flatMap(horizon));
  paint({ stroke: "busy", width: baseWidth(size), cap: "square" }, fleet.vehicles.flatMap(base));
  if (focus.vehicle) paint({ stroke: "text", width: Math.max(2, size / 4), dash }, horizon(focus.vehicle));
  if (focus.lane) paint({ stroke: "halo", width: 1.6 * size + 4, cap: "round" }, [focus.lane]);
  drawDevices(pen, scene);
  const marked = focus.nodes.filter((node) => node.map === level.name);
  pen.paint({ stroke: "text", width: 2.5 }, marked, (node) =>
    pen.box(node, -1.5 * size, -1.5 * size, 3 * size, 3 * size, size / 2),
  );
}

const baseWidth = (size) => Math.max(2, size / 3);

export function drawVehicles(pen, { level, geometry, size, focus }, motions) {
  const onLevel = [...motions.values()].filter(({ vehicle }) => vehicle.map === level.name);
  const shown = onLevel.filter((motion) => pen.viewport.shows(motion));
  const where = (test) => shown.filter(({ vehicle }) => test(vehicle));
  const upright = ({ x, y }) => ({ x, y });

  pen.paint({ stroke: "busy", width: baseWidth(size) }, onLevel, (motion) =>
    pen.line(lead(motion, geometry)),
  );
  pen.paint(
    { fill: "halo" },
    where((each) => each === focus.vehicle),
    (motion) => pen.circle(motion, 2 * size + 3),
  );
  for (const tone of ["plain", "busy", "good", "bad"]) {
    const style = { fill: tone, stroke: size < DETAIL_PIXELS ? null : "ground", width: 1.5 };
    pen.paint(
      style,
      where((each) => vehicleTone(each) === tone),
      (motion) => pen.shape(motion, BODY, size),
    );
  }
  // To scale, and by the reported heading: the symbol's follows the way, also when the vehicle reverses.
  pen.paint(
    { stroke: "text" },
    where((each) => each.outline.length && each.theta != null),
    ({ x, y, vehicle }) => pen.shape({ x, y, heading: vehicle.theta }, vehicle.outline, pen.viewport.scale),
  );
  pen.paint(
    { fill: "panel" },
    where((each) => each.loaded),
    (motion) => pen.shape(motion, LOAD, size),
  );
  pen.paint(
    { fill: "panel" },
    where((each) => each.state === "charging"),
    (motion) => pen.shape(upright(motion), BOLT, 0.8 * size),
  );
  pen.paint(
    { stroke: "text", width: 2 },
    where((each) => each.state === "unavailable"),
    (motion) => pen.cross(upright(motion), 0.5 * size),
  );
  drawWaits(pen, onLevel, motions, size);

  const few = shown.length <= (size >= DETAIL_PIXELS ? MOST_LABELS : FEW_LABELS);
  drawTags(
    pen,
    [...where((each) => each === focus.vehicle), ...where((each) => few && each !== focus.vehicle)],
    size,
  );
}

/** Name and battery go above a vehicle, or where the other labels leave room. */
function drawTags(pen, motions, size) {
  const barRoom = size >= DETAIL_PIXELS ? 6 : 0;
  for (const { x, y } of motions) pen.room.keep(pen.viewport.x(x), pen.viewport.y(y), 2 * size, 2 * size);
  const [above, below, aside] = [-1.25 * size - 10 - barRoom, 1.25 * size + 9, 1.3 * size + 4];
  const places = [[above], [below], [-4, aside], [-4, -aside]];
  const entries = motions.map((motion) => [motion, motion.vehicle.id, ...places]);
  const tags = pen
    .labels(entries, "busy", barRoom ? 12 : 11, barRoom)
    .map((centre, index) => ({ motion: motions[index], centre, level: motions[index].vehicle.battery }))
    .filter(({ centre, level }) => barRoom && centre && level != null);
  const bar = ({ motion, centre: [right, down] }, share) =>
    pen.box(motion, right - 13, down + 8, 26 * share, 4);
  pen.paint({ fill: "ground", stroke: "muted" }, tags, (tag) => bar(tag, 1));
  for (const fill of ["good", "warn"]) {
    const these = tags.filter(({ level }) => level < LOW_BATTERY === (fill === "warn"));
    pen.paint({ fill }, these, (tag) => bar(tag, tag.level / 100));
  }
}

/** The released way from where a vehicle is drawn to the first node of its base. */
function lead(motion, geometry) {
  const { vehicle } = motion;
  const lane = geometry.lane(vehicle.node, vehicle.base[0]);
  const rest = lane?.to.map === vehicle.map ? lane.points.slice(nearest(vehicle, lane.points).place + 1) : [];
  return [motion, ...motion.ahead, ...rest];
}

/** An arrow from each waiting vehicle to the one that it waits for. */
function drawWaits(pen, onLevel, motions, size) {
  const waiting = onLevel.filter(
    ({ vehicle }) => motions.get(vehicle.waits_for[0])?.vehicle.map === vehicle.map,
  );
  pen.paint({ stroke: "warn", width: Math.max(1.5, size / 5), cap: "round" }, waiting, (motion) => {
    const blocker = motions.get(motion.vehicle.waits_for[0]);
    const heading = Math.atan2(blocker.y - motion.y, blocker.x - motion.x);
    const gap = (1.45 * size) / pen.viewport.scale;
    const [dx, dy] = [gap * Math.cos(heading), gap * Math.sin(heading)];
    const tip = { x: blocker.x - dx, y: blocker.y - dy, heading };
    pen.circle(motion, 1.45 * size);
    pen.line([{ x: motion.x + dx, y: motion.y + dy }, tip]);
    pen.shape(
      tip,
      [
        [-1, 0.7],
        [0, 0],
        [-1, -0.7],
      ],
      Math.max(4, 0.6 * size),
      false,
    );
  });
}
