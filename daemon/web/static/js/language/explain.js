// A reason is put into Chinese by its code. A reply or an error has none, and is matched by pattern.

import { REASONS } from "./chinese_reasons.js";
import { WORDING } from "./wording.js";
import { fill, language } from "./words.js";

const LONGEST = 600;
const MOST_KEPT = 2000;
const known = new Map();

// In a pattern, {} is an id or a number, which stays as it is. {word} and {*}, a further sentence, are translated.
const GAPS = { "{}": "([^;]+?)", "{word}": "(\\w+)", "{*}": "(.+)" };
const GAP = /\{(?:word|\*|)\}/g;
const ownLength = ([english]) => english.replace(GAP, "").length;

// The one with the most words of its own is tried first.
const PATTERNS = REASONS.toSorted((one, other) => ownLength(other) - ownLength(one)).map(
  ([english, chinese]) => ({
    shape: new RegExp(`^${english.replace(/[.()[\]]/g, "\\$&").replace(GAP, (gap) => GAPS[gap])}$`),
    nested: (english.match(GAP) ?? []).map((gap) => gap !== "{}"),
    chinese,
  }),
);

/** Takes a status or a view with `reason` and `code`, or a sentence. */
export function explain(item) {
  if (item?.code && item.code !== "recorded" && language() === "zh") return worded(item);
  const text = typeof item === "string" ? item : item?.reason;
  if (!text || language() !== "zh" || text.length > LONGEST) return text ?? "";
  if (known.size > MOST_KEPT) known.clear();
  if (!known.has(text)) known.set(text, translate(text));
  return known.get(text);
}

function worded({ code, subjects, causes }) {
  const behind = (causes ?? []).map(worded).join("；");
  return WORDING[code].replace(/\{(\d|causes)\}/g, (_, gap) => (gap === "causes" ? behind : subjects[gap]));
}

function translate(text) {
  for (const { shape, nested, chinese } of PATTERNS) {
    const values = shape.exec(text)?.slice(1);
    if (values)
      return fill(
        chinese,
        values.map((value, place) => (nested[place] ? translate(value) : value)),
      );
  }
  const clauses = text.split("; ");
  return clauses.length > 1 ? clauses.map(translate).join("；") : text;
}
