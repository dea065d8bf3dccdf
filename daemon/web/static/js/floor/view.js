// The floor: its map, the lists beside it, and what is selected in both.

import { command } from "../api.js";
import { h } from "../dom.js";
import { duration, number } from "../format.js";
import { t } from "../language/words.js";
import { action, choices, icon, panel } from "../parts/controls.js";
import { confirmCommand } from "../parts/dialog.js";
import { redraw, store } from "../store.js";
import { newCall, newRound } from "./call_form.js";
import { details } from "./details.js";
import { deviceNodes } from "./devices.js";
import { Geometry } from "./geometry.js";
import { groups, lists } from "./lists.js";
import { FloorMap } from "./map.js";

const ui = { level: null, selection: null };
const map = new FloorMap((selection) => select(selection, false));
let indexed = null;

function geometry() {
  if (indexed?.layout !== store.layout) indexed = new Geometry(store.layout);
  return indexed;
}

/** What a selection stands for: the thing itself, and what the map marks for it. */
function resolve(selection, fleet) {
  const { kind, id } = selection ?? {};
  const among = (rows, name) => rows.find((row) => row.id === name);
  const { stations, lanes } = geometry();
  const call = kind === "call" ? among(fleet.calls, id) : null;
  const station = kind === "station" ? among(stations, id) : null;
  const vehicle = among(fleet.vehicles, kind === "vehicle" ? id : call?.vehicle);
  const group = kind === "group" ? among(groups(fleet), id) : null;
  const places = call ? [call.origin, call.target, ...call.stops.map((stop) => stop.place)] : group?.stations;
  const ends = places ? [...new Set(places)].map((name) => among(stations, name)) : [station];
  const nodes = [...ends.flatMap((each) => each?.nodes ?? []), ...deviceNodes(kind, id, geometry())];
  return {
    key: `${kind} ${id}`,
    kind,
    call,
    station,
    group,
    vehicle,
    door: kind === "door" ? among(fleet.doors, id) : null,
    lift: kind === "lift" ? among(fleet.lifts, id) : null,
    lane: kind === "lane" ? lanes.get(id) : null,
    nodes,
  };
}

function select(selection, reveal = true) {
  ui.selection = selection;
  const { vehicle, lane, nodes } = resolve(selection, store.state.views.fleet);
  const point =
    vehicle?.x != null ? vehicle : (lane?.from ?? nodes.find((node) => node.map === ui.level) ?? nodes[0]);
  if (reveal && point) {
    if (point.map === ui.level) map.viewport.reveal(point);
    ui.level = point.map;
  }
  redraw();
}

function body({ fleet }) {
  const { levels } = geometry();
  if (!levels.has(ui.level)) [ui.level] = levels.keys();
  const focus = resolve(ui.selection, fleet);
  const tools = [
    levels.size > 1 &&
      choices(
        t("Level"),
        ui,
        "level",
        [...levels.keys()].map((name) => [name, name || "–"]),
      ),
    fleet.paused
      ? action(t("Resume"), () => command("resume"), { shape: "play", kind: "primary" })
      : action(t("Pause"), () => command("pause"), { shape: "pause" }),
    fleet.alarm
      ? action(t("All clear"), () => command("all_clear"), { shape: "check", kind: "primary" })
      : action(t("Alarm"), raiseAlarm, { shape: "warning" }),
    action(t("New round"), () => newRound(geometry().stations), { shape: "plus" }),
    action(t("New call"), () => newCall(geometry().stations), { shape: "plus", kind: "primary" }),
  ];
  const surface = map.show({ geometry: geometry(), level: levels.get(ui.level), fleet, focus });
  return [
    panel("site-map", store.layout.name || t("Floor"), tools, h("div.map", surface), legend()),
    lists(fleet, geometry(), ui.selection, select, details(focus, fleet, geometry(), select)),
  ];
}

const raiseAlarm = () =>
  confirmCommand(t("Alarm"), t("All vehicles leave their work and park, with their loads."), {
    command: "alarm",
  });

function legend() {
  const line = (kind, word) => h("li", h("i.line", { class: kind }), word);
  const sign = (tone, shape, word) => h("li", h("span", { class: tone }, icon(shape)), word);
  return h(
    "ul.legend",
    line("released", t("Released")),
    line("planned", t("Planned")),
    sign("busy", "box", t("Loaded")),
    sign("good", "bolt", t("Charging")),
    sign("warn", "arrow", t("Waits for")),
    sign("bad", "cross", t("Closed or unavailable")),
  );
}

function figures({ fleet }) {
  const count = (test) => fleet.vehicles.filter(test).length;
  const unavailable = count((vehicle) => vehicle.state === "unavailable");
  return [
    [t("Open calls"), number(fleet.open_calls)],
    [t("Late"), number(fleet.late_calls), fleet.late_calls > 0],
    [t("Done, last hour"), number(fleet.done_last_hour)],
    [t("Mean time to load"), duration(fleet.mean_wait_seconds)],
    [t("Vehicles at work"), `${count((vehicle) => vehicle.call)} / ${fleet.vehicles.length}`],
    [t("Unavailable"), number(unavailable), unavailable > 0],
  ];
}

export const floor = {
  name: "floor",
  title: () => t("Floor"),
  used: (views) => views.fleet,
  figures,
  body,
  show(id, { fleet }) {
    const kind = ["vehicle", "door", "lift"].find((each) => fleet[`${each}s`].some((row) => row.id === id));
    if (kind) select({ kind, id });
    return Boolean(kind);
  },
};
