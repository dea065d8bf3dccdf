// The machines as a list, and what is said for one: its work, breakdowns and maintenance.

import { send } from "../api.js";
import { NONE, byId, dayAndClockOf, seconds, shortTime } from "../format.js";
import { t } from "../language/words.js";
import { action, lines, stateBadge } from "../parts/controls.js";
import { commandForm, confirmCommand, openForm } from "../parts/dialog.js";
import { choiceField, readText, readTime, textField, timeField, toLocal } from "../parts/fields.js";
import { now } from "../store.js";

const MOST_CLOSED_TIMES = 3;

const states = () => ({
  idle: ["plain", "ring", t("Idle")],
  setup: ["busy", "gear", t("Setup")],
  working: ["busy", "gear", t("Working")],
  closed: ["plain", "moon", t("Closed")],
  down: ["bad", "cross", t("Down")],
});

const machineBadge = (machine) => stateBadge(states(), machine.state);
const operationText = (operation) => t("{0}, operation {1}", operation.job, operation.index + 1);
const spanText = ([from, until]) => `${shortTime(from)} – ${shortTime(until)}`;
const topic = (machine) => `machines/${encodeURIComponent(machine.id)}/state`;

export const machineList = (production) => ({
  rows: production.machines.toSorted((one, other) => byId(one.id, other.id)),
  words: (machine) => [machine.id, states()[machine.state][2], machine.operation?.job, machine.family],
  columns: [
    [t("Machine"), (machine) => machine.id],
    [t("State"), machineBadge],
    [t("In hand, or next"), ({ operation }) => (operation ? operationText(operation) : NONE), "wrap"],
    [t("Family"), (machine) => machine.family ?? NONE, "minor"],
  ],
});

export function aboutMachine(machine, { link }) {
  const { operation, state } = machine;
  const ahead = (spans) => spans.filter(([, until]) => seconds(until) > now());
  const shiftBreaks = machine.closed.filter(
    (span) => !machine.maintenance.map(String).includes(String(span)),
  );
  const maintenance = (span) => [
    `${spanText(span)} `,
    action(t("Cancel maintenance"), () => cancelMaintenance(machine.id, span[0]), { kind: "text" }),
  ];
  const entries = [
    [t("State"), machineBadge(machine)],
    [t("Family"), machine.family],
    [
      machine.job ? t("In hand") : t("Next"),
      operation && link("job", operation.job, operationText(operation)),
      "wide",
    ],
    [t("Expected back"), state === "down" && machine.until && dayAndClockOf(machine.until), "wide"],
    [t("Closed"), lines(ahead(shiftBreaks).slice(0, MOST_CLOSED_TIMES).map(spanText)), "wide"],
    [t("Maintenance"), lines(ahead(machine.maintenance).map(maintenance)), "wide"],
  ];
  const say = (label, word) =>
    action(label, () => send(topic(machine), { state: word, job: operation.job, index: operation.index }));
  const waits = operation && !machine.job && state !== "down";
  const actions = [
    waits && operation.setup > 0 && state !== "setup" && say(t("Setup has begun"), "setup"),
    waits && operation.ready && say(t("Work has begun"), "started"),
    machine.job && operation && say(t("Work is finished"), "finished"),
    state === "down"
      ? action(t("It is up again"), () => backUp(machine), { kind: "primary" })
      : action(t("It is down"), () => breakDown(machine), { kind: "danger" }),
  ];
  return [t("Machine"), entries, actions];
}

function breakDown(machine) {
  const fields = () => timeField(t("Expected back"), "until");
  const message = ({ until }) => ({ state: "down", until: readTime(until) });
  openForm({ title: t("{0} is down", machine.id), submit: t("Send"), path: topic(machine), fields, message });
}

function backUp(machine) {
  const fields = () => textField(t("Set up for the family"), "family", { value: machine.family ?? "" });
  const message = ({ family }) => ({ state: "up", family: readText(family) });
  openForm({
    title: t("{0} is up again", machine.id),
    submit: t("Send"),
    path: topic(machine),
    fields,
    message,
  });
}

export function planMaintenance(machines, chosen) {
  const [from, until] = [toLocal(now()), toLocal(now() + 3600)];
  const names = machines.map(({ id }) => id);
  const fields = () => [
    choiceField(t("Machine"), "machine", names, { value: chosen ?? names[0], wide: true }),
    timeField(t("Begins"), "from", { value: from, required: true }),
    timeField(t("Ends"), "until", { value: until, required: true }),
  ];
  const message = (values) => ({
    machine: values.machine,
    from: readTime(values.from),
    until: readTime(values.until),
  });
  commandForm("plan_maintenance", t("Plan maintenance"), fields, message);
}

const cancelMaintenance = (machine, from) =>
  confirmCommand(t("Cancel maintenance"), t("This maintenance of {0} is cancelled.", machine), {
    command: "cancel_maintenance",
    machine,
    from,
  });
