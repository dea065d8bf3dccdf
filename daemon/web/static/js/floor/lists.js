// All that is on the map, as tables: the way to it by keyboard and for screen readers.

import { h } from "../dom.js";
import { NONE, byId, clockOf } from "../format.js";
import { explain } from "../language/explain.js";
import { t } from "../language/words.js";
import { listPanel } from "../parts/lists.js";
import { doorList, liftList } from "./device_lists.js";
import {
  battery,
  callBadge,
  callStates,
  isOpen,
  lateBadge,
  openBadge,
  vehicleBadge,
  vehicleStates,
} from "./states.js";

const ui = { kind: "call", filters: {} };
const MOST_STOPS = 4;

function route({ origin, target, stops }) {
  const places = stops.length > 0 ? stops.map((stop) => stop.place) : [origin, target];
  return (places.length > MOST_STOPS ? [origin, "…", target] : places).join(" → ");
}

function calls(fleet) {
  const states = callStates();
  const open = fleet.calls.filter(isOpen);
  const hidden = fleet.open_calls - open.length;
  return {
    rows: fleet.calls,
    words: (call) => [
      call.id,
      call.origin,
      call.target,
      ...call.stops.map((stop) => stop.place),
      call.load,
      call.vehicle,
      states[call.state][2],
      call.late ? t("Late") : "",
      explain(call),
    ],
    columns: [
      [t("Call"), (call) => call.id],
      [t("Route"), route, "wrap"],
      [t("Priority"), (call) => (call.priority > 1 ? h("strong", call.priority) : 1), "figure minor"],
      [t("State"), (call) => (call.late ? lateBadge() : callBadge(call))],
      [t("Vehicle"), (call) => call.vehicle ?? NONE],
      [t("Expected"), (call) => (isOpen(call) ? clockOf(call.eta) : NONE), "figure minor"],
    ],
    remark: hidden > 0 && t("The {0} newest open calls are not listed.", hidden),
  };
}

function vehicles(fleet) {
  const states = vehicleStates();
  return {
    rows: fleet.vehicles.toSorted((one, other) => byId(one.id, other.id)),
    words: (vehicle) => [vehicle.id, vehicle.node, vehicle.call, states[vehicle.state][2], explain(vehicle)],
    columns: [
      [t("Vehicle"), (vehicle) => vehicle.id],
      [t("State"), vehicleBadge],
      [t("Call"), (vehicle) => vehicle.call ?? NONE, "wrap"],
      [t("Node"), (vehicle) => vehicle.node ?? NONE, "minor"],
      [t("Battery"), battery],
    ],
  };
}

/** Stations or lanes, the closed ones first. */
function places(rows, closedIds, heading, where) {
  const closed = new Set(closedIds);
  return {
    rows: [...rows.filter((row) => closed.has(row.id)), ...rows.filter((row) => !closed.has(row.id))],
    words: (row) => [row.id, where(row), closed.has(row.id) ? t("Closed") : t("Open")],
    columns: [
      [heading, (row) => row.id],
      [t("Nodes"), where, "wrap"],
      [t("State"), (row) => openBadge(closed.has(row.id))],
    ],
  };
}

export const groups = (fleet) => fleet.groups.map((id) => ({ id, stations: fleet.members[id] }));

const groupList = (fleet) => ({
  rows: groups(fleet),
  words: (group) => [group.id, ...group.stations],
  columns: [
    [t("Group"), (group) => group.id],
    [t("Stations"), (group) => group.stations.join(", "), "wrap"],
  ],
});

export function lists(fleet, geometry, selection, select, details) {
  const kinds = {
    call: [t("Calls"), () => calls(fleet)],
    vehicle: [t("Vehicles"), () => vehicles(fleet)],
    station: [
      t("Stations"),
      () =>
        places(geometry.stations, fleet.closed_stations, t("Station"), (row) =>
          row.nodes.map((node) => node.id).join(", "),
        ),
    ],
    lane: [
      t("Lanes"),
      () =>
        places(
          [...geometry.lanes.values()],
          fleet.closed_lanes,
          t("Lane"),
          (row) => `${row.from.id} → ${row.to.id}`,
        ),
    ],
    ...(fleet.groups.length && { group: [t("Groups"), () => groupList(fleet)] }),
    ...(fleet.doors.length && { door: [t("Doors"), () => doorList(fleet)] }),
    ...(fleet.lifts.length && { lift: [t("Lifts"), () => liftList(fleet)] }),
  };
  return listPanel(ui, kinds, selection, select, details);
}
