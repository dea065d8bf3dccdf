// Reports and crews as tables, and the one that is selected.

import { command } from "../api.js";
import { h } from "../dom.js";
import { NONE, clockOf, duration, number, shortTime } from "../format.js";
import { explain } from "../language/explain.js";
import { t } from "../language/words.js";
import { action, facts, inspector } from "../parts/controls.js";
import { openForm } from "../parts/dialog.js";
import { listPanel } from "../parts/lists.js";
import { isOperator } from "../store.js";
import { positionText } from "./projection.js";
import { amounts, appointment, crewBadge, crewStates, isOpen, reportBadge, reportStates } from "./states.js";
import { showLink } from "./tools.js";

const ui = { kind: "report", filters: {} };

const lateness = (report) => (report.lateness > 0 ? duration(60 * report.lateness) : NONE);

const reports = (repair) => ({
  rows: repair.reports,
  words: (report) => [
    report.id,
    reportStates()[report.state][2],
    ...Object.values(report.crews),
    explain(report),
  ],
  columns: [
    [t("Report"), (report) => report.id],
    [t("State"), reportBadge],
    [t("Importance"), (report) => number(report.importance), "figure"],
    [t("Due"), (report) => clockOf(report.due), "figure"],
    [t("Late"), lateness, "figure"],
  ],
});

const crews = (repair) => ({
  rows: repair.crews,
  words: (crew) => [crew.id, ...crew.trades, crewStates()[crew.state][2]],
  columns: [
    [t("Crew"), (crew) => crew.id],
    [t("State"), crewBadge],
    [t("Report"), (crew) => crew.stops[0]?.report ?? NONE],
    [t("Finishes"), (crew) => clockOf(crew.stops[0]?.finish), "figure"],
  ],
});

export function lists(repair, selection, select) {
  const kinds = { report: [t("Reports"), () => reports(repair)], crew: [t("Crews"), () => crews(repair)] };
  return listPanel(ui, kinds, selection, select, details(repair, selection, select));
}

function details(repair, selection, select) {
  const thing = { report: repair.reports, crew: repair.crews }[selection?.kind]?.find(
    ({ id }) => id === selection.id,
  );
  if (!thing) return null;
  const link = (kind, id) => [h("button.text", { onclick: () => select({ kind, id }) }, id), " "];
  const close = () => select(null);
  if (selection.kind === "report")
    return inspector(`${t("Report")} ${thing.id}`, close, aboutReport(thing, repair, link));
  const entries = [
    [t("State"), crewBadge(thing)],
    [t("Trade"), thing.trades.join(", ")],
    [t("End of shift"), thing.until && shortTime(thing.until)],
    [t("Spares"), thing.stock && amounts(thing.stock)],
    [t("Position in doubt"), thing.doubted && positionText(thing.doubted), "wide"],
    [t("Position"), positionText(thing.at), "wide"],
    [t("Stops"), thing.stops.length > 0 && thing.stops.map((stop) => link("report", stop.report)), "wide"],
    [t("Reason"), explain(thing), "wide"],
  ];
  const tools = [thing.doubted && believe({ crew: thing.id }), action(t("Phone page"), () => showLink(thing.id))];
  return inspector(`${t("Crew")} ${thing.id}`, close, facts(entries), isOperator() && h("footer", tools));
}

const believe = (subject) => action(t("Believe the position"), () => command("confirm_position", subject));

function aboutReport(report, repair, link) {
  const damage = Object.entries(report.damage).map(
    ([part, minutes]) => `${part} ${report.repaired.includes(part) ? "✓" : duration(60 * minutes)}`,
  );
  const assigned = Object.values(report.crews);
  const entries = [
    [t("State"), reportBadge(report)],
    [t("Completion"), clockOf(report.completion)],
    [t("Position"), positionText(report.at), "wide"],
    [t("Damage"), damage.join(", "), "wide"],
    [t("Appointment"), appointment(report), "wide"],
    [t("In sequence"), report.sequence.join(" → "), "wide"],
    [t("Together"), report.together.join(" + "), "wide"],
    [t("Spares"), amounts(report.spares), "wide"],
    [t("Note"), report.note, "wide"],
    [t("Crews"), assigned.length > 0 && assigned.map((id) => link("crew", id)), "wide"],
    [t("Reason"), explain(report), "wide"],
  ];
  if (!isOpen(report) || !isOperator()) return facts(entries);
  const needed = new Set(
    Object.keys(report.damage)
      .filter((part) => !report.repaired.includes(part))
      .map((part) => repair.parts[part]),
  );
  const withdraw = () =>
    openForm({
      title: t("Withdraw report"),
      submit: t("Withdraw report"),
      danger: true,
      path: "damage",
      fields: () => h("p.wide", t("Report {0} is closed without being repaired.", report.id)),
      message: () => ({ id: report.id, withdrawn: true }),
    });
  return [
    facts([
      ...entries,
      ...repair.crews
        .filter((crew) => crew.trades.some((trade) => needed.has(trade)))
        .map((crew) => [crew.id, rules(report, crew), "wide"]),
    ]),
    h(
      "footer",
      report.state === "held" && believe({ report: report.id }),
      action(t("Withdraw report"), withdraw, { kind: "danger" }),
    ),
  ];
}

function rules(report, crew) {
  const rule = (label, name, holds) =>
    action(label, () => command(holds ? "free_assignment" : name, { report: report.id, crew: crew.id }), {
      "aria-pressed": holds,
    });
  return h(
    "div.choices",
    { role: "group", "aria-label": crew.id },
    rule(t("Pin"), "pin_assignment", report.pinned.includes(crew.id)),
    rule(t("Forbid"), "forbid_assignment", report.forbidden.includes(crew.id)),
  );
}
