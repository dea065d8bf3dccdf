// Doors and lifts on the map.

import { middle } from "./geometry.js";

const TONES = ["good", "warn", "bad", "text"];
const tone = (device, open) => (device.code ? "bad" : open ? "good" : device.asked ? "warn" : "text");

/** Where a door or a lift is, for the map to show and to mark. */
export function deviceNodes(kind, id, { layout, lanes, nodes }) {
  const device = { door: layout.doors, lift: layout.lifts }[kind]?.find((each) => each.id === id);
  const ends = (device?.lanes ?? []).map((name) => lanes.get(name)).flatMap(({ from, to }) => [from, to]);
  return [...new Set([...ends, ...(device?.nodes ?? []).map((name) => nodes.get(name))])];
}

/** A door is a bar across its lane, dashed while it is open. A lift is a frame, filled where its cabin is. */
export function drawDevices(pen, { level, geometry, fleet, size }) {
  const here = (node) => node.map === level.name;
  const shown = (kind) =>
    geometry.layout[kind].flatMap((place) => {
      const state = fleet[kind].find(({ id }) => id === place.id);
      return state ? [{ ...place, ...state }] : [];
    });
  const bars = shown("doors").flatMap((door) => {
    const lanes = door.lanes.map((name) => geometry.lanes.get(name)).filter(({ from }) => here(from));
    const open = door.state === "open";
    const across = (lane) => {
      const { x, y, heading } = middle(lane);
      const [dx, dy] = [Math.sin, Math.cos].map((side) => (side(heading) * size) / pen.viewport.scale);
      return [-1, 1].map((side) => ({ x: x - side * dx, y: y + side * dy }));
    };
    const once = lanes.filter(
      (lane) => !(lanes.includes(geometry.reverse(lane)) && lane.from.id > lane.to.id),
    );
    const lines = door.line && lanes.length ? [door.line.map(([x, y]) => ({ x, y }))] : once.map(across);
    return lines.map((points) => ({ points, open, tone: tone(door, open) }));
  });
  const frames = [
    ...shown("lifts").map((lift) => ({ ...lift, present: lift.map === level.name })),
    ...shown("doors").map((door) => ({ ...door, open: door.state === "open", present: false })),
  ].flatMap((device) => {
    const open = device.open && (device.present || !("map" in device));
    const nodes = device.nodes.map((name) => geometry.nodes.get(name)).filter(here);
    return nodes.map((node) => ({ node, present: device.present, tone: tone(device, open) }));
  });
  const frame = ({ node }) => pen.box(node, -1.4 * size, -1.4 * size, 2.8 * size, 2.8 * size, 2);
  const width = Math.max(2.5, size / 3);
  pen.paint(
    { fill: "halo" },
    frames.filter(({ present }) => present),
    frame,
  );
  for (const stroke of TONES) {
    const own = (items) => items.filter((item) => item.tone === stroke);
    pen.paint({ stroke, width: 2 }, own(frames), frame);
    pen.paint({ stroke, width, dash: stroke === "good" ? [3, 3] : [] }, own(bars), ({ points }) =>
      pen.line(points),
    );
  }
}
