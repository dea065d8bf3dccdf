// How the history names and colours the kinds of work, and the states of those who do it.

import { NONE, duration } from "../format.js";
import { t } from "../language/words.js";

/** By kind of work: the view that a site needs for it, and who does it. */
export const KINDS = {
  calls: { view: "fleet", group: "vehicles", title: () => t("Calls") },
  jobs: { view: "production", group: "machines", title: () => t("Jobs") },
  reports: { view: "repair", group: "crews", title: () => t("Reports") },
};

export const groupTitle = (group) => ({ vehicles: t("Vehicles"), machines: t("Machines"), crews: t("Crews") })[group];

/** [state, class, word], in the order in which they are stacked: work first, then what was lost. */
export const useStates = (group) =>
  ({
    vehicles: [
      ["carrying", "busy", t("Carrying")],
      ["fetching", "light", t("Fetching")],
      ["moving", "series-3", t("Moving")],
      ["waiting", "warn", t("Waiting")],
      ["unavailable", "bad", t("Unavailable")],
      ["charging", "good", t("Charging")],
      ["idle", "rest", t("Idle")],
    ],
    machines: [
      ["working", "busy", t("Working")],
      ["setup", "light", t("Setup")],
      ["down", "bad", t("Down")],
      ["idle", "rest", t("Idle")],
      ["closed", "plain", t("Outside working hours")],
    ],
    crews: [
      ["working", "busy", t("Working")],
      ["travelling", "light", t("Travelling")],
      ["returning", "series-3", t("Returning")],
      ["unavailable", "bad", t("Unavailable")],
      ["idle", "rest", t("Idle")],
      ["off_duty", "plain", t("Off duty")],
    ],
  })[group];

/** Finer than the live views' durations, so that the rows of a list can be told apart. */
export const length = (seconds) =>
  seconds == null || seconds >= 599.5 ? duration(seconds) : t("{0} s", +seconds.toFixed(seconds < 9.95 ? 1 : 0));

export const percent = (share) => (share == null ? NONE : `${Math.round(100 * share)}%`);
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** An object's entries by their value. Its own order is no guide, since keys that are numbers come first. */
export const mostFirst = (amounts) => Object.entries(amounts).sort((one, other) => other[1] - one[1]);
