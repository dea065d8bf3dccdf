// The controls of forms, and how their values are read. An empty value is left out of the message.

import { h } from "../dom.js";
import { instant, seconds } from "../format.js";
import { t } from "../language/words.js";
import { redraw } from "../store.js";

const field = (label, control, wide) =>
  h("label.field", { class: wide && "wide" }, h("span", label), control);
const options = (entries) =>
  entries.map((entry) => {
    const [value, label] = [entry].flat();
    return h("option", { key: value, value }, label ?? value);
  });

export const textField = (label, name, { wide, ...props } = {}) =>
  field(label, h("input", { name, maxlength: 200, ...props }), wide);

export const numberField = (label, name, props = {}) =>
  field(label, h("input", { name, type: "number", min: 0, step: "any", ...props }));

export const timeField = (label, name, props = {}) =>
  field(label, h("input", { name, type: "datetime-local", ...props }));

/** An entry is a value, or [value, label]. */
export const choiceField = (label, name, entries, { wide, ...props } = {}) =>
  field(label, h("select", { name, ...props }, options(entries)), wide);

export const checkField = (label, name) =>
  h("label.check.wide", h("input", { name, type: "checkbox" }), label);

/** For a text field whose `list` is this id. */
export const suggestions = (id, names) => h("datalist", { id }, options(names));

/** Folded away, since most messages need none of these. */
export const moreFields = (...fields) =>
  h("details.wide", { key: "more" }, h("summary", t("More options")), h("div.fields", fields));

export const priorityField = (value = "1") =>
  choiceField(t("Priority"), "priority", [["1", t("1, normal")], "2", "3", ["4", t("4, most urgent")]], {
    value,
  });

/** Rows of fields that the user adds and removes. `rows` holds their numbers, from 0. */
export function growingRows(rows, row, addLabel, removeLabel) {
  const button = (label, edit) => {
    const onclick = () => {
      edit();
      redraw();
    };
    return h("button", { type: "button", onclick }, label);
  };
  return h(
    "div.fields.wide",
    { key: "rows" },
    rows.map(row),
    h(
      "footer.wide",
      rows.length > 1 && button(removeLabel, () => rows.pop()),
      button(addLabel, () => rows.push(rows.length)),
    ),
  );
}

/** As a time field holds it: to the minute, in the viewer's zone. */
export const toLocal = (time) => instant(time - 60 * new Date(time * 1000).getTimezoneOffset()).slice(0, 16);
export const shownTime = (text) => (text ? toLocal(seconds(text)) : "");

export const readTime = (text) => (text ? instant(seconds(text)) : undefined);
export const readNumber = (text) => (text ? Number(text) : undefined);
export const readText = (text) => text?.trim() || undefined;

/** Separated by commas, which may be Chinese ones. */
export function readNames(text = "") {
  const names = text
    .split(/[,，、]/)
    .map((name) => name.trim())
    .filter(Boolean);
  return names.length ? names : undefined;
}

export const shownAmounts = (amounts) =>
  Object.entries(amounts ?? {})
    .map(([name, amount]) => `${name} = ${amount}`)
    .join(", ");

/** `M1 = 90, M2 = 120` as an object. */
export function readAmounts(text) {
  const pairs = readNames(text)?.map((pair) => {
    const [, name, amount] = pair.match(/^(.+?)\s*[=＝:：]\s*(\d+\.?\d*)$/) ?? [];
    if (!name) throw new RangeError(t("Expected a name, = and a number, but found: {0}", pair));
    return [name, Number(amount)];
  });
  return pairs && Object.fromEntries(pairs);
}

export function readParameters(text) {
  if (!text?.trim()) return undefined;
  try {
    const parameters = JSON.parse(text);
    if (parameters?.constructor === Object) return parameters;
  } catch {
    // The error below says what is expected.
  }
  throw new RangeError(t("Give the parameters as a JSON object, such as {0}", '{"height": 1.2}'));
}

/** The values that differ from those that the form began with, so that an amendment touches nothing else. */
export function changed(values, initial, readers) {
  const edited = Object.keys(readers).filter(
    (name) => name in values && values[name] !== String(initial[name]),
  );
  return Object.fromEntries(edited.map((name) => [name, readers[name](values[name]) ?? null]));
}

/** The daemon would take a used id for a repeat or an amendment. `own` is the one that the form began with. */
export function requireFreeId(id, own, rows) {
  if (id !== own && rows.some((row) => row.id === id && row.state !== "rejected"))
    throw new RangeError(t("This id is taken."));
  return id;
}
