// Where the time went: the causes of lost time in order, and each vehicle's, machine's or crew's share of work.

import { h } from "../dom.js";
import { byId, number, seconds } from "../format.js";
import { explain } from "../language/explain.js";
import { t } from "../language/words.js";
import { choices, facts, filterBox, panel } from "../parts/controls.js";
import { matching, table } from "../parts/table.js";
import { stamp } from "./span.js";
import { KINDS, capital, groupTitle, length, mostFirst, percent, sum, useStates } from "./states.js";

const ui = { whose: "vehicles", filter: "" };

/** `watch(time, vehicle)` plays the floor back, and `tell(id, ended)` shows a story. */
export function losses(summary, kind, watch, tell) {
  const ofVehicles = kind === "calls" && ui.whose === "vehicles";
  const all = (ofVehicles ? summary.use.vehicles : summary.work[kind])?.lost.filter((each) => each.seconds >= 1) ?? [];
  const loss = ({ longest, ...cause }) =>
    h(
      "li",
      { key: cause.code },
      h("div", h("strong", capital(explain(cause))), h("span", length(cause.seconds), h("span.muted", ` · ${number(cause.times)}×`))),
      h("div.amount", { style: { width: `${(100 * cause.seconds) / all[0].seconds}%` } }),
      h(
        "button.text",
        { onclick: () => (ofVehicles ? watch(seconds(longest.at), longest.id) : tell(longest.id, longest.at)) },
        t("Longest: {0}, {1}, at {2}", longest.id, length(longest.seconds), stamp(seconds(longest.at))),
        longest.code && ` – ${explain(longest)}`,
      ),
    );
  const whose = [
    ["vehicles", t("Of vehicles")],
    ["calls", t("Of calls")],
  ];
  return panel(
    "losses",
    t("Lost time"),
    kind === "calls" && choices(t("Lost time"), ui, "whose", whose),
    h("div.scroll", all.length ? h("ul", all.map(loss)) : h("p.empty", t("No time was lost."))),
  );
}

export function members(summary, kind) {
  const { group } = KINDS[kind];
  const states = useStates(group);
  const rows = [...(summary.use[group]?.members ?? [])].sort((one, other) => byId(one.id, other.id));
  const bar = ({ seconds: own }) => {
    const whole = sum(Object.values(own));
    const part = ([state, tone, word]) =>
      own[state] > 0 &&
      h("span", { class: tone, title: `${word} ${length(own[state])}`, style: { width: `${(100 * own[state]) / whole}%` } });
    return h("span.shares", states.map(part));
  };
  const time = (state) => (row) => length(row.seconds[state] ?? 0);
  const extra = {
    vehicles: [
      [t("Waiting"), time("waiting"), "figure"],
      [t("Charging"), time("charging"), "figure"],
    ],
    machines: [[t("Down"), time("down"), "figure"]],
    crews: [[t("Travelling"), time("travelling"), "figure"]],
  }[group];
  const columns = [
    [t("Id"), (row) => row.id],
    [t("Share of time"), bar, "grow"],
    [t("At work"), (row) => percent(row.utilisation), "figure"],
    ...extra,
  ];
  return panel(
    "members",
    groupTitle(group),
    filterBox(ui),
    table(groupTitle(group), columns, matching(rows, ui.filter, (row) => [row.id])),
    group === "vehicles" && charging(summary.charging),
  );
}

function charging({ seconds: total, sessions, chargers, lowest }) {
  const busiest = mostFirst(chargers).slice(0, 4);
  return facts([
    [t("Charges"), `${sessions} · ${length(total)}`, "wide"],
    [t("Chargers"), busiest.map(([node, time]) => `${node} ${length(time)}`).join(", "), "wide"],
    [t("Lowest battery"), lowest && `${lowest.percent}% · ${lowest.vehicle} · ${stamp(seconds(lowest.at))}`, "wide"],
  ]);
}
