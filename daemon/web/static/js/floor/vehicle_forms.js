// The forms for one vehicle: where it stands, what it holds, how far it charges, and instant actions.

import { h } from "../dom.js";
import { t } from "../language/words.js";
import { commandForm } from "../parts/dialog.js";
import {
  choiceField,
  moreFields,
  numberField,
  readNumber,
  readParameters,
  readText,
  suggestions,
  textField,
} from "../parts/fields.js";

const USUAL_ACTIONS = [
  "trigger",
  "retry",
  "stateRequest",
  "factsheetRequest",
  "logReport",
  "startHibernation",
  "stopHibernation",
];

export function locateVehicle(vehicle, levels) {
  const fields = () => [
    h("p.wide", t("All other floor that {0} holds is given to others. Look before you say so.", vehicle.id)),
    textField(t("Node"), "node", { wide: true }),
    moreFields(
      numberField(t("Or x, metres"), "x", { min: null }),
      numberField(t("y, metres"), "y", { min: null }),
      numberField(t("Heading, degrees"), "theta", { min: -180, max: 180 }),
      levels.length > 1 && choiceField(t("Level"), "map", levels, { value: vehicle.map }),
    ),
  ];
  const message = ({ node, x, y, theta, map }) => ({
    vehicle: vehicle.id,
    node: readText(node),
    x: readNumber(x),
    y: readNumber(y),
    theta: theta ? (theta * Math.PI) / 180 : undefined,
    map: readText(node) ? undefined : map,
  });
  commandForm("locate_vehicle", t("Say where it stands"), fields, message, {
    submit: t("It stands there"),
    danger: true,
  });
}

export function settleLoad(vehicle, stations) {
  const fates = [
    ["", t("It has been taken off")],
    ...stations.map(({ id }) => [id, t("Take it to {0}", id)]),
  ];
  const loads = vehicle.loads
    .toSorted((one, other) => other.stray - one.stray)
    .map((load) => load.id || load.call);
  const fields = () => [
    loads.length > 1 && choiceField(t("Which one"), "load", loads),
    choiceField(t("Load"), "to", fates),
  ];
  const message = ({ load, to }) => ({ vehicle: vehicle.id, load: readText(load), to: readText(to) });
  commandForm("settle_load", t("Settle the load"), fields, message);
}

export function charge(vehicle) {
  const fields = () =>
    numberField(t("Up to, per cent"), "level", { min: 1, max: 100, placeholder: t("Full") });
  const message = ({ level }) => ({ vehicle: vehicle.id, level: readNumber(level) });
  commandForm("charge_vehicle", t("Charge now"), fields, message);
}

export function instantAction(vehicle) {
  const fields = () => [
    h("p.wide.muted", t("It is sent to {0} once, and the daemon goes on with its own plan.", vehicle.id)),
    suggestions("instant", USUAL_ACTIONS),
    textField(t("Action"), "action", { list: "instant", required: true }),
    textField(t("Parameters, as JSON"), "parameters", { maxlength: 2000 }),
  ];
  const message = ({ action, parameters }) => ({
    vehicle: vehicle.id,
    action: action.trim(),
    parameters: readParameters(parameters),
  });
  commandForm("instant_action", t("Instant action"), fields, message, { submit: t("Send") });
}
