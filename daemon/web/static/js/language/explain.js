// The daemon gives its reasons in English. Those that fit a pattern are shown in Chinese.

import { REASONS } from "./chinese_reasons.js";
import { fill, language } from "./words.js";

const LONGEST = 600;
const MOST_KEPT = 2000;
const known = new Map();

// In a pattern, {} is an id or a number, which stays as it is, and {*} is a further reason.
const PATTERNS = REASONS.map(([english, chinese]) => ({
  shape: new RegExp(
    `^${english.replace(/[.()]/g, "\\$&").replaceAll("{}", "([^;]+?)").replaceAll("{*}", "(.+)")}$`,
  ),
  nested: (english.match(/\{\*?\}/g) ?? []).map((gap) => gap === "{*}"),
  chinese,
}));

export function explain(text) {
  if (!text || language() !== "zh" || text.length > LONGEST) return text ?? "";
  if (known.size > MOST_KEPT) known.clear();
  if (!known.has(text)) known.set(text, translate(text));
  return known.get(text);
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
