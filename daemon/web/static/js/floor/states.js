// How the states of vehicles and calls are shown.

import { NONE } from "../format.js";
import { t } from "../language/words.js";
import { badge, meter, stateBadge } from "../parts/controls.js";

export const LOW_BATTERY = 25;
const TONES = { idle: "plain", charging: "good", unavailable: "bad" };
export const vehicleTone = (vehicle) => TONES[vehicle.state] ?? "busy";

export const vehicleStates = () => ({
  idle: ["plain", "ring", t("Idle")],
  fetching: ["busy", "arrow", t("Fetching")],
  carrying: ["busy", "box", t("Carrying")],
  moving: ["busy", "arrow", t("Moving")],
  charging: ["good", "bolt", t("Charging")],
  unavailable: ["bad", "cross", t("Unavailable")],
});

export const callStates = () => ({
  queued: ["warn", "clock", t("Queued")],
  assigned: ["busy", "arrow", t("Assigned")],
  carrying: ["busy", "box", t("Carrying")],
  done: ["good", "check", t("Done")],
  cancelled: ["plain", "minus", t("Cancelled")],
  failed: ["bad", "cross", t("Failed")],
  rejected: ["bad", "cross", t("Rejected")],
});

export const isOpen = (call) => ["queued", "assigned", "carrying"].includes(call.state);
export const callBadge = (call) => stateBadge(callStates(), call.state);
export const lateBadge = () => badge("warn", "warning", t("Late"));
export const vehicleBadge = (vehicle) => stateBadge(vehicleStates(), vehicle.state);
export const openBadge = (closed) =>
  closed ? badge("bad", "cross", t("Closed")) : badge("plain", "check", t("Open"));

export const battery = ({ battery: level }) =>
  level == null ? NONE : meter(level / 100, `${Math.round(level)}%`, level < LOW_BATTERY ? "warn" : "good");
