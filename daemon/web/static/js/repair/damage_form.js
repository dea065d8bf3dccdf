// The form in which damage is reported, or a report is amended.

import { newId } from "../api.js";
import { h } from "../dom.js";
import { instant } from "../format.js";
import { t } from "../language/words.js";
import { openForm } from "../parts/dialog.js";
import {
  changed,
  moreFields,
  numberField,
  readAmounts,
  readNames,
  readText,
  readTime,
  requireFreeId,
  shownAmounts,
  shownTime,
  textField,
  timeField,
} from "../parts/fields.js";
import { now, store } from "../store.js";
import { coordinates, positionFields, readPosition } from "./position_fields.js";

const CONDITIONS = {
  note: readText,
  earliest: readTime,
  latest: readTime,
  sequence: readNames,
  together: readNames,
  spares: readAmounts,
};

const conditionsOf = (report) => ({
  note: report.note ?? "",
  earliest: shownTime(report.earliest),
  latest: shownTime(report.latest),
  sequence: (report.sequence ?? []).join(", "),
  together: (report.together ?? []).join(", "),
  spares: shownAmounts(report.spares),
});

const workFields = (repair, damage, initial) => [
  h(
    "fieldset.wide",
    h("legend", t("Minutes of work on each damaged part")),
    Object.entries(repair.parts).map(([part, trade], index) =>
      numberField(`${part} · ${trade}`, `part${index}`, { value: damage[part] ?? "" }),
    ),
  ),
  textField(t("Note"), "note", { value: initial.note, maxlength: 500, wide: true }),
  moreFields(
    timeField(t("Begin no sooner than"), "earliest", { value: initial.earliest }),
    timeField(t("Begin no later than"), "latest", { value: initial.latest }),
    textField(t("Trades in sequence, with commas"), "sequence", { value: initial.sequence }),
    textField(t("Trades that begin together"), "together", { value: initial.together }),
    textField(t("Spares used up"), "spares", {
      value: initial.spares,
      placeholder: `${Object.keys(repair.parts)[0]} = 1`,
      wide: true,
    }),
  ),
];

function readDamage(repair, values) {
  const work = Object.keys(repair.parts)
    .map((part, index) => [part, Number(values[`part${index}`])])
    .filter(([, minutes]) => minutes > 0);
  if (!work.length) throw new RangeError(t("Give the minutes for at least one part."));
  return Object.fromEntries(work);
}

/** `place` is the position last clicked on the map, if any. */
export function reportDamage(repair, place = []) {
  const [id, initial] = [newId("report"), conditionsOf({})];
  const fields = () => [
    textField(t("Id"), "id", { value: id, required: true, wide: true }),
    positionFields(repair, place),
    numberField(t("Importance"), "importance", { value: "1", required: true }),
    numberField(t("Due in, minutes"), "due", { max: 1e6, value: "60", required: true }),
    workFields(repair, {}, initial),
  ];
  const message = (values) => ({
    damage: readDamage(repair, values),
    id: requireFreeId(values.id, id, store.state.views.repair.reports),
    at: readPosition(repair, values),
    importance: Number(values.importance),
    due: instant(now() + 60 * values.due),
    ...changed(values, initial, CONDITIONS),
  });
  openForm({ title: t("Report damage"), submit: t("Send report"), path: "damage", fields, message });
}

export function amendReport(repair, report) {
  const initial = { ...conditionsOf(report), due: shownTime(report.due), importance: report.importance };
  const fields = () => [
    positionFields(repair, coordinates(report.at)),
    numberField(t("Importance"), "importance", { value: initial.importance, required: true }),
    timeField(t("Due"), "due", { value: initial.due, required: true }),
    workFields(repair, report.damage, initial),
  ];
  const message = (values) => {
    const [at, damage] = [readPosition(repair, values), readDamage(repair, values)];
    const parts = Object.keys({ ...damage, ...report.damage });
    return {
      id: report.id,
      at: String(coordinates(at)) === String(coordinates(report.at)) ? undefined : at,
      damage: parts.every((part) => damage[part] === report.damage[part]) ? undefined : damage,
      ...changed(values, initial, { ...CONDITIONS, due: readTime, importance: Number }),
    };
  };
  openForm({
    title: t("Change report {0}", report.id),
    submit: t("Change"),
    path: "damage",
    fields,
    message,
  });
}
