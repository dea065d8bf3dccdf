// The floor in the history: where vehicles waited, or the floor as it was at some moment.

import { h } from "../dom.js";
import { seconds } from "../format.js";
import { drawDevices } from "../floor/devices.js";
import { Geometry, distance } from "../floor/geometry.js";
import { drawGround, drawVehicles, symbolSize } from "../floor/layers.js";
import { Pen } from "../floor/pen.js";
import { pictureOf } from "../floor/plan.js";
import { vehicleStates } from "../floor/states.js";
import { explain } from "../language/explain.js";
import { language, t } from "../language/words.js";
import { badge, choices, iconButton, panel, stateBadge } from "../parts/controls.js";
import { Viewport } from "../parts/viewport.js";
import { redraw, store } from "../store.js";
import { theme } from "../theme.js";
import { Playback } from "./playback.js";
import { setSpan, span, stamp } from "./span.js";
import { length, mostFirst } from "./states.js";

const REACH_PIXELS = 22;
const LABELLED = 8;
const NAMED = 4;
const LEAD_SECONDS = 3;
const OPEN_FLOOR = { closed_lanes: [], closed_stations: [], doors: {}, lifts: {} };
const ui = { mode: "heat", level: null, vehicle: null, node: null, follow: false };
const playback = new Playback();
const viewport = new Viewport(wake, pick);
const canvases = {};
let [geometry, shown, ground, drawnAt, requested] = [null, null, null, null, false];

/** Plays the floor back from just before that time, with that vehicle marked. */
export function watch(time, vehicle) {
  const { from, until } = span();
  if (time < from || time > until) setSpan(Math.floor(time / 60) * 60 - 1800, Math.floor(time / 60) * 60 + 1800);
  Object.assign(ui, { mode: "playback", vehicle, follow: true });
  Object.assign(playback, { time: time - LEAD_SECONDS, playing: false });
  document.querySelector(".history .site-map")?.scrollIntoView({ block: "nearest" });
  redraw();
}

/** `current` says whether the summary is that of the chosen span. */
export function floorPanel(summary, current, tell) {
  if (geometry?.layout !== store.layout) geometry = new Geometry(store.layout);
  if (!geometry.levels.has(ui.level)) [ui.level] = geometry.levels.keys();
  const first = Math.max(seconds(summary.from), seconds(summary.kept.playback ?? summary.from));
  const last = Math.min(seconds(summary.until), seconds(summary.kept.until));
  if (current) playback.time = Math.min(last, Math.max(first, playback.time ?? first));
  const scene = ui.mode === "playback" ? sceneNow(summary) : null;
  const marked = scene?.motions.get(ui.vehicle);
  if (ui.follow && scene) {
    ui.follow = false;
    if (marked?.vehicle.map === ui.level) viewport.reveal(marked);
    ui.level = marked?.vehicle.map ?? ui.level;
  }
  const level = geometry.levels.get(ui.level);
  if (level !== shown?.level) {
    viewport.fitted = true;
    // The panel is lower than the live floor's, and the outermost names need room.
    const { top, bottom } = level.bounds;
    const margin = 0.07 * (top - bottom);
    viewport.cover({ ...level.bounds, top: top + margin, bottom: bottom - margin });
  }
  shown = { summary, level, first, last };
  wake();
  const modes = [
    ["heat", t("Where vehicles waited")],
    ["playback", t("Playback")],
  ];
  const levels = [...geometry.levels.keys()].map((name) => [name, name || "–"]);
  const mount = (name) => (node) => {
    canvases[name] = node;
    ground = null;
  };
  const surface = viewport.surface(
    t("Map of the floor in the past. Arrow keys pan, + and - zoom, 0 shows all."),
    ["ground", "past"].map((name) => h("canvas", { key: name, class: name, mount: mount(name) })),
  );
  return panel(
    "site-map",
    t("Floor"),
    [levels.length > 1 && choices(t("Level"), ui, "level", levels), choices(t("Floor"), ui, "mode", modes)],
    h("div.map", surface),
    ui.mode === "heat" ? heatCaption(summary) : [caption(scene, marked, tell), first <= last && controls()],
  );
}

function sceneNow(summary) {
  const kept = playback.time >= seconds(summary.kept.playback);
  const stretch = kept && playback.stretch(summary.use.vehicles?.members.length ?? 0);
  return stretch ? playback.scene(stretch, geometry) : null;
}

function heatCaption({ places }) {
  const worst = mostFirst(places)
    .slice(0, NAMED)
    .map(([name]) => name);
  const names = ui.node && !worst.includes(ui.node) ? [...worst, ui.node] : worst;
  const show = (name) => {
    const node = geometry.nodes.get(name);
    if (node?.map === ui.level) viewport.reveal(node);
    Object.assign(ui, { node: name, level: node?.map ?? ui.level });
    redraw();
  };
  const place = (name) =>
    h("li", h("button.text", { onclick: () => show(name), "aria-current": name === ui.node }, name), length(places[name] ?? 0));
  return h(
    "ul.legend",
    worst.length ? [h("li", h("i.heat"), t("Most waiting:")), names.map(place)] : h("li", t("No vehicle had to wait.")),
  );
}

