// The forms in which a planner makes a job, changes it, or pins an operation.

import { newId } from "../api.js";
import { t } from "../language/words.js";
import { commandForm, openForm } from "../parts/dialog.js";
import {
  changed,
  checkField,
  choiceField,
  growingRows,
  moreFields,
  numberField,
  readAmounts,
  readNames,
  readText,
  readTime,
  requireFreeId,
  shownAmounts,
  shownTime,
  textField,
  timeField,
} from "../parts/fields.js";
import { store } from "../store.js";

const NEW_JOB = { due: "", weight: 1, release: "", family: "", after: "", to: "", resume: "" };
const TERMS = {
  due: readTime,
  weight: Number,
  release: readTime,
  // One family for the job, or one for each operation.
  family: (text) => (readNames(text)?.length > 1 ? readNames(text) : readText(text)),
  after: (text) => readNames(text) ?? [],
  to: readText,
  resume: (text) => text === "yes",
};

const stationField = (label, name, none, value = "") =>
  store.layout &&
  choiceField(label, name, [["", none], ...store.layout.stations.map(({ id }) => id)], { value });

const termFields = (initial, ...further) => [
  timeField(t("Due"), "due", { value: initial.due }),
  numberField(t("Weight"), "weight", { min: 0.001, value: initial.weight, required: true }),
  moreFields(
    timeField(t("Begin no sooner than"), "release", { value: initial.release }),
    textField(t("Family"), "family", { value: initial.family }),
    textField(t("After jobs, with commas"), "after", { value: initial.after, maxlength: 2000 }),
    choiceField(t("Goes on after a break"), "resume", [
      ["", t("As it stands")],
      ["yes", t("Yes")],
      ["no", t("No")],
    ]),
    further,
    stationField(t("To"), "to", t("It stays at its last machine"), initial.to),
  ),
];

/** The rows in which operations are typed, and what they hold. */
function operationRows(times, machines) {
  const rows = times.length ? [...times.keys()] : [0];
  const example = (machines.length ? machines : [{ id: "M1" }, { id: "M2" }]).slice(0, 2);
  const placeholder = example.map(({ id }, place) => `${id} = ${90 + 30 * place}`).join(", ");
  const row = (index) =>
    textField(
      t("Operation {0}: each machine that can do it, with its seconds", index + 1),
      `operation${index}`,
      {
        value: shownAmounts(times[index]),
        placeholder,
        required: true,
        wide: true,
        maxlength: 2000,
      },
    );
  return {
    fields: () => growingRows(rows, row, t("Add an operation"), t("Remove the last operation")),
    read: (values) => rows.map((index) => readAmounts(values[`operation${index}`])),
  };
}

export function newJob({ machines }) {
  const [id, operations] = [newId("job"), operationRows([], machines)];
  const fields = () => [
    textField(t("Id"), "id", { value: id, required: true, wide: true }),
    operations.fields(),
    termFields(NEW_JOB, stationField(t("From"), "from", t("The depot"))),
    checkField(t("Rush"), "rush"),
  ];
  const message = (values) => ({
    id: requireFreeId(values.id, id, store.state.views.production.jobs),
    operations: operations.read(values),
    from: readText(values.from),
    rush: "rush" in values,
    ...changed(values, NEW_JOB, TERMS),
  });
  openForm({ title: t("New job"), submit: t("Create job"), path: "jobs", fields, message });
}

export function amendJob(job, { machines }) {
  const operations = operationRows(job.times, machines);
  const initial = {
    ...NEW_JOB,
    due: shownTime(job.due),
    weight: job.weight,
    release: shownTime(job.release),
    family: job.family ?? "",
    after: job.after.join(", "),
    to: job.target ?? "",
  };
  const message = (values) => {
    const typed = job.times.map((times, index) => values[`operation${index}`] === shownAmounts(times));
    const same = typed.every(Boolean) && !(`operation${typed.length}` in values);
    return {
      job: job.id,
      operations: same ? undefined : operations.read(values),
      ...changed(values, initial, TERMS),
    };
  };
  const fields = () => [operations.fields(), termFields(initial)];
  commandForm("amend_job", t("Change job {0}", job.id), fields, message, { submit: t("Change") });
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
  const fields = () => choiceField(t("Machine"), "machine", choices, { wide: true });
  const message = (values) => {
    const { index, machine } = JSON.parse(values.machine);
    return { command: machine ? "pin_operation" : "unpin_operation", job: job.id, index, machine };
  };
  openForm({ title: t("Pin job {0}", job.id), submit: t("Pin"), path: "commands", fields, message });
}
