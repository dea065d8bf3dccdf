// The forms for a new call: one load from a station to another, or a round of stops.

import { newId } from "../api.js";
import { h } from "../dom.js";
import { byId, instant } from "../format.js";
import { t } from "../language/words.js";
import { field, options } from "../parts/controls.js";
import { openForm } from "../parts/dialog.js";
import { now, redraw, store } from "../store.js";

const fleet = () => store.state.views.fleet;
const places = (stations) => [...stations.map((each) => each.id), ...fleet().groups];
const minutes = (name, placeholder) =>
  h("input", { name, type: "number", min: 0, max: 1e6, step: "any", placeholder });
const within = (value) => (value ? instant(now() + 60 * value) : undefined);
const suggestions = (id, names) => h("datalist", { id }, options(names.map((name) => [name])));

export function newCall(stations, origin = "") {
  const station = (name, value) =>
    h(
      "select",
      { name, value, required: true },
      options([["", t("Choose…")], ...places(stations).map((name) => [name])]),
    );
  const fields = () => [
    field(t("From"), station("from", origin)),
    field(t("To"), station("to", "")),
    field(t("Pick up within, minutes"), minutes("latest_pickup", t("At once"))),
  ];
  const message = ({ from, to, latest_pickup }) => ({ from, to, latest_pickup: within(latest_pickup) });
  openCallForm(t("New call"), "", fields, message);
}

export function newRound(stations, vehicle = "") {
  const rows = [0];
  const change = (edit) => () => {
    edit();
    redraw();
  };
  const stop = (row) => [
    field(
      t("Stop {0}: station or node", row + 1),
      h("input", { name: `place${row}`, list: "places", required: true, maxlength: 200 }),
    ),
    field(
      t("Action {0}", row + 1),
      h("input", { name: `action${row}`, list: "actions", maxlength: 200, placeholder: t("Only go there") }),
    ),
    h("label.check.wide", h("input", { name: `confirm${row}`, type: "checkbox" }), t("Wait for a confirmation")),
  ];
  const fields = () =>
    h(
      "div.fields.wide",
      suggestions("places", places(stations)),
      suggestions("actions", ["pick", "drop", "waitForTrigger", "startCharging"]),
      rows.map(stop),
      h("button", { type: "button", onclick: change(() => rows.push(rows.length)) }, t("Add a stop")),
      rows.length > 1 && h("button", { type: "button", onclick: change(() => rows.pop()) }, t("Remove the last stop")),
    );
  const message = (values) => ({
    stops: rows.map((row) => {
      const place = values[`place${row}`].trim();
      return {
        [places(stations).includes(place) ? "station" : "node"]: place,
        action: values[`action${row}`].trim() || undefined,
        confirm: `confirm${row}` in values,
      };
    }),
  });
  openCallForm(t("New round"), vehicle, fields, message);
}

/** Adds what any call may say to the fields and the message of its stops. */
function openCallForm(title, vehicle, ownFields, ownMessage) {
  const id = newId("call");
  const vehicles = fleet().vehicles.map((each) => each.id).sort(byId);
  const fields = () => [
    ownFields(),
    field(t("Finish within, minutes"), minutes("latest_drop")),
    field(
      t("Priority"),
      h(
        "select",
        { name: "priority" },
        options([["1", t("1, normal")], ["2"], ["3"], ["4", t("4, most urgent")]]),
      ),
    ),
    field(
      t("Vehicle"),
      h("select", { name: "vehicle", value: vehicle }, options([["", t("Any")], ...vehicles.map((name) => [name])])),
    ),
    field(t("Label of the load"), h("input", { name: "load", maxlength: 200 })),
    field(t("Size"), h("input", { name: "size", type: "number", min: 0, step: "any", placeholder: 1 })),
    field(t("After call"), h("input", { name: "after", maxlength: 200 })),
    field(t("Id"), h("input", { name: "id", value: id, required: true, maxlength: 200 })),
  ];
  const message = (values) => {
    // The daemon would take it for a repeat, and move nothing.
    if (values.id !== id && fleet().calls.some((call) => call.id === values.id && call.state !== "rejected")) {
      throw new RangeError(t("This id is taken."));
    }
    return {
      id: values.id,
      ...ownMessage(values),
      priority: Number(values.priority),
      latest_drop: within(values.latest_drop),
      vehicle: values.vehicle || undefined,
      load: values.load ? { id: values.load } : undefined,
      size: values.size ? Number(values.size) : undefined,
      after: values.after ? [values.after] : undefined,
    };
  };
  openForm({ title, submit: t("Create call"), path: "calls", fields, message });
}
