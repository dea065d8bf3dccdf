// The forms for a new call: one load from a station to another, or a round of stops.

import { newId } from "../api.js";
import { byId, instant } from "../format.js";
import { t } from "../language/words.js";
import { openForm } from "../parts/dialog.js";
import {
  checkField,
  choiceField,
  growingRows,
  moreFields,
  numberField,
  priorityField,
  readNames,
  readNumber,
  readParameters,
  readText,
  requireFreeId,
  suggestions,
  textField,
} from "../parts/fields.js";
import { now, store } from "../store.js";

const fleet = () => store.state.views.fleet;
const places = (stations) => [...stations.map((each) => each.id), ...fleet().groups];
const minutesField = (label, name, placeholder) => numberField(label, name, { max: 1e6, placeholder });
const fromNow = (minutes) => (minutes ? instant(now() + 60 * minutes) : undefined);

export function newCall(stations, origin = "") {
  const entries = () => [["", t("Choose…")], ...places(stations)];
  const fields = () => [
    choiceField(t("From"), "from", entries(), { value: origin, required: true }),
    choiceField(t("To"), "to", entries(), { required: true }),
  ];
  openCallForm(t("New call"), "", fields, ({ from, to }) => ({ from, to }));
}

export function newRound(stations, vehicle = "") {
  const rows = [0];
  const stop = (row) => [
    textField(t("Stop {0}: station or node", row + 1), `place${row}`, {
      list: "places",
      required: true,
      wide: true,
    }),
    textField(t("Action {0}", row + 1), `action${row}`, { list: "actions", placeholder: t("Only go there") }),
    textField(t("Parameters, as JSON"), `parameters${row}`, { maxlength: 2000 }),
    checkField(t("Wait for a confirmation"), `confirm${row}`),
  ];
  const fields = () => [
    suggestions("places", places(stations)),
    suggestions("actions", ["pick", "drop", "waitForTrigger", "startCharging"]),
    growingRows(rows, stop, t("Add a stop"), t("Remove the last stop")),
  ];
  const message = (values) => ({
    stops: rows.map((row) => {
      const place = values[`place${row}`].trim();
      return {
        [places(stations).includes(place) ? "station" : "node"]: place,
        action: readText(values[`action${row}`]),
        parameters: readParameters(values[`parameters${row}`]),
        confirm: `confirm${row}` in values,
      };
    }),
  });
  openCallForm(t("New round"), vehicle, fields, message);
}

/** Adds what any call may say to the fields and the message of its stops. */
function openCallForm(title, vehicle, ownFields, ownMessage) {
  const id = newId("call");
  const distinct = (field) =>
    [...new Set(fleet().vehicles.map((each) => each[field]))].filter(Boolean).sort(byId);
  const [vehicles, types] = [distinct("id"), distinct("type")];
  const fields = () => [
    ownFields(),
    minutesField(t("Pick up within, minutes"), "latest_pickup", t("At once")),
    priorityField(),
    choiceField(t("Vehicle"), "vehicle", [["", t("Any")], ...vehicles], { value: vehicle }),
    textField(t("Id"), "id", { value: id, required: true }),
    moreFields(
      minutesField(t("Ready in, minutes"), "release", t("At once")),
      minutesField(t("Finish within, minutes"), "latest_drop"),
      choiceField(t("Type of vehicle"), "vehicle_type", [["", t("Any")], ...types]),
      textField(t("After calls, with commas"), "after", { maxlength: 2000 }),
      textField(t("Label of the load"), "load"),
      textField(t("Type of the load"), "load_type"),
      numberField(t("Size"), "size", { placeholder: 1 }),
      numberField(t("Weight, kg"), "weight"),
    ),
  ];
  const message = (values) => {
    const load = {
      id: readText(values.load),
      type: readText(values.load_type),
      weight: readNumber(values.weight),
    };
    return {
      id: requireFreeId(values.id, id, fleet().calls),
      ...ownMessage(values),
      priority: Number(values.priority),
      release: fromNow(values.release),
      latest_pickup: fromNow(values.latest_pickup),
      latest_drop: fromNow(values.latest_drop),
      vehicle: readText(values.vehicle),
      vehicle_type: readText(values.vehicle_type),
      load: Object.values(load).some((value) => value !== undefined) ? load : undefined,
      size: readNumber(values.size),
      after: readNames(values.after),
    };
  };
  openForm({ title, submit: t("Create call"), path: "calls", fields, message });
}
