// The way to the next stop, drawn over the roads around it.

import { h } from "../dom.js";
import { t } from "../language/words.js";
import { redraw } from "../store.js";
import { link, request } from "./link.js";

const [WIDTH, HEIGHT, MARGIN] = [340, 180, 18];
const KM_PER_DEGREE = 111.2;
const LEAST_KM = 0.5;
const around = new Map();

function frame(line) {
  const range = (axis) => [Math.min, Math.max].map((pick) => pick(...line.map((point) => point[axis])));
  const [[west, east], [south, north]] = [range(0), range(1)];
  const [lon, lat] = [(west + east) / 2, (south + north) / 2];
  const squeeze = Math.cos((lat * Math.PI) / 180);
  const least = LEAST_KM / KM_PER_DEGREE;
  const scale = Math.min(
    (WIDTH - 2 * MARGIN) / Math.max((east - west) * squeeze, least),
    (HEIGHT - 2 * MARGIN) / Math.max(north - south, least),
  );
  const [across, up] = [WIDTH / 2 / scale / squeeze, HEIGHT / 2 / scale];
  return {
    box: [lon - across, lat - up, lon + across, lat + up].map((each) => each.toFixed(4)).join(","),
    pixel: ([x, y]) => [WIDTH / 2 + (x - lon) * squeeze * scale, HEIGHT / 2 - (y - lat) * scale],
  };
}

async function fetchRoads(box) {
  around.set(box, []);
  try {
    const { features } = await (await request(`repair/roads?bbox=${box}`)).json();
    const lines = features.flatMap((feature) => feature.geometry.coordinates);
    if (around.has(box)) around.set(box, lines);
    redraw();
  } catch {
    around.delete(box);
  }
}

/** Fetches the roads around these lines ahead of need, for the phone may be out of reach by then. */
export function keepRoads(lines) {
  const boxes = lines.map((line) => frame(line).box);
  for (const box of around.keys()) if (!boxes.includes(box)) around.delete(box);
  for (const box of boxes) if (!around.has(box) && link.status === "live") fetchRoads(box);
}

export function way(line) {
  if (!line) return null;
  const { box, pixel } = frame(line);
  const path = (points) => `M${points.map((point) => pixel(point).map((each) => each.toFixed(1))).join("L")}`;
  const dot = (point, tone, r) => h("circle", { class: tone, r, cx: pixel(point)[0], cy: pixel(point)[1] });
  return h(
    "svg.way",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": t("The way there") },
    h("path.roads", { d: (around.get(box) ?? []).map(path).join("") }),
    h("path.line", { d: path(line) }),
    dot(line[0], "busy", 5),
    dot(line.at(-1), "bad", 8),
    h("text", { x: WIDTH - 4, y: HEIGHT - 4, "text-anchor": "end" }, "© OpenStreetMap"),
  );
}
