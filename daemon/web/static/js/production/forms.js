// The forms in which a planner changes a job, pins an operation or plans maintenance.

import { h } from "../dom.js";
import { instant, seconds } from "../format.js";
import { t } from "../language/words.js";
import { field, options } from "../parts/controls.js";
import { openForm } from "../parts/dialog.js";
import { now } from "../store.js";

/** As a `datetime-local` input has it: to the minute, in the viewer's zone. */
const local = (time) => instant(time - 60 * new Date(time * 1000).getTimezoneOffset()).slice(0, 16);
const timeInput = (name, value, required) => h("input", { name, type: "datetime-local", value, required });
const fromLocal = (text) => (text ? instant(seconds(text)) : null);

export function amendJob(job) {
  const shown = job.due ? local(seconds(job.due)) : "";
  const fields = () => [
    field(t("Due"), timeInput("due", shown, false)),
    field(
      t("Weight"),
      h("input", { name: "weight", type: "number", min: 0.001, step: "any", value: job.weight, required: true }),
    ),
  ];
  const message = ({ due, weight }) => ({
    command: "amend_job",
    job: job.id,
    due: due === shown ? undefined : fromLocal(due),
    weight: Number(weight),
  });
  openForm({ title: t("Change job {0}", job.id), submit: t("Change"), path: "commands", fields, message });
}

export function pinOperation(job) {
  const choices = Object.entries(job.choices).flatMap(([key, machines]) => {
    const index = Number(key);
    const choice = (machine, words) => [JSON.stringify({ index, machine }), words];
    return [
      ...(job.pinned[key] ? [choice(undefined, t("Operation {0} on any machine", index + 1))] : []),
      ...machines.map((machine) => choice(machine, t("Operation {0} on {1}", index + 1, machine))),
    ];
  });
  const fields = () => field(t("Machine"), h("select", { name: "machine" }, options(choices)));
  const message = (values) => {
    const { index, machine } = JSON.parse(values.machine);
    return { command: machine ? "pin_operation" : "unpin_operation", job: job.id, index, machine };
  };
  openForm({ title: t("Pin job {0}", job.id), submit: t("Pin"), path: "commands", fields, message });
}

export function planMaintenance(machines) {
  const [from, until] = [local(now()), local(now() + 3600)];
  const fields = () => [
    field(t("Machine"), h("select", { name: "machine" }, options(machines.map(({ id }) => [id, id])))),
    field(t("Begins"), timeInput("from", from, true)),
    field(t("Ends"), timeInput("until", until, true)),
  ];
  const message = (values) => ({
    command: "plan_maintenance",
    machine: values.machine,
    from: fromLocal(values.from),
    until: fromLocal(values.until),
  });
  const title = t("Plan maintenance");
  openForm({ title, submit: title, path: "commands", fields, message });
}
