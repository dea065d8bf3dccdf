// Demands for material as a list, the form for a new one, and the form for a station's stocktake.

import { newId } from "../api.js";
import { h } from "../dom.js";
import { explain } from "../language/explain.js";
import { t } from "../language/words.js";
import { meter, stateBadge } from "../parts/controls.js";
import { openForm } from "../parts/dialog.js";
import {
  choiceField,
  numberField,
  priorityField,
  readNumber,
  readText,
  readTime,
  requireFreeId,
  textField,
  timeField,
} from "../parts/fields.js";
import { store } from "../store.js";

const states = () => ({
  open: ["busy", "arrow", t("Under way")],
  done: ["good", "check", t("Done")],
  failed: ["bad", "cross", t("Failed")],
  rejected: ["bad", "cross", t("Rejected")],
});

const demandBadge = (demand) => stateBadge(states(), demand.state);
const progress = ({ delivered, calls }) =>
  meter(delivered / (calls.length || 1), `${delivered}/${calls.length}`, "busy");

export const demandList = (supply) => ({
  rows: supply.demands,
  words: (demand) => [demand.id, states()[demand.state][2], explain(demand)],
  columns: [
    [t("Demand"), (demand) => demand.id],
    [t("State"), demandBadge],
    [t("Loads delivered"), progress],
  ],
});

export function aboutDemand(demand) {
  const entries = [
    [t("State"), demandBadge(demand)],
    [t("Loads delivered"), progress(demand)],
    [t("Calls"), demand.calls.join(", "), "wide"],
    [t("Reason"), explain(demand), "wide"],
  ];
  return [t("Demand"), entries, null];
}

const quantityFields = (legend, materials, placeholder = () => null) =>
  h(
    "fieldset.wide",
    h("legend", legend),
    materials.map((name, index) => numberField(name, `material${index}`, { placeholder: placeholder(name) })),
  );

function readQuantities(values, materials) {
  const typed = materials.map((name, index) => [name, readNumber(values[`material${index}`])]);
  return Object.fromEntries(typed.filter(([, quantity]) => quantity !== undefined));
}

export function newDemand({ materials, carriers }) {
  const id = newId("demand");
  const stations = [["", t("Choose…")], ...store.layout.stations.map((station) => station.id)];
  const fields = () => [
    choiceField(t("Station"), "station", stations, { required: true }),
    textField(t("Id"), "id", { value: id, required: true }),
    quantityFields(t("Quantity of each material"), materials),
    choiceField(t("Carrier"), "carrier", [["", t("Any")], ...carriers]),
    priorityField("2"),
    timeField(t("Needed by"), "needed_by"),
  ];
  const message = (values) => {
    const wanted = Object.entries(readQuantities(values, materials)).filter(([, quantity]) => quantity > 0);
    if (!wanted.length) throw new RangeError(t("Give the quantity of at least one material."));
    return {
      id: requireFreeId(values.id, id, store.state.views.supply.demands),
      station: values.station,
      materials: Object.fromEntries(wanted),
      carrier: readText(values.carrier),
      priority: Number(values.priority),
      needed_by: readTime(values.needed_by),
    };
  };
  openForm({ title: t("Ask for material"), submit: t("Send"), path: "materials", fields, message });
}

export function stocktake(station, { materials }) {
  const fields = () => [
    h("p.wide.muted", t("What you count overrules the daemon's books. An empty field changes nothing.")),
    numberField(t("Loads in the input slots"), "inputs", { step: 1, placeholder: station.inputs.used }),
    !station.buffer &&
      numberField(t("Loads in the output slots"), "outputs", { step: 1, placeholder: station.outputs.used }),
    materials.length > 0 && quantityFields(t("Stock"), materials, (name) => station.materials[name]?.stock),
  ];
  const message = (values) => ({
    inputs: readNumber(values.inputs),
    outputs: readNumber(values.outputs),
    stock: readQuantities(values, materials),
  });
  const path = `stations/${encodeURIComponent(station.id)}/state`;
  openForm({ title: t("Stocktake at {0}", station.id), submit: t("Send"), path, fields, message });
}
