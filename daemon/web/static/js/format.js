// Times and numbers as they are shown. Clock times are in the viewer's zone.

import { t } from "./language/words.js";

export const NONE = "–";
const two = (value) => String(value).padStart(2, "0");

export const seconds = (instant) => Date.parse(instant) / 1000;
export const instant = (time) => new Date(time * 1000).toISOString();

export function clock(time, withSeconds = true) {
  const date = new Date(time * 1000);
  return `${two(date.getHours())}:${two(date.getMinutes())}${withSeconds ? `:${two(date.getSeconds())}` : ""}`;
}

export function day(time) {
  const date = new Date(time * 1000);
  return `${two(date.getMonth() + 1)}-${two(date.getDate())}`;
}

/** With the date, unless that is today's. */
export function dayAndClock(time, withSeconds = true) {
  const date = new Date(time * 1000);
  if (date.toDateString() === new Date().toDateString()) return clock(time, withSeconds);
  const year = date.getFullYear() === new Date().getFullYear() ? "" : `${date.getFullYear()}-`;
  return `${year}${day(time)} ${clock(time, false)}`;
}

export const dayAndClockOf = (text) => (text ? dayAndClock(seconds(text)) : NONE);

export const clockOf = (text) => (text ? clock(seconds(text)) : NONE);

/** To the minute, and with the date unless it is today's. */
export const shortTime = (text) => dayAndClock(seconds(text), false);

const numbers = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });
export const number = (value) => (value == null ? NONE : numbers.format(value));

export function duration(length) {
  if (length == null) return NONE;
  if (length < 99.5) return t("{0} s", Math.round(length));
  if (length < 5970) return t("{0} min", Math.round(length / 60));
  return t("{0} h", (length / 3600).toFixed(1));
}

export const byId = new Intl.Collator("en", { numeric: true }).compare;

/** Round values for an axis, about `count` of them. */
export function ticks(low, high, count) {
  const rough = (high - low) / count;
  const unit = 10 ** Math.floor(Math.log10(rough));
  return multiples(low, high, unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough));
}

export function multiples(low, high, step) {
  const first = Math.ceil(low / step);
  return Array.from(
    { length: Math.floor(high / step) - first + 1 },
    (_, place) => (first + place) * step + 0,
  );
}
