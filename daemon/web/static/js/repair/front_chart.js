// The front: lateness across, importance up, and the number of repairs by size.

import { h } from "../dom.js";
import { number, ticks } from "../format.js";
import { t } from "../language/words.js";
import { ranges } from "./plans.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [380, 190, 42, 12, 22, 36];
const MOST_NUMBERED = 14;
const STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 };

function axis([least, span], start, end) {
  const margin = 0.08 * span || Math.max(1, 0.1 * least);
  const [low, high] = [least - margin, least + span + margin];
  return {
    ticks: ticks(Math.max(0, low), high, 4),
    at: (value) => start + ((end - start) * (value - low)) / (high - low),
  };
}

export const planText = ({ importance, count, lateness }) =>
  t("importance {0}, {1} repairs, {2} min late", number(importance), count, number(lateness));

/** `choose(index)` previews a plan; `inForce` are the objectives of the plan that the crews follow. */
export function frontChart(plans, selected, inForce, choose) {
  const spans = ranges([...plans, { objectives: inForce }]);
  const [across, up] = [
    axis(spans.lateness, LEFT, WIDTH - RIGHT),
    axis(spans.importance, HEIGHT - BOTTOM, TOP),
  ];
  const place = ({ lateness, importance }) =>
    `translate(${across.at(lateness).toFixed(1)} ${up.at(importance).toFixed(1)})`;
  const numbered = plans.length <= MOST_NUMBERED;
  const point = ({ objectives }, index) => {
    const radius = numbered ? 9 : 3.5 + (3 * (objectives.count - spans.count[0])) / (spans.count[1] || 1);
    const props = {
      id: `plan-${index}`,
      role: "option",
      "aria-selected": index === selected,
      transform: place(objectives),
    };
    return h(
      "g.plan",
      { ...props, onclick: () => choose(index) },
      h("title", planText(objectives)),
      h("circle", { r: radius }),
      numbered && h("text", objectives.count),
    );
  };
  const onkeydown = (event) => {
    if (!(event.key in STEPS) || !plans.length) return;
    event.preventDefault();
    choose(selected == null ? 0 : Math.min(plans.length - 1, Math.max(0, selected + STEPS[event.key])));
  };
  const lines = [
    ...across.ticks.map((value) => `M${across.at(value)} ${TOP}V${HEIGHT - BOTTOM}`),
    ...up.ticks.map((value) => `M${LEFT} ${up.at(value)}H${WIDTH - RIGHT}`),
  ];
  const label = t("Plans on the front. Arrow keys preview one after another.");
  const active = selected == null ? null : `plan-${selected}`;
  return h(
    "svg.front-chart",
    {
      viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
      tabindex: 0,
      role: "listbox",
      "aria-label": label,
      "aria-activedescendant": active,
      onkeydown,
    },
    h(
      "g",
      { "aria-hidden": true },
      h("path.grid", { d: lines.join("") }),
      across.ticks.map((value) =>
        h(
          "text.tick",
          { x: across.at(value), y: HEIGHT - BOTTOM + 14, "text-anchor": "middle" },
          number(value),
        ),
      ),
      up.ticks.map((value) =>
        h("text.tick", { x: LEFT - 6, y: up.at(value) + 4, "text-anchor": "end" }, number(value)),
      ),
      h("text.tick", { x: 4, y: 12 }, `↑ ${t("Importance")}`),
      h(
        "text.tick",
        { x: WIDTH - RIGHT, y: 12, "text-anchor": "end" },
        numbered ? t("Number: repairs") : t("Size: repairs"),
      ),
      h("text.tick", { x: WIDTH - RIGHT, y: HEIGHT - 4, "text-anchor": "end" }, `${t("Lateness, min")} →`),
      h("text.tick", { x: LEFT, y: HEIGHT - 4 }, `◇ ${t("In force")}`),
    ),
    h("g", plans.map(point)),
    h("path.in-force", { d: "M0-15 15 0 0 15-15 0z", transform: place(inForce) }),
  );
}