function caption(scene, marked, tell) {
  const { kept } = shown.summary;
  const say = (...content) => h("p.caption", content);
  if (shown.first > shown.last) return say(t("Playback is kept since {0}.", stamp(seconds(kept.playback))));
  if (!scene) return say(playback.error ?? t("Loading…"));
  if (!scene.motions.size) return say(t("No vehicle is recorded at this time."));
  const { id, state, call, why } = marked?.vehicle ?? {};
  return say(
    scene.floor?.alarm && badge("bad", "warning", t("The alarm is on.")),
    scene.floor?.paused && badge("warn", "pause", t("The fleet is paused.")),
    marked
      ? [
          h("strong", id),
          stateBadge({ ...vehicleStates(), waiting: ["warn", "clock", t("Waiting")] }, state),
          call && h("button.text", { onclick: () => tell(call) }, call),
          h("span", explain(why)),
        ]
      : t("Click a vehicle to see what it was doing."),
  );
}

function controls() {
  const { first, last } = shown;
  const seek = (time) => {
    playback.time = time;
    redraw();
  };
  const toggle = () => {
    playback.playing = !playback.playing;
    seek(playback.playing && playback.time >= last ? first : playback.time);
  };
  const jump = (by, label) => h("button", { onclick: () => seek(playback.time + by), "aria-label": label, title: label }, by > 0 ? `+${by}` : `−${-by}`);
  return h(
    "footer.player",
    playback.playing ? iconButton("pause", t("Stop playback"), toggle) : iconButton("play", t("Play"), toggle),
    h("input", {
      type: "range",
      min: Math.floor(first),
      max: Math.ceil(last),
      value: Math.round(playback.time),
      "aria-label": t("Time"),
      "aria-valuetext": stamp(playback.time, true),
      oninput: (event) => seek(Number(event.target.value)),
    }),
    h("time", stamp(playback.time, true)),
    jump(-10, t("Ten seconds back")),
    jump(10, t("Ten seconds on")),
    choices(t("Speed"), playback, "speed", [1, 10, 60].map((speed) => [speed, `${speed}×`])),
  );
}

function pick({ x, y }) {
  const point = viewport.world(x, y);
  const nearest = (entries) =>
    entries
      .filter(([, at]) => distance(point, at) * viewport.scale < REACH_PIXELS)
      .sort((one, other) => distance(point, one[1]) - distance(point, other[1]))[0]?.[0] ?? null;
  if (ui.mode === "heat") ui.node = nearest(shown.level.nodes.map((node) => [node.id, node]));
  else ui.vehicle = nearest([...(sceneNow(shown.summary)?.motions ?? [])].filter(([, each]) => each.vehicle.map === ui.level));
  redraw();
}

function wake() {
  if (requested) return;
  requested = true;
  requestAnimationFrame((time) => {
    requested = false;
    const visible = canvases.past?.isConnected && viewport.width;
    if (!visible || ui.mode !== "playback") playback.playing = false;
    if (visible) draw(time);
    drawnAt = playback.playing ? time : null;
    if (playback.playing) wake();
  });
}

function draw(time) {
  const { level, summary, last } = shown;
  const scene = ui.mode === "playback" ? sceneNow(summary) : null;
  // The clock stands while a stretch is on its way.
  if (scene && playback.playing && drawnAt) {
    playback.time = Math.min(last, playback.time + (playback.speed * Math.min(time - drawnAt, 250)) / 1000);
    playback.playing = playback.time < last;
  }
  const floor = scene?.floor ?? OPEN_FLOOR;
  const fleet = {
    ...floor,
    doors: Object.entries(floor.doors).map(([id, state]) => ({ id, state })),
    lifts: Object.entries(floor.lifts).map(([id, [map, open]]) => ({ id, map, open })),
  };
  const picture = pictureOf(level.plan, wake);
  const focus = { vehicle: scene?.motions.get(ui.vehicle)?.vehicle, nodes: [] };
  const sight = { level, geometry, fleet, picture, focus, size: symbolSize(level, viewport) };
  const { centre, scale, width, height } = viewport;
  const inputs = [level, floor, picture, theme(), devicePixelRatio, centre, scale, width, height];
  if (!ground || inputs.some((input, place) => input !== ground.inputs[place])) {
    ground = { inputs, pen: new Pen(canvases.ground, viewport) };
    drawGround(ground.pen, sight);
  }
  // The heat map stays as it is, while the page is drawn several times a second.
  const heat = ui.mode === "heat" ? [summary.places, ui.node, language()] : null;
  if (heat?.every((input, place) => input === ground.heat?.[place])) return;
  ground.heat = heat;
  const pen = new Pen(canvases.past, viewport, scene && ground.pen);
  if (ui.mode === "heat") drawHeat(pen, sight, summary.places);
  if (scene) {
    drawDevices(pen, sight);
    drawVehicles(pen, sight, scene.motions);
  }
}

/** A disc's area and depth of colour both grow with the time. All levels share one scale. */
function drawHeat(pen, { level }, places) {
  const all = mostFirst(places).map(([name, time]) => [geometry.nodes.get(name), time]);
  const most = all[0]?.[1];
  const here = all.filter(([node]) => node?.map === level.name && viewport.shows(node));
  const largest = Math.min(34, Math.max(7, 0.65 * level.spacing * viewport.scale));
  const radius = (time) => largest * (0.2 + 0.8 * Math.sqrt(time / most));
  for (const [node, time] of here.toReversed()) {
    pen.context.globalAlpha = 0.15 + 0.75 * (time / most) ** 1.5;
    pen.paint({ fill: "bad" }, [node], () => pen.circle(node, radius(time)));
  }
  pen.context.globalAlpha = 1;
  const chosen = level.nodes.filter((node) => node.id === ui.node);
  pen.paint({ stroke: "text", width: 2 }, chosen, (node) => pen.circle(node, radius(places[node.id] ?? 0) + 2));
  pen.labels(here.slice(0, LABELLED).filter(([, time]) => time >= 1).map(([node, time]) => [node, length(time), [1], [-15], [15]]), "text", 12);
}
