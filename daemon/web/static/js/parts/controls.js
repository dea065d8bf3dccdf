// Small pieces that every view uses.

import { h } from "../dom.js";
import { t } from "../language/words.js";
import { isOperator, mayCommand, redraw, setting } from "../store.js";

// Strokes on a square of 16.
const ICONS = {
  arrow: "M2.5 8h11M9.5 4l4 4-4 4",
  bolt: "M9 1.5 3.5 9H8l-1 5.5L12.5 7H8z",
  box: "M3 3h10v10H3zM6 6h4v4H6z",
  check: "M2.5 8.5 6.5 12.5 13.5 4",
  clock: "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2M8 5v3.3l2 1.2",
  cross: "M4 4l8 8M12 4l-8 8",
  dot: "M8 4a4 4 0 1 0 0 8 4 4 0 0 0 0-8M8 6.5a1.5 1.5 0 1 0 0 3 1.5 1.5 0 0 0 0-3M8 8h0",
  fit: "M2 6V2h4M10 2h4v4M14 10v4h-4M6 14H2v-4",
  gear: "M8 4.5a3.5 3.5 0 1 0 0 7 3.5 3.5 0 0 0 0-7M8 2v2M8 12v2M2.8 5l1.7 1M11.5 10l1.7 1M2.8 11l1.7-1M11.5 6l1.7-1",
  leave: "M6 2.5H2.5v11H6M6.5 8H14M11 5l3 3-3 3",
  minus: "M3 8h10",
  moon: "M13.5 9.5A6 6 0 1 1 6.5 2.5a5 5 0 0 0 7 7",
  pause: "M5.5 3v10M10.5 3v10",
  play: "M4.5 2.5v11L13 8z",
  plus: "M3 8h10M8 3v10",
  ring: "M8 3a5 5 0 1 0 0 10A5 5 0 0 0 8 3",
  sliders: "M2 4h12M2 8h12M2 12h12M5 2.5v3M11 6.5v3M6.5 10.5v3",
  sun: "M8 5a3 3 0 1 0 0 6 3 3 0 0 0 0-6M8 1v1M8 14v1M1 8h1M14 8h1M3 3l.8.8M12.2 12.2l.8.8M3 13l.8-.8M12.2 3.8l.8-.8",
  warning: "M8 2 1.5 13.5h13zM8 6.5v3M8 11.5v.1",
};

export const icon = (name) =>
  h("svg.icon", { viewBox: "0 0 16 16", "aria-hidden": true }, h("path", { d: ICONS[name] }));

export const iconButton = (name, label, onclick) =>
  h("button.square", { type: "button", onclick, title: label, "aria-label": label }, icon(name));

/** A state has a shape and a word as well as a colour. */
export const badge = (tone, shape, text) => h("span.badge", { class: tone }, icon(shape), text);

/** `states` maps a state to [tone, shape, word]. One that it lacks is shown as the daemon spells it. */
export const stateBadge = (states, state) => badge(...(states[state] ?? ["plain", "ring", state]));

/** Hidden from viewers, and disabled while what the page shows may be out of date. */
export const action = (label, onclick, { kind, shape, ...props } = {}) =>
  isOperator() &&
  h(
    "button",
    { type: "button", class: kind, onclick, disabled: !mayCommand(), ...props },
    shape && icon(shape),
    label,
  );

/** Buttons that set `target[name]`; `entries` are [value, label]. */
export function choices(label, target, name, entries) {
  const button = ([value, text]) =>
    h(
      "button",
      { "aria-pressed": target[name] === value, onclick: setting(target, { [name]: value }) },
      text,
    );
  return h("div.choices", { role: "group", "aria-label": label }, entries.map(button));
}

export function filterBox(target) {
  const oninput = (event) => {
    target.filter = event.target.value;
    redraw();
  };
  return h("input", {
    type: "search",
    placeholder: t("Filter"),
    "aria-label": t("Filter"),
    value: target.filter,
    oninput,
  });
}

export function panel(name, title, tools, ...body) {
  const head = h("header", h("h2", title), tools);
  return h(`section.panel.${name}`, { key: name, "aria-label": title }, head, body);
}

/** `entries` are [label, value, class]; those without a value are left out. */
export function facts(entries) {
  const fact = ([label, value, kind]) =>
    h("div", { key: label, class: kind }, h("dt", label), h("dd", value));
  return h("dl.facts", entries.filter(([, value]) => value || value === 0).map(fact));
}

/** One under the other. False for none, so that `facts` leaves the entry out. */
export const lines = (items) => items.length > 0 && items.map((item) => h("div", item));

/** A level from 0 to 1, with its figure beside it. */
export const meter = (share, text, tone) =>
  h(
    "span.meter",
    { class: tone },
    h("span.track", h("span", { style: { width: `${100 * Math.min(1, share)}%` } })),
    text,
  );
