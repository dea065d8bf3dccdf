// The jobs, and the one that is selected.

import { command } from "../api.js";
import { NONE, dayAndClockOf, number, seconds, shortTime } from "../format.js";
import { explain } from "../language/explain.js";
import { t } from "../language/words.js";
import { action, badge, meter, stateBadge } from "../parts/controls.js";
import { confirmCommand } from "../parts/dialog.js";
import { now } from "../store.js";
import { storyButton } from "../story_button.js";
import { amendJob, pinOperation } from "./job_forms.js";

const states = () => ({
  waiting: ["plain", "clock", t("Waiting")],
  moving: ["busy", "arrow", t("Moving")],
  working: ["busy", "gear", t("Working")],
  done: ["good", "check", t("Done")],
  cancelled: ["plain", "minus", t("Cancelled")],
  failed: ["bad", "cross", t("Failed")],
  rejected: ["bad", "cross", t("Rejected")],
});

const isOpen = (job) => ["waiting", "moving", "working"].includes(job.state);
const progress = (job) => meter(job.done / (job.operations || 1), `${job.done}/${job.operations}`, "busy");

function expected(job) {
  if (!isOpen(job) || !job.eta) return NONE;
  return job.late ? badge("warn", "warning", dayAndClockOf(job.eta)) : dayAndClockOf(job.eta);
}

export function jobList(production) {
  const columns = [
    [t("Job"), (job) => job.id],
    [
      t("State"),
      (job) => [stateBadge(states(), job.state), " ", job.rush && badge("warn", "bolt", t("Rush"))],
    ],
    [t("Operations"), progress],
    [t("Place"), (job) => job.place, "minor"],
    ...(production.jobs.some((job) => job.due)
      ? [[t("Due"), (job) => dayAndClockOf(job.due), "figure minor"]]
      : []),
    [t("Expected"), expected, "figure"],
  ];
  const words = (job) => [job.id, job.place, states()[job.state]?.[2], explain(job)];
  return { rows: production.jobs, words, columns };
}

export function aboutJob(job, { production, links }) {
  const cancel = () =>
    confirmCommand(t("Cancel job"), t("Job {0} is cancelled.", job.id), {
      command: "cancel_job",
      job: job.id,
    });
  const entries = [
    [t("State"), stateBadge(states(), job.state)],
    [t("Place"), job.place],
    [t("Due"), dayAndClockOf(job.due)],
    [t("Expected"), expected(job)],
    [t("Weight"), number(job.weight)],
    [t("Family"), job.family],
    [t("To"), job.target],
    [t("Begins"), job.release && seconds(job.release) > now() && shortTime(job.release)],
    [t("After job"), links("job", job.after), "wide"],
    [t("Reason"), explain(job), "wide"],
  ];
  const actions = [
    !job.rush && action(t("Rush"), () => command("rush_job", { job: job.id }), { shape: "bolt" }),
    action(t("Change"), () => amendJob(job, production)),
    Object.keys(job.choices).length > 0 && action(t("Pin"), () => pinOperation(job)),
    action(t("Cancel job"), cancel, { kind: "danger" }),
  ];
  return [t("Job"), entries, isOpen(job) && actions, storyButton("jobs", job)];
}
