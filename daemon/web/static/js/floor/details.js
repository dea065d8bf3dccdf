// Whatever is selected on the floor, and what an operator can do with a station or a lane.

import { command } from "../api.js";
import { t } from "../language/words.js";
import { action } from "../parts/controls.js";
import { inspector } from "../parts/inspector.js";
import { aboutCall } from "./call_details.js";
import { newCall } from "./call_form.js";
import { aboutDoor, aboutLift } from "./device_lists.js";
import { isOpen, openBadge } from "./states.js";
import { aboutVehicle } from "./vehicle_details.js";

const DESCRIBERS = {
  call: aboutCall,
  vehicle: aboutVehicle,
  station: aboutStation,
  group: aboutGroup,
  lane: aboutLane,
  door: aboutDoor,
  lift: aboutLift,
};

export const details = (focus, fleet, geometry, select) =>
  inspector(focus[focus.kind], DESCRIBERS[focus.kind], select, { fleet, geometry });

function aboutGroup(group, { geometry, links }) {
  const entries = [[t("Stations"), links("station", group.stations), "wide"]];
  return [t("Group"), entries, action(t("Call from here"), () => newCall(geometry.stations, group.id))];
}

function aboutStation(station, { fleet, geometry, links }) {
  const closed = fleet.closed_stations.includes(station.id);
  const open = fleet.calls.filter(isOpen);
  const entries = [
    [t("State"), openBadge(closed)],
    [t("Nodes"), station.nodes.map((node) => node.id).join(", ")],
    [
      t("Groups"),
      links(
        "group",
        fleet.groups.filter((name) => fleet.members[name].includes(station.id)),
      ),
      "wide",
    ],
    [t("Calls from here"), open.filter((call) => call.origin === station.id).length],
    [t("Calls to here"), open.filter((call) => call.target === station.id).length],
  ];
  const actions = [
    action(t("Call from here"), () => newCall(geometry.stations, station.id)),
    action(closed ? t("Open station") : t("Close station"), () =>
      command(closed ? "open_station" : "close_station", { station: station.id }),
    ),
  ];
  return [t("Station"), entries, actions];
}

function aboutLane(lane, { fleet, geometry, link }) {
  const closed = fleet.closed_lanes.includes(lane.id);
  const back = geometry.reverse(lane);
  const change = (both) => () =>
    command(closed ? "open_lane" : "close_lane", { lane: lane.id, both_ways: both });
  const entries = [
    [t("State"), openBadge(closed)],
    [t("Nodes"), `${lane.from.id} → ${lane.to.id}`],
    [t("Way back"), back ? link("lane", back.id) : t("One-way"), "wide"],
  ];
  const actions = [
    action(closed ? t("Open lane") : t("Close lane"), change(true)),
    back && action(closed ? t("Open this way only") : t("Close this way only"), change(false)),
  ];
  return [t("Lane"), entries, actions];
}
