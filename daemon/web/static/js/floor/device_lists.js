// Doors and lifts as lists, and the one that is selected.

import { NONE } from "../format.js";
import { explain } from "../language/explain.js";
import { t } from "../language/words.js";
import { badge, stateBadge } from "../parts/controls.js";

const doorStates = () => ({
  open: ["good", "check", t("Stands open")],
  closed: ["plain", "minus", t("Shut")],
  moving: ["busy", "arrow", t("Moving")],
  fault: ["bad", "cross", t("Fault")],
  unknown: ["bad", "cross", t("Silent")],
});

const doorBadge = (door) => stateBadge(doorStates(), door.state);
const liftBadge = (lift) =>
  lift.code
    ? badge("bad", "cross", t("Unavailable"))
    : stateBadge(doorStates(), lift.open ? "open" : lift.map ? "closed" : "moving");
const level = (lift) =>
  `${lift.map ?? NONE}${lift.asked && lift.asked !== lift.map ? ` → ${lift.asked}` : ""}`;
const users = (device) => device.vehicles.join(", ") || NONE;
const words = (device) => [device.id, users(device), explain(device)];

export const doorList = ({ doors }) => ({
  rows: doors,
  words,
  columns: [
    [t("Door"), (door) => door.id],
    [t("State"), doorBadge],
    [t("Asked for"), users, "wrap"],
  ],
});

export const liftList = ({ lifts }) => ({
  rows: lifts,
  words,
  columns: [
    [t("Lift"), (lift) => lift.id],
    [t("State"), liftBadge],
    [t("Level"), level, "wrap"],
    [t("Asked for"), users, "wrap"],
  ],
});

const usage = (device, links) => [
  [t("Asked for"), links("vehicle", device.vehicles), "wide"],
  [t("Reason"), explain(device), "wide"],
];

export function aboutDoor(door, { geometry, links }) {
  const { lanes } = geometry.layout.doors.find(({ id }) => id === door.id) ?? { lanes: [] };
  return [
    t("Door"),
    [[t("State"), doorBadge(door)], ...usage(door, links), [t("Lanes"), links("lane", lanes), "wide"]],
  ];
}

export const aboutLift = (lift, { links }) => [
  t("Lift"),
  [[t("State"), liftBadge(lift)], [t("Level"), level(lift)], ...usage(lift, links)],
];
