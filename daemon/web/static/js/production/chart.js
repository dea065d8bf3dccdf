// The live Gantt chart of machines and vehicles.

import { byId, seconds } from "../format.js";
import { t } from "../language/words.js";
import { action, iconButton, panel } from "../parts/controls.js";
import { gantt, ganttLegend } from "../parts/gantt.js";
import { now, setting } from "../store.js";
import { newJob } from "./job_forms.js";
import { planMaintenance } from "./machines.js";

const KINDS = { done: "past", running: "active", planned: "planned" };
const JOB_COLOURS = 6;
const ui = { zoom: 1 };

/** By its id, so that a job keeps its colour while others come and go. */
const jobClass = (id) =>
  `series-${[...id].reduce((sum, letter) => (7 * sum + letter.codePointAt(0)) % JOB_COLOURS, 0)}`;

const backdrop = (kind, title, [from, to]) => ({
  from: seconds(from),
  to: seconds(to),
  kind,
  title,
  backdrop: true,
});

function pauses({ state, until, closed, maintenance }) {
  const back = until && seconds(until) > now() ? seconds(until) : null;
  const down = {
    from: now(),
    to: back ?? now() + 1e7,
    kind: "down",
    title: t("Down"),
    backdrop: true,
    open: !back,
  };
  return [
    ...closed.map((span) => backdrop("closed", t("Closed"), span)),
    ...maintenance.map((span) => backdrop("maintenance", t("Maintenance"), span)),
    ...(state === "down" ? [down] : []),
  ];
}

export function chart(production, selection, select) {
  const selected = selection?.kind === "job" && selection.id;
  const chosenMachine = selection?.kind === "machine" ? selection.id : null;
  const jobs = new Map(production.jobs.map((job) => [job.id, job]));
  const bar = ({ kind, phase, job, index, start, end }) => {
    const pinned = kind === "operation" && phase === "planned" && jobs.get(job)?.pinned[index];
    const late = kind === "operation" && phase !== "done" && jobs.get(job)?.late;
    const marks = [pinned && "pinned", late && "behind", selected && selected !== job && "faint"];
    const titles = {
      trip: t("Trip of {0}", job),
      setup: t("Setup for {0}", job),
      operation: t("{0}, operation {1}", job, index + 1),
    };
    return {
      from: seconds(start),
      // What runs late has not ended, whatever was planned.
      to: phase === "running" ? Math.max(seconds(end), now()) : seconds(end),
      kind: ["job", kind, KINDS[phase], jobClass(job), ...marks.filter(Boolean)].join(" "),
      text: kind === "setup" ? "" : job,
      title: titles[kind],
      onclick: (event) => {
        event.stopPropagation();
        select(job === selected ? null : { kind: "job", id: job });
      },
    };
  };
  const bars = (id, trips) =>
    production.bars.filter((each) => each.row === id && (each.kind === "trip") === trips).map(bar);
  const heading = (label) => ({ id: label, label, kind: "heading", bars: [] });
  const machine = (each) => ({
    id: each.id,
    label: each.state === "down" ? `✕ ${each.id}` : each.id,
    kind: each.state === "down" ? "bad" : "",
    selected: each.id === chosenMachine,
    onclick: () => select({ kind: "machine", id: each.id }),
    // Pauses lie over the work, so that an operation shows where it stands still.
    bars: [...bars(each.id, false), ...pauses(each)],
  });
  const machines = production.machines.toSorted((one, other) => byId(one.id, other.id));
  const vehicles = production.vehicles.toSorted(byId).map((id) => ({ id, label: id, bars: bars(id, true) }));
  const rows = [
    heading(t("Machines")),
    ...machines.map(machine),
    ...(vehicles.length ? [heading(t("Vehicles")), ...vehicles] : []),
  ];
  const drawn = new Set(rows.flatMap((row) => row.bars.flatMap((each) => each.kind.split(" "))));
  const rare = [
    ["planned trip", t("Trip")],
    ["planned setup", t("Setup")],
    ["planned pinned", t("Pinned")],
    ["planned behind", t("Late")],
    ["closed", t("Closed")],
    ["maintenance", t("Maintenance")],
    ["down", t("Down")],
  ];
  const zoom = (factor) => setting(ui, { zoom: Math.min(64, Math.max(1 / 4, ui.zoom * factor)) });
  return panel(
    "timeline",
    t("Schedule"),
    [
      machines.length > 0 && action(t("Plan maintenance"), () => planMaintenance(machines, chosenMachine)),
      action(t("New job"), () => newJob(production), { shape: "plus", kind: "primary" }),
      iconButton("plus", t("Zoom in"), zoom(2)),
      iconButton("minus", t("Zoom out"), zoom(1 / 2)),
    ],
    gantt(t("Schedule"), rows, now(), ui.zoom),
    ganttLegend([
      ["active", t("In hand")],
      ["planned", t("Planned")],
      ["past", t("Done")],
      ...rare.filter(([kind]) => drawn.has(kind.split(" ").at(-1))),
    ]),
  );
}
