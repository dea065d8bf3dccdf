// How the states of reports and crews are shown.

import { shortTime } from "../format.js";
import { t } from "../language/words.js";
import { stateBadge } from "../parts/controls.js";

export const reportStates = () => ({
  waiting: ["warn", "clock", t("Waiting")],
  held: ["bad", "pause", t("Held")],
  planned: ["busy", "arrow", t("Planned")],
  repairing: ["busy", "gear", t("Repairing")],
  left_out: ["warn", "warning", t("Left out")],
  done: ["good", "check", t("Done")],
  withdrawn: ["plain", "minus", t("Withdrawn")],
  expired: ["bad", "cross", t("Expired")],
  rejected: ["bad", "cross", t("Rejected")],
});

export const crewStates = () => ({
  idle: ["plain", "ring", t("Idle")],
  travelling: ["busy", "arrow", t("Travelling")],
  working: ["good", "gear", t("Working")],
  returning: ["plain", "leave", t("Returning")],
  off_duty: ["plain", "moon", t("Off duty")],
  unavailable: ["bad", "cross", t("Unavailable")],
});

export const isOpen = (report) =>
  ["waiting", "held", "planned", "repairing", "left_out"].includes(report.state);
export const reportBadge = (report) => stateBadge(reportStates(), report.state);
export const crewBadge = (crew) => stateBadge(crewStates(), crew.state);

export const amounts = (byPart) =>
  Object.entries(byPart)
    .map(([part, count]) => `${part} × ${count}`)
    .join(", ");

export const appointment = ({ earliest, latest }) =>
  (earliest || latest) && [earliest, latest].map((time) => (time ? shortTime(time) : "…")).join(" – ");

const TRADE_COLOURS = 6;
export const trades = (repair) => [...new Set(Object.values(repair.parts))];
export const tradeClass = (repair, trade) =>
  `series-${Math.max(0, trades(repair).indexOf(trade)) % TRADE_COLOURS}`;
