// The charts over time. Pointing at a step gives its figures, and a click narrows the span to it.

import { h } from "../dom.js";
import { clock, day, number, seconds, ticks } from "../format.js";
import { t } from "../language/words.js";
import { panel } from "../parts/controls.js";
import { redraw } from "../store.js";
import { setSpan, stamp } from "./span.js";
import { KINDS, groupTitle, percent, sum, useStates } from "./states.js";

const FEWEST_SLOTS = 12;
const ui = { pointed: null };

export function charts(summary, kind) {
  const { group } = KINDS[kind];
  const work = (point) => point.work[kind] ?? { done: 0, late: 0, wait: null };
  const share = (state) => (point) => {
    const own = point.use[group] ?? {};
    return (own[state] ?? 0) / (sum(Object.values(own)) || 1);
  };
  const longest = Math.max(0, ...summary.series.map((point) => work(point).wait));
  const unit = longest > 7200 ? 3600 : longest > 180 ? 60 : 1;
  const step = stepName(summary.step);
  const unitWord = { 1: t("{0} s", ""), 60: t("{0} min", ""), 3600: t("{0} h", "") }[unit];
  return [
    chart(summary, "throughput", t("Done, in steps of {0}", step), number, [
      ["busy", t("In time"), (point) => work(point).done - work(point).late],
      ["warn", t("Late"), (point) => work(point).late],
    ]),
    chart(summary, "waits", t("Mean wait"), (value) => number(+value.toFixed(1)) + unitWord, [
      ["series-2", t("Wait"), (point) => work(point).wait / unit],
    ]),
    chart(
      summary,
      "use",
      t("{0}: share of time", groupTitle(group)),
      percent,
      useStates(group).map(([state, tone, word]) => [tone, word, share(state)]),
      1,
    ),
  ];
}

function stepName(step) {
  if (step < 3600) return t("{0} min", step / 60);
  return step <= 86400 ? t("{0} h", step / 3600) : t("{0} days", step / 86400);
}

/** `layers` are [class, word, value(point)], stacked from the bottom. */
function chart({ series, step }, name, title, format, layers, ceiling) {
  const slots = Math.max(series.length, FEWEST_SLOTS);
  const stacks = series.map((point) => layers.map(([, , value]) => value(point)));
  const top = ceiling ?? 1.05 * Math.max(3, ...stacks.map(sum));
  const gap = slots > 100 ? 0 : 0.08;
  const box = (slot, low, height) =>
    `M${slot + gap} ${100 - (100 * low) / top}h${1 - 2 * gap}v${(-100 * height) / top}h${2 * gap - 1}z`;
  const bars = (layer) =>
    stacks.map((stack, slot) => (stack[layer] ? box(slot, sum(stack.slice(0, layer)), stack[layer]) : "")).join("");
  const unrecorded = series.map((point, slot) => (point.recorded ? "" : `M${slot} 0h1v100h-1z`)).join("");
  const slotAt = ({ clientX, currentTarget }) => {
    const { left, width } = currentTarget.getBoundingClientRect();
    return Math.floor(((clientX - left) / width) * slots);
  };
  const point = (slot) => {
    ui.pointed = slot;
    redraw();
  };
  const pointed = series[ui.pointed];
  const gestures = {
    onpointermove: (event) => point(slotAt(event)),
    onpointerdown: (event) => point(slotAt(event)),
    onpointerleave: (event) => event.pointerType === "mouse" && point(null),
    // A finger cannot hover, so its tap only points.
    onclick: (event) => event.pointerType !== "touch" && narrow(series[slotAt(event)], step),
  };
  return panel(
    `chart.${name}`,
    title,
    pointed && h("span.muted", stamp(seconds(pointed.from)), !pointed.recorded && ` · ${t("Not recorded")}`),
    h(
      "div.plot",
      gestures,
      ticks(0, top, 3).map((value) => h("span.level", { key: "level", style: { bottom: `${(100 * value) / top}%` } }, h("span", format(value)))),
      h(
        "svg",
        { viewBox: `0 0 ${slots} 100`, preserveAspectRatio: "none", role: "img", "aria-label": title },
        h("path.unrecorded", { d: unrecorded }),
        layers.map(([tone], layer) => h("path.layer", { class: tone, d: bars(layer) })),
        pointed && h("rect.halo", { x: ui.pointed, y: 0, width: 1, height: 100 }),
      ),
      timeMarks(series, step, slots),
    ),
    h(
      "ul.legend",
      layers.map(([tone, word, value]) =>
        h("li", h("i.swatch", { class: tone }), word, pointed && h("strong", format(value(pointed)))),
      ),
    ),
  );
}

function narrow(point, step) {
  if (!point || step <= 60) return;
  ui.pointed = null;
  setSpan(seconds(point.from), seconds(point.from) + step);
}

/** A few round times of the viewer's clock. */
function timeMarks(series, step, slots) {
  const [start, length] = [seconds(series[0].from), slots * step];
  const sizes = [300, 900, 1800, 3600, 7200, 21600, 43200, 86400, 172800, 604800];
  const size = sizes.find((each) => length / each <= 5) ?? Math.ceil(length / 5 / 86400) * 86400;
  const offset = -60 * new Date(start * 1000).getTimezoneOffset();
  const marks = [];
  for (let time = Math.ceil((start + offset) / size) * size - offset; time < start + 0.97 * length; time += size) {
    const text = size >= 86400 || clock(time, false) === "00:00" ? day(time + 3600) : clock(time, false);
    marks.push(h("span.moment", { key: "moment", style: { left: `${(100 * (time - start)) / length}%` } }, text));
  }
  return marks;
}
