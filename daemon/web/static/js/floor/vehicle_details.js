// The selected vehicle, and what an operator can do with it.

import { command } from "../api.js";
import { h } from "../dom.js";
import { NONE } from "../format.js";
import { explain } from "../language/explain.js";
import { t } from "../language/words.js";
import { action, lines } from "../parts/controls.js";
import { confirmCommand } from "../parts/dialog.js";
import { confirmStop } from "./call_details.js";
import { newRound } from "./call_form.js";
import { battery, vehicleBadge } from "./states.js";
import { charge, instantAction, locateVehicle, settleLoad } from "./vehicle_forms.js";

const MOST_NODES = 14;

const way = (nodes) =>
  (nodes.length > MOST_NODES ? [...nodes.slice(0, MOST_NODES - 1), "…", nodes.at(-1)] : nodes).join(" → ");

function aboutLoads({ loads, loaded, capacity }, links) {
  if (capacity === 1 && loads.length < 2) return loaded ? t("Loaded") : t("Empty");
  const calls = new Set(loads.filter((load) => !load.stray).map((load) => load.call));
  const strays = loads.filter((load) => load.stray).map((load) => `${t("{0}, stray", load.id || "?")} `);
  return [`${loads.length} / ${capacity} `, links("call", [...calls]), strays];
}

export function aboutVehicle(vehicle, context) {
  const { link, links } = context;
  const entries = [
    [t("State"), vehicleBadge(vehicle)],
    [t("Battery"), battery(vehicle)],
    [t("Call"), link("call", vehicle.call) || NONE],
    [t("Load"), aboutLoads(vehicle, links)],
    [t("Type"), vehicle.type !== "default" && vehicle.type],
    [t("Reason"), explain(vehicle), "wide"],
    [t("Waits for"), links("vehicle", vehicle.waits_for), "wide"],
    [t("It reports"), lines(vehicle.errors), "wide"],
    [t("Warnings"), lines(vehicle.warnings.map(explain)), "wide"],
    [
      t("Actions sent"),
      lines(vehicle.instant_actions.map((each) => `${each.action}: ${each.status}`)),
      "wide",
    ],
    [t("Released"), way([vehicle.node ?? NONE, ...vehicle.base]), "wide"],
    [t("May also be on"), vehicle.also.slice(0, MOST_NODES).join(", "), "wide"],
    [t("Planned"), way(vehicle.horizon), "wide"],
  ];
  return [t("Vehicle"), entries, actions(vehicle, context)];
}

function actions(vehicle, { fleet, geometry }) {
  const about = { vehicle: vehicle.id };
  const unavailable = vehicle.state === "unavailable";
  const gone = () =>
    confirmCommand(
      t("Confirm gone"),
      t("All that {0} holds is given to others. Do this only if it is really off the floor.", vehicle.id),
      { command: "confirm_gone", ...about },
    );
  const settle = action(t("Settle the load"), () => settleLoad(vehicle, geometry.stations));
  const locate = action(t("Say where it stands"), () => locateVehicle(vehicle, [...geometry.levels.keys()]));
  return [
    fleet.calls.some((call) => call.id === vehicle.call && call.unconfirmed) && confirmStop(vehicle.call),
    vehicle.paused
      ? action(t("Resume vehicle"), () => command("resume", about))
      : action(t("Pause vehicle"), () => command("pause", about)),
    vehicle.stray_load && settle,
    unavailable && locate,
    vehicle.in_service && action(t("Take out of service"), () => command("take_out_of_service", about)),
    (!vehicle.in_service || (unavailable && !vehicle.silent)) &&
      action(t("Return to service"), () => command("return_to_service", about)),
    vehicle.silent && action(t("Confirm gone"), gone, { kind: "danger" }),
    h(
      "details.further",
      { key: vehicle.id },
      h("summary", t("More commands")),
      h(
        "footer",
        vehicle.in_service && action(t("Send somewhere"), () => newRound(geometry.stations, vehicle.id)),
        vehicle.may_charge && action(t("Charge now"), () => charge(vehicle)),
        action(t("Instant action"), () => instantAction(vehicle)),
        !vehicle.stray_load && settle,
        !unavailable && locate,
      ),
    ),
  ];
}
