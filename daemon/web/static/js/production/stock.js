// Each station's slots and stock.

import { h } from "../dom.js";
import { byId, duration, number, seconds } from "../format.js";
import { t } from "../language/words.js";
import { action, badge, filterBox, meter, panel } from "../parts/controls.js";
import { matching } from "../parts/table.js";
import { now } from "../store.js";
import { newDemand, stocktake } from "./demands.js";

const MOST_PIPS = 8;
const MOST_STATIONS = 100;
const ui = { filter: "" };

function slots({ used, coming, capacity }) {
  const text = `${used}${coming ? `+${coming}` : ""}${capacity == null ? "" : ` / ${capacity}`}`;
  if (capacity == null) return text;
  if (capacity > MOST_PIPS) return meter(used / capacity, text, "busy");
  const pip = (_, place) =>
    h("i.slot", { class: place < used ? "used" : place < used + coming ? "coming" : null });
  return h("span.slots", Array.from({ length: capacity }, pip), h("span", text));
}

function card(station, supply) {
  const line = (label, value) => h("div", { key: label }, h("dt", label), h("dd", value));
  const material = ([name, { stock, slots: own, starved_since: since }]) =>
    line(name, [
      since
        ? badge("bad", "clock", duration(Math.max(0, now() - seconds(since))))
        : h("strong", number(stock)),
      own && slots(own),
    ]);
  const sign = station.starved
    ? badge("bad", "warning", t("Run out"))
    : station.buffer && h("span.muted", t("Buffer"));
  return h(
    "li",
    { key: station.id, class: station.starved ? "starved" : null },
    h(
      "header",
      h("h3", station.id),
      sign,
      action(t("Stocktake"), () => stocktake(station, supply), { kind: "text", "aria-label": t("Stocktake at {0}", station.id) }),
    ),
    h(
      "dl",
      line(station.buffer ? t("Slots") : t("Input"), slots(station.inputs)),
      !station.buffer && line(t("Output"), slots(station.outputs)),
      Object.entries(station.materials).map(material),
    ),
  );
}

export function stock(supply) {
  const found = matching(supply.stations, ui.filter, (station) => [
    station.id,
    ...Object.keys(station.materials),
  ]);
  const stations = found.toSorted((one, other) => byId(one.id, other.id));
  const key = (kind, word) => h("li", h("i.slot", { class: kind }), word);
  return panel(
    "stock",
    t("Slots and stock"),
    [
      filterBox(ui),
      supply.materials.length > 0 &&
        action(t("Ask for material"), () => newDemand(supply), { shape: "plus" }),
    ],
    h(
      "div.scroll",
      { tabindex: 0, role: "group", "aria-label": t("Slots and stock") },
      h(
        "ul.stations",
        stations.slice(0, MOST_STATIONS).map((station) => card(station, supply)),
      ),
      !stations.length && h("p.empty", t("Nothing to show")),
      stations.length > MOST_STATIONS &&
        h("p.empty", t("{0} more. Use the filter to find them.", stations.length - MOST_STATIONS)),
    ),
    h(
      "ul.legend",
      key("used", t("Occupied")),
      key("coming", t("Kept for a load on its way")),
      key(null, t("Free")),
    ),
  );
}
