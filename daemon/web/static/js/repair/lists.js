// Reports, crews and closed roads as tables, and the one that is selected.

import { command } from "../api.js";
import { h } from "../dom.js";
import { NONE, dayAndClockOf, duration, number, shortTime } from "../format.js";
import { explain } from "../language/explain.js";
import { t } from "../language/words.js";
import { action } from "../parts/controls.js";
import { openForm } from "../parts/dialog.js";
import { inspector } from "../parts/inspector.js";
import { listPanel } from "../parts/lists.js";
import { isOperator } from "../store.js";
import { storyButton } from "../story_button.js";
import { addCrew, speakFor } from "./crew_forms.js";
import { amendReport } from "./damage_form.js";
import { positionText } from "./projection.js";
import { amounts, appointment, crewBadge, crewStates, isOpen, reportBadge, reportStates } from "./states.js";
import { reopen, showLink } from "./tools.js";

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
    [t("Importance"), (report) => number(report.importance), "figure minor"],
    [t("Due"), (report) => dayAndClockOf(report.due), "figure"],
    [t("Late"), lateness, "figure"],
  ],
});

const crews = (repair, place) => ({
  tools: action(t("Add a crew"), () => addCrew(repair, place), { shape: "plus" }),
  rows: repair.crews,
  words: (crew) => [crew.id, ...crew.trades, crewStates()[crew.state][2]],
  columns: [
    [t("Crew"), (crew) => crew.id],
    [t("State"), crewBadge],
    [t("Report"), (crew) => crew.stops[0]?.report ?? NONE],
    [t("Finishes"), (crew) => dayAndClockOf(crew.stops[0]?.finish), "figure"],
  ],
});

const closed = (repair) => repair.closures.map((closure) => ({ ...closure, id: positionText(closure.at) }));
const extent = ({ radius_km: radius }) =>
  radius ? t("Area of {0} km radius", number(radius)) : t("Closed road");

const closures = (repair) => ({
  rows: closed(repair),
  words: (closure) => [closure.id, extent(closure)],
  columns: [
    [t("Position"), (closure) => closure.id, "long"],
    [t("Closed"), extent, "wrap"],
  ],
});

/** `place` is the position last clicked on the map, if any. */
export function lists(repair, selection, select, place) {
  const kinds = {
    report: [t("Reports"), () => reports(repair)],
    crew: [t("Crews"), () => crews(repair, place)],
    ...(repair.roads && { closure: [t("Closures"), () => closures(repair)] }),
  };
  const [rows, describe] =
    {
      report: [repair.reports, aboutReport],
      crew: [repair.crews, aboutCrew],
      closure: [closed(repair), aboutClosure],
    }[selection?.kind] ?? [];
  const thing = rows?.find(({ id }) => id === selection.id);
  return listPanel(ui, kinds, selection, select, inspector(thing, describe, select, { repair }));
}

const aboutClosure = (closure) => [extent(closure), [], action(t("Open it"), () => reopen(closure))];

function aboutCrew(crew, { repair, links }) {
  const pause = crew.next_break;
  const entries = [
    [t("State"), crewBadge(crew)],
    [t("Trade"), crew.trades.join(", ")],
    [t("Reason"), explain(crew), "wide"],
    [t("End of shift"), crew.until && shortTime(crew.until), "wide"],
    [t("Break"), pause && `${shortTime(pause.from)} – ${shortTime(pause.until)}`, "wide"],
    [t("Spares"), crew.stock && amounts(crew.stock), "wide"],
    [t("Position in doubt"), crew.doubted && positionText(crew.doubted), "wide"],
    [t("Position"), positionText(crew.at), "wide"],
    [t("Base"), crew.base && positionText(crew.base), "wide"],
    [
      t("Stops"),
      links(
        "report",
        crew.stops.map((stop) => stop.report),
      ),
      "wide",
    ],
  ];
  const actions = [
    crew.doubted && believe({ crew: crew.id }),
    action(t("Speak for the crew"), () => speakFor(repair, crew)),
    action(t("Phone page"), () => showLink(crew.id)),
  ];
  return [t("Crew"), entries, actions];
}

const believe = (subject) => action(t("Believe the position"), () => command("confirm_position", subject));

function aboutReport(report, { repair, links }) {
  const damage = Object.entries(report.damage).map(
    ([part, minutes]) => `${part} ${report.repaired.includes(part) ? "✓" : duration(60 * minutes)}`,
  );
  const entries = [
    [t("State"), reportBadge(report)],
    [t("Completion"), dayAndClockOf(report.completion)],
    [t("Position"), positionText(report.at), "wide"],
    [t("Damage"), damage.join(", "), "wide"],
    [t("Appointment"), appointment(report), "wide"],
    [t("In sequence"), report.sequence.join(" → "), "wide"],
    [t("Together"), report.together.join(" + "), "wide"],
    [t("Spares"), amounts(report.spares), "wide"],
    [t("Note"), report.note, "wide"],
    [t("Crews"), links("crew", Object.values(report.crews)), "wide"],
    [t("Reason"), explain(report), "wide"],
  ];
  if (!isOpen(report) || !isOperator()) return [t("Report"), entries, null, storyButton("reports", report)];
  const needed = new Set(
    Object.keys(report.damage)
      .filter((part) => !report.repaired.includes(part))
      .map((part) => repair.parts[part]),
  );
  const withdraw = () =>
    openForm({
      title: t("Withdraw report"),
      danger: true,
      path: "damage",
      fields: () => h("p.wide", t("Report {0} is closed without being repaired.", report.id)),
      message: () => ({ id: report.id, withdrawn: true }),
    });
  const able = repair.crews.filter((crew) => crew.trades.some((trade) => needed.has(trade)));
  const actions = [
    report.state === "held" && believe({ report: report.id }),
    action(t("Change"), () => amendReport(repair, report)),
    action(t("Withdraw report"), withdraw, { kind: "danger" }),
  ];
  return [
    t("Report"),
    [...entries, ...able.map((crew) => [crew.id, rules(report, crew), "wide"])],
    actions,
    storyButton("reports", report),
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
