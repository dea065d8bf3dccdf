// The selected call, vehicle, station or lane, and what an operator can do with it.

import { command } from "../api.js";
import { h } from "../dom.js";
import { clockOf } from "../format.js";
import { explain } from "../language/explain.js";
import { t } from "../language/words.js";
import { action, facts, inspector } from "../parts/controls.js";
import { confirmCommand } from "../parts/dialog.js";
import { isOperator } from "../store.js";
import { newCall, newRound } from "./call_form.js";
import { battery, callBadge, isOpen, openBadge, vehicleBadge } from "./states.js";
import { locateVehicle, settleLoad } from "./vehicle_forms.js";

const MOST_NODES = 14;

export function details(focus, fleet, geometry, select) {
  const thing = focus[focus.kind];
  if (!thing) return null;
  const link = (kind, id) => id && h("button.text", { onclick: () => select({ kind, id }) }, id);
  const describe = { call: aboutCall, vehicle: aboutVehicle, station: aboutStation, lane: aboutLane }[
    focus.kind
  ];
  const [word, entries, actions] = describe(thing, { fleet, geometry, link });
  return inspector(
    `${word} ${thing.id}`,
    () => select(null),
    facts(entries),
    isOperator() && h("footer", actions),
  );
}

function aboutCall(call, { link }) {
  const priority = (level) =>
    action(level, () => command("set_priority", { call: call.id, priority: level }), {
      "aria-pressed": call.priority === level,
    });
  const cancel = () =>
    confirmCommand(t("Cancel call"), t("Call {0} is cancelled. A load on board is taken back.", call.id), {
      command: "cancel_call",
      call: call.id,
    });
  const entries = [
    [t("State"), callBadge(call)],
    call.stops.length > 0
      ? [t("Stops in turn"), call.stops.map((stop, place) => aboutStop(stop, place < call.stops_done)), "wide"]
      : [t("Route"), [link("station", call.origin) || link("vehicle", call.vehicle), " → ", link("station", call.target)]],
    [t("Vehicle"), link("vehicle", call.vehicle)],
    [t("Received"), clockOf(call.received)],
    [t("Latest pickup"), clockOf(call.latest_pickup)],
    [t("Latest drop"), call.latest_drop && clockOf(call.latest_drop)],
    [t("Load"), call.load],
    [t("Size"), call.size !== 1 && call.size],
    [t("Only for"), [call.only_vehicle, call.only_type].filter(Boolean).join(", ")],
    [t("After call"), call.after.length > 0 && call.after.map((id) => [link("call", id), " "])],
    [t("Expected"), isOpen(call) && call.eta && clockOf(call.eta)],
    [t("Reason"), explain(call), "wide"],
  ];
  const actions = isOpen(call) && [
    call.unconfirmed && confirmStop(call.id),
    h("span.muted", t("Priority")),
    h("div.choices", { role: "group", "aria-label": t("Priority") }, [1, 2, 3, 4].map(priority)),
    action(t("Cancel call"), cancel, { kind: "danger" }),
  ];
  return [t("Call"), entries, actions];
}

const confirmStop = (call) =>
  action(t("Confirm the stop"), () => command("confirm_stop", { call }), { shape: "check", kind: "primary" });

function aboutStop({ place, group, action: kind, confirm }, done) {
  const deed = { pick: t("pick"), drop: t("drop") }[kind] ?? kind;
  const notes = [deed, confirm && t("confirm"), done && t("Done")].filter(Boolean).join(", ");
  return h("div", { class: done && "muted" }, place, group && ` (${group})`, notes && `: ${notes}`);
}

function aboutLoads({ loads, loaded, capacity }, link) {
  if (capacity === 1 && loads.length < 2) return loaded ? t("Loaded") : t("Empty");
  const each = (load) => [load.stray ? t("{0}, stray", load.id || "?") : link("call", load.call), " "];
  return [`${loads.length} / ${capacity} `, loads.map(each)];
}

const way = (nodes) =>
  (nodes.length > MOST_NODES ? [...nodes.slice(0, MOST_NODES - 1), "…", nodes.at(-1)] : nodes).join(" → ");

function aboutVehicle(vehicle, { fleet, geometry, link }) {
  const about = { vehicle: vehicle.id };
  const gone = () =>
    confirmCommand(
      t("Confirm gone"),
      t("All that {0} holds is given to others. Do this only if it is really off the floor.", vehicle.id),
      {
        command: "confirm_gone",
        ...about,
      },
    );
  const entries = [
    [t("State"), vehicleBadge(vehicle)],
    [t("Battery"), battery(vehicle)],
    [t("Call"), link("call", vehicle.call) || "–"],
    [t("Load"), aboutLoads(vehicle, link)],
    [t("Released"), way([vehicle.node ?? "–", ...vehicle.base]), "wide"],
    [t("May also be on"), vehicle.also.slice(0, MOST_NODES).join(", "), "wide"],
    [t("Planned"), way(vehicle.horizon), "wide"],
    [
      t("Waits for"),
      vehicle.waits_for.length > 0 && vehicle.waits_for.map((id) => [link("vehicle", id), " "]),
      "wide",
    ],
    [t("Reason"), explain(vehicle), "wide"],
  ];
  const actions = [
    fleet.calls.some((call) => call.id === vehicle.call && call.unconfirmed) && confirmStop(vehicle.call),
    vehicle.in_service && action(t("Send somewhere"), () => newRound(geometry.stations, vehicle.id)),
    vehicle.may_charge && action(t("Charge now"), () => command("charge_vehicle", about)),
    action(vehicle.paused ? t("Resume vehicle") : t("Pause vehicle"), () =>
      command(vehicle.paused ? "resume" : "pause", about),
    ),
    vehicle.stray_load && action(t("Settle the load"), () => settleLoad(vehicle, geometry.stations)),
    vehicle.state === "unavailable" && action(t("Say where it stands"), () => locateVehicle(vehicle)),
    vehicle.in_service && action(t("Take out of service"), () => command("take_out_of_service", about)),
    (!vehicle.in_service || (vehicle.state === "unavailable" && !vehicle.silent)) &&
      action(t("Return to service"), () => command("return_to_service", about)),
    vehicle.silent && action(t("Confirm gone"), gone, { kind: "danger" }),
  ];
  return [t("Vehicle"), entries, actions];
}

function aboutStation(station, { fleet, geometry }) {
  const closed = fleet.closed_stations.includes(station.id);
  const open = fleet.calls.filter(isOpen);
  const entries = [
    [t("State"), openBadge(closed)],
    [t("Nodes"), station.nodes.map((node) => node.id).join(", ")],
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
