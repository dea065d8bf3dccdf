// Production: the schedule and its jobs.

import { h } from "../dom.js";
import { clockOf, number } from "../format.js";
import { t } from "../language/words.js";
import { redraw } from "../store.js";
import { chart } from "./chart.js";
import { jobs } from "./jobs.js";

let selected = null;

function select(job) {
  selected = job;
  redraw();
}

function body({ production }) {
  const shown = production.jobs.some((job) => job.id === selected) ? selected : null;
  return [h("div.column", chart(production, shown, select)), h("div.column", jobs(production, shown, select))];
}

function figures({ production }) {
  const count = (state) => production.machines.filter((machine) => machine.state === state).length;
  return [
    [t("Open jobs"), number(production.open_jobs)],
    [t("Late"), number(production.late_jobs), production.late_jobs > 0],
    [t("Machines at work"), `${count("working")} / ${production.machines.length}`],
    [t("Down"), number(count("down")), count("down") > 0],
    [t("All done by"), clockOf(production.finish)],
  ];
}

export const production = {
  name: "production",
  title: () => t("Production"),
  used: (views) => views.production,
  figures,
  body,
  show: (id, views) => views.production.machines.some((machine) => machine.id === id),
};
