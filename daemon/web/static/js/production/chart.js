// The live Gantt chart of machines and vehicles.

import { byId, seconds } from "../format.js";
import { t } from "../language/words.js";
import { iconButton, panel } from "../parts/controls.js";
import { gantt, ganttLegend } from "../parts/gantt.js";
import { now, setting } from "../store.js";

const KINDS = { done: "past", running: "active", planned: "planned" };
const JOB_COLOURS = 6;
const ui = { zoom: 1 };

/** By its id, so that a job keeps its colour while others come and go. */
const jobClass = (id) =>
  `series-${[...id].reduce((sum, letter) => (7 * sum + letter.codePointAt(0)) % JOB_COLOURS, 0)}`;

export function chart(production, selected, select) {
  const bar = ({ kind, phase, job, index, start, end }) => ({
    from: seconds(start),
    // What runs late has not ended, whatever was planned.
    to: phase === "running" ? Math.max(seconds(end), now()) : seconds(end),
    kind: `job ${kind} ${KINDS[phase]} ${jobClass(job)} ${selected && selected !== job ? "faint" : ""}`,
    text: job,
    title: kind === "trip" ? t("Trip of {0}", job) : t("{0}, operation {1}", job, index + 1),
    onclick: () => select(job),
  });
  const bars = (kind, id) => production.bars.filter((each) => each.kind === kind && each.row === id).map(bar);
  const heading = (label) => ({ id: label, label, kind: "heading", bars: [] });
  const machine = ({ id, state }) => {
    const down = { from: now(), to: now() + 1e7, kind: "down", title: t("Down"), backdrop: true, open: true };
    const broken = state === "down";
    return {
      id,
      label: broken ? `${id} ✕` : id,
      kind: broken ? "bad" : "",
      bars: [...(broken ? [down] : []), ...bars("operation", id)],
    };
  };
  const rows = [
    heading(t("Machines")),
    ...production.machines.toSorted((one, other) => byId(one.id, other.id)).map(machine),
    heading(t("Vehicles")),
    ...production.vehicles.toSorted(byId).map((id) => ({ id, label: id, bars: bars("trip", id) })),
  ];
  const zoom = (factor) => setting(ui, { zoom: Math.min(64, Math.max(1 / 4, ui.zoom * factor)) });
  return panel(
    "timeline",
    t("Schedule"),
    [iconButton("plus", t("Zoom in"), zoom(2)), iconButton("minus", t("Zoom out"), zoom(1 / 2))],
    gantt(t("Schedule"), rows, now(), ui.zoom),
    ganttLegend([
      ["active", t("In hand")],
      ["planned", t("Planned")],
      ["past", t("Done")],
      ["planned trip", t("Trip")],
      ["down", t("Down")],
    ]),
  );
}
