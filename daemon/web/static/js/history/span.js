// The span of time that the history shows, and the controls that choose it. Times are in the viewer's zone.

import { h } from "../dom.js";
import { clock, day, instant } from "../format.js";
import { t } from "../language/words.js";
import { choices } from "../parts/controls.js";
import { now, redraw } from "../store.js";

const [MINUTE, HOUR, DAY] = [60, 3600, 86400];
const LENGTHS = { hour: HOUR, shift: 8 * HOUR, day: DAY, week: 7 * DAY, month: 30 * DAY };
const ui = { preset: "shift", from: 0, until: 0 };

/** A preset moves with the clock, a minute at a time. */
export function span() {
  if (!ui.preset) return { from: ui.from, until: ui.until };
  if (ui.preset === "yesterday") return { from: midnight(-1), until: midnight(0) };
  const until = (Math.floor(now() / MINUTE) + 1) * MINUTE;
  return { from: until - LENGTHS[ui.preset], until };
}

function midnight(days) {
  const date = new Date(now() * 1000);
  return new Date(date.getFullYear(), date.getMonth(), date.getDate() + days) / 1000;
}

export function setSpan(from, until) {
  if (!(from >= 0 && until > from && until < 3e10)) return;
  Object.assign(ui, { preset: null, from, until });
  redraw();
}

export const spanQuery = ({ from, until } = span()) => `from=${instant(from)}&until=${instant(until)}`;
export const stamp = (time, withSeconds = false) => `${day(time)} ${clock(time, withSeconds)}`;
export const local = (time) => `${new Date(time * 1000).getFullYear()}-${day(time)}T${clock(time, false)}`;

export function spanControls() {
  const { from, until } = span();
  const length = until - from;
  const presets = [
    ["hour", t("{0} h", 1)],
    ["shift", t("{0} h", 8)],
    ["day", t("{0} h", 24)],
    ["yesterday", t("Yesterday")],
    ["week", t("{0} days", 7)],
    ["month", t("{0} days", 30)],
  ];
  const move = (label, sign, steps) =>
    h(
      "button.square",
      {
        title: label,
        "aria-label": label,
        disabled: steps > 0 && until >= now(),
        onclick: () => setSpan(from + steps * length, until + steps * length),
      },
      sign,
    );
  const end = (label, time, set) =>
    h("input", {
      type: "datetime-local",
      "aria-label": label,
      value: local(time),
      onchange: (event) => set(new Date(event.target.value) / 1000),
    });
  return [
    choices(t("Span"), ui, "preset", presets),
    h(
      "div.ends",
      move(t("Earlier"), "‹", -1),
      // An end that passes the other takes it along.
      end(t("Beginning"), from, (time) => setSpan(time, time < until ? until : time + length)),
      end(t("End of the span"), until, (time) => setSpan(time > from ? from : time - length, time)),
      move(t("Later"), "›", 1),
    ),
  ];
}
