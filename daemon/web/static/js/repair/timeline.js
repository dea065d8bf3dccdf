// Repairs against their windows, or each crew's day.

import { byId, seconds } from "../format.js";
import { t } from "../language/words.js";
import { choices, panel } from "../parts/controls.js";
import { gantt, ganttLegend } from "../parts/gantt.js";
import { now } from "../store.js";
import { isAhead } from "./plans.js";
import { isOpen } from "./states.js";

const ui = { by: "report" };

/** What is done after the due time is drawn apart, as lateness. */
function work(visit, due, text) {
  const kind =
    visit.state === "planned"
      ? "planned"
      : visit.state === "done"
        ? "past"
        : visit.state === "abandoned"
          ? "down"
          : "active";
  const title = `${visit.crew}, ${visit.report}`;
  const from = Math.max(visit.begin, due);
  return [
    { from: visit.begin, to: visit.finish, kind, text, title },
    { from, to: visit.finish, kind: "late", title: `${title}, ${t("Late")}` },
  ];
}

/** A line for each report, and further ones where crews work on it side by side. */
function reportRows(repair, visits) {
  const rows = (report) => {
    const due = seconds(report.due);
    const own = visits.filter((visit) => visit.report === report.id);
    const window = {
      from: seconds(report.reported),
      to: due,
      kind: "window",
      title: t("Window"),
      backdrop: own.length > 0,
    };
    return apart(own).map((line, place) => ({
      id: report.id,
      place,
      bars: [window, ...line.flatMap((visit) => work(visit, due, visit.crew))],
    }));
  };
  const served = new Set(visits.filter(isAhead).map((visit) => visit.report));
  const order = (one, other) =>
    served.has(other.id) - served.has(one.id) ||
    seconds(one.due) - seconds(other.due) ||
    byId(one.id, other.id);
  return repair.reports.filter(isOpen).sort(order).flatMap(rows);
}

function apart(visits) {
  const lines = [[]];
  for (const visit of visits.toSorted((one, other) => one.begin - other.begin)) {
    const free = lines.find((line) => !line.length || line.at(-1).finish <= visit.begin);
    if (free) free.push(visit);
    else lines.push([visit]);
  }
  return lines;
}

function crewRows(repair, visits) {
  const dues = new Map(repair.reports.map((report) => [report.id, seconds(report.due)]));
  const bars = (visit) => [
    { from: visit.depart, to: visit.begin, kind: "travel", title: t("Travel and rest") },
    ...work(visit, dues.get(visit.report) ?? Infinity, visit.report),
  ];
  return repair.crews.map(({ id }) => ({
    id,
    bars: visits.filter((visit) => visit.crew === id).flatMap(bars),
  }));
}

export function timeline(repair, visits, selection, select, sign) {
  const kind = ui.by;
  const rows = (kind === "report" ? reportRows : crewRows)(repair, visits).map((row) => ({
    ...row,
    label: row.place ? "" : row.id,
    kind: row.place ? "" : "first",
    selected: selection?.kind === kind && selection.id === row.id,
    onclick: () => select({ kind, id: row.id }),
  }));
  const first = kind === "report" ? ["window", t("Window")] : ["travel", t("Travel and rest")];
  return panel(
    "timeline",
    t("Timeline"),
    [
      sign,
      choices(t("Timeline"), ui, "by", [
        ["report", t("By report")],
        ["crew", t("By crew")],
      ]),
    ],
    gantt(t("Timeline"), rows, now()),
    ganttLegend([
      first,
      ["active", t("In hand")],
      ["planned", t("Planned")],
      ["past", t("Done")],
      ["late", t("Late")],
      ["down", t("Abandoned")],
    ]),
  );
}
