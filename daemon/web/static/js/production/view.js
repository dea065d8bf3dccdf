// Production: the schedule and its jobs, and the stations' slots and stock. A site may use either alone.

import { h } from "../dom.js";
import { dayAndClockOf, number } from "../format.js";
import { t } from "../language/words.js";
import { redraw } from "../store.js";
import { chart } from "./chart.js";
import { jobs } from "./jobs.js";
import { stock } from "./stock.js";

let selected = null;

function select(job) {
  selected = job === selected ? null : job;
  redraw();
}

function body({ production, supply }) {
  const shown = production?.jobs.some((job) => job.id === selected) ? selected : null;
  return [
    production && h("div.column", chart(production, shown, select)),
    h("div.column", production && jobs(production, shown, select), supply && stock(supply)),
  ];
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
    const has = (rows) => rows?.some((each) => each.id === id);
    if (has(views.production?.jobs)) selected = id;
    return [views.production?.jobs, views.production?.machines, views.supply?.stations].some(has);
  },
};
