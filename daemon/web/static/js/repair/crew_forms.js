// The forms in which the command post passes on what a crew says by radio, or lets a new crew join.

import { h } from "../dom.js";
import { t } from "../language/words.js";
import { openForm } from "../parts/dialog.js";
import {
  checkField,
  choiceField,
  numberField,
  readAmounts,
  readTime,
  requireFreeId,
  shownAmounts,
  shownTime,
  textField,
  timeField,
} from "../parts/fields.js";
import { redraw } from "../store.js";
import { coordinates, positionFields, readPosition } from "./position_fields.js";
import { trades } from "./states.js";

const topic = (crew) => `crews/${encodeURIComponent(crew)}/state`;

/** What the crew may say now. Each is {label, message(values), fields?}. */
function sayings(repair, crew) {
  const [stop] = crew.stops;
  const plain = (label, state, report) => ({ label, message: () => ({ state, report }) });
  return [
    stop && stop.state !== "working" && plain(t("It has begun {0}", stop.report), "began", stop.report),
    stop && plain(t("It has finished {0}", stop.report), "finished", stop.report),
    stop && {
      label: t("Running late"),
      fields: () => numberField(t("Minutes behind, in all"), "minutes", { required: true }),
      message: ({ minutes }) => ({ state: "late", minutes: Number(minutes) }),
    },
    crew.state === "unavailable"
      ? plain(t("It is back"), "back")
      : plain(t("It is unavailable"), "unavailable"),
    {
      label: t("It is somewhere else"),
      fields: () => positionFields(repair, coordinates(crew.at)),
      message: (values) => ({ at: readPosition(repair, values) }),
    },
    {
      label: t("Its shift ends at another time"),
      fields: () => timeField(t("End of shift"), "until", { value: shownTime(crew.until), required: true }),
      message: ({ until }) => ({ until: readTime(until) }),
    },
    stop && {
      label: t("A part is missing"),
      fields: () => choiceField(t("Which part is missing?"), "part", stop.parts),
      message: ({ part }) => ({ state: "lacks", part, report: stop.report }),
    },
    crew.stock && {
      label: t("It has counted its spares"),
      fields: () =>
        textField(t("Spares"), "stock", { value: shownAmounts(crew.stock), required: true, wide: true }),
      message: ({ stock }) => ({ state: "stocked", stock: readAmounts(stock) }),
    },
  ].filter(Boolean);
}

export function speakFor(repair, crew) {
  const all = sayings(repair, crew);
  let chosen = all[0];
  const onchange = (event) => {
    chosen = all[event.target.selectedIndex];
    redraw();
  };
  const fields = () => [
    choiceField(
      t("What the crew says"),
      "saying",
      all.map(({ label }) => label),
      { onchange, wide: true },
    ),
    chosen.fields && h("div.fields.wide", { key: chosen.label }, chosen.fields()),
  ];
  const message = (values) => chosen.message(values);
  openForm({ title: t("Speak for {0}", crew.id), submit: t("Send"), path: topic(crew.id), fields, message });
}

export function addCrew(repair, place) {
  const all = trades(repair);
  const fields = () => [
    textField(t("Id"), "id", { required: true }),
    timeField(t("End of shift"), "until"),
    positionFields(repair, place),
    h(
      "fieldset.wide",
      h("legend", t("Trade")),
      all.map((trade, index) => checkField(trade, `trade${index}`)),
    ),
  ];
  const message = (values) => {
    requireFreeId(values.id, null, repair.crews);
    const own = all.filter((_, index) => `trade${index}` in values);
    if (!own.length) throw new RangeError(t("Choose at least one trade."));
    return { trades: own, at: readPosition(repair, values), until: readTime(values.until) };
  };
  openForm({ title: t("Add a crew"), path: (values) => topic(values.id), fields, message });
}
