// Bars against the clock, with a line at the present.

import { h } from "../dom.js";
import { clock, day, dayAndClock, multiples } from "../format.js";
import { t } from "../language/words.js";

const STEPS = [5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600, 43200, 86400];
const MOST_ROWS = 120;
const PHONE_PIXELS = 700;
const SHORTEST_SECONDS = 30;

/** From a little before now to the end of the last bar. It changes in steps, so that the chart stays calm. */
function span(rows, now, zoom) {
  let last = now + SHORTEST_SECONDS;
  for (const row of rows) for (const bar of row.bars) if (!bar.backdrop) last = Math.max(last, bar.to);
  const ahead = 2 ** (Math.ceil(2 * Math.log2(last - now)) / 2) / zoom;
  return [now - ahead / 3, now + ahead];
}

/** A row is {id, label, bars, kind?, onclick?, selected?}; a bar is {from, to, kind, title, text?, onclick?},
 * with `backdrop` if the chart need not reach its end, and `open` if that is not known. */
export function gantt(label, rows, now, zoom = 1) {
  const [from, to] = span(rows, now, zoom);
  const share = (time) => (100 * (Math.min(Math.max(time, from), to) - from)) / (to - from);
  const at = (time) => ({ left: `${share(time).toFixed(2)}%` });
  const most = innerWidth <= PHONE_PIXELS ? 3 : 7;
  const step =
    STEPS.find((each) => (to - from) / each <= most) ?? 86400 * Math.ceil((to - from) / 86400 / most);
  const zone = 60 * new Date(now * 1000).getTimezoneOffset();
  const times = multiples(from - zone + step / 4, to - zone - step / 4, step).map((time) => time + zone);
  const tickText = (time) =>
    step < 86400 && (step < 3600 || (time - zone) % 86400) ? clock(time, step < 60) : day(time);

  const bar = (each) => {
    const title = each.open ? each.title : `${each.title} ${dayAndClock(each.from)}–${dayAndClock(each.to)}`;
    const style = { ...at(each.from), width: `${(share(each.to) - share(each.from)).toFixed(2)}%` };
    return h(
      "span.span",
      { class: each.kind, style, title, role: "img", "aria-label": title, onclick: each.onclick },
      each.text,
    );
  };
  const line = (row) =>
    h(
      "div.row",
      { key: row.id, class: `${row.kind ?? ""} ${row.selected ? "selected" : ""}`, onclick: row.onclick },
      h("div.name", { title: row.label }, row.onclick && row.label ? h("button.text", row.label) : row.label),
      h(
        "div.track",
        row.bars.filter((each) => each.to > from && each.from < to && each.to > each.from).map(bar),
      ),
    );
  const axis = h(
    "div.row.axis",
    h("div.name"),
    h(
      "div.track",
      times.map((time) => h("span", { style: at(time) }, tickText(time))),
    ),
  );
  const rules = h(
    "div.rules",
    times.map((time) => h("i", { style: at(time) })),
    h("i.now", { style: at(now) }),
  );
  return h(
    "div.scroll",
    { tabindex: 0, role: "group", "aria-label": label },
    h("div.gantt", axis, rules, rows.slice(0, MOST_ROWS).map(line)),
    !rows.length && h("p.empty", t("Nothing to show")),
    rows.length > MOST_ROWS && h("p.empty", t("{0} more are not shown.", rows.length - MOST_ROWS)),
  );
}

/** `entries` are [kind, word]. */
export const ganttLegend = (entries) =>
  h(
    "ul.legend",
    entries.map(([kind, word]) => h("li", h("i.span", { class: kind }), word)),
  );
