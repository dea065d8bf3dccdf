// Production: the schedule and its jobs, and the stations' slots and stock. A site may use either alone.

import { h } from "../dom.js";
import { dayAndClockOf, number } from "../format.js";
import { t } from "../language/words.js";
import { inspector } from "../parts/inspector.js";
import { listPanel } from "../parts/lists.js";
import { redraw } from "../store.js";
import { chart } from "./chart.js";
import { aboutDemand, demandList } from "./demands.js";
import { aboutJob, jobList } from "./jobs.js";
import { aboutMachine, machineList } from "./machines.js";
import { stock } from "./stock.js";

const DESCRIBERS = { job: aboutJob, machine: aboutMachine, demand: aboutDemand };
const ui = { kind: "job", filters: {} };
let selection = null;

function select(next) {
  selection = next;
  redraw();
}

function find({ production, supply }, kind, id) {
  const rows = { job: production?.jobs, machine: production?.machines, demand: supply?.demands }[kind];
  return rows?.find((row) => row.id === id);
}

function body(views) {
  const { production, supply } = views;
  const thing = find(views, selection?.kind, selection?.id);
  const shown = thing ? selection : null;
  const kinds = {
    ...(production && {
      job: [t("Jobs"), () => jobList(production)],
      machine: [t("Machines"), () => machineList(production)],
    }),
    ...(supply && { demand: [t("Demands"), () => demandList(supply)] }),
  };
  const lists = listPanel(ui, kinds, shown, select, inspector(thing, DESCRIBERS[shown?.kind], select, views));
  return production
    ? [h("div.column", chart(production, shown, select), supply && stock(supply)), h("div.column", lists)]
    : [h("div.column", stock(supply)), h("div.column", lists)];
}

function jobFigures(production) {
  const working = production.machines.filter((machine) => machine.state === "working");
  return [
    [t("Open jobs"), number(production.open_jobs)],
    [t("Late"), number(production.late_jobs), production.late_jobs > 0],
    [t("Machines at work"), `${working.length} / ${production.machines.length}`],
    [t("All done by"), dayAndClockOf(production.finish)],
  ];
}

function supplyFigures(supply, alone) {
  const starved = supply.stations.filter((station) => station.starved).length;
  return [
    ...(alone ? [[t("Open demands"), number(supply.open_demands)]] : []),
    [t("Held for a slot"), number(supply.held_calls)],
    [t("Run out"), number(starved), starved > 0],
  ];
}

export const production = {
  name: "production",
  title: () => t("Production"),
  used: (views) => views.production ?? views.supply,
  figures: (views) => [
    ...(views.production ? jobFigures(views.production) : []),
    ...(views.supply ? supplyFigures(views.supply, !views.production) : []),
  ],
  body,
  show: (id, views) => {
    const kind = ["job", "machine"].find((each) => find(views, each, id));
    if (kind) select({ kind, id });
    return Boolean(kind) || views.supply?.stations.some((station) => station.id === id);
  },
};
