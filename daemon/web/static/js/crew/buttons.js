// What a crew can say, under its thumb.

import { h } from "../dom.js";
import { t } from "../language/words.js";
import { icon } from "../parts/controls.js";
import { redraw, setting } from "../store.js";
import { now, tap } from "./link.js";

// A finger that bounces must not finish the next job too.
const BOUNCE_MS = 1500;
const DELAYS = [10, 20, 30, 60];
const ui = { asking: null, resting: false };

const button = (classes, label, onclick, props = {}) =>
  h("button", { key: String(label.at?.(-1)), class: classes, onclick, ...props }, label);

const say = (message) => () => {
  ui.asking = null;
  tap(message);
  if (message.state === "began") return;
  ui.resting = true;
  setTimeout(() => {
    ui.resting = false;
    redraw();
  }, BOUNCE_MS);
};

function late(stop, minutes) {
  if (!stop) return { state: "late", minutes };
  // A crew that has yet to leave is held, counted from now.
  const waits = Math.max(0, Date.parse(stop.depart) - now()) / 60_000;
  if (stop.state === "planned") return { state: "late", minutes: waits + minutes };
  const finish = Math.max(Date.parse(stop.finish), now()) + minutes * 60_000;
  return { state: "late", report: stop.report, expected_finish: new Date(finish).toISOString() };
}

function question(stop, job) {
  const asked = (text) => h("p.wide", h("strong", text));
  if (ui.asking === "late") {
    const delay = (minutes) => button("", t("{0} min", minutes), say(late(stop, minutes)));
    return [asked(t("How much later?")), DELAYS.map(delay)];
  }
  if (ui.asking === "lacks" && stop) {
    const part = (name) => button("", name, say({ state: "lacks", ...job, part: name }));
    return [asked(t("Which part is missing?")), stop.parts.map(part)];
  }
  if (ui.asking === "finished" && stop) {
    return [
      asked(t("You have not said that you began {0}. Is it repaired?", stop.report)),
      button("filled good wide", t("Yes, it is repaired"), say({ state: "finished", ...job })),
    ];
  }
  if (ui.asking !== "unavailable") return null;
  return [
    asked(t("Your work will go to other crews.")),
    button("filled bad wide", t("We are unavailable"), say({ state: "unavailable" })),
  ];
}

export function buttons({ state, stops: [stop] }) {
  if (state === "unavailable") {
    return h(
      "footer",
      button("filled good wide", t("We are back"), say({ state: "back" }), { disabled: ui.resting }),
    );
  }
  const job = stop && { report: stop.report, trade: stop.trade };
  const ask = (asking) => setting(ui, { asking });
  const asked = question(stop, job);
  if (asked) return h("footer", { key: "question" }, asked, button("wide small", t("Back"), ask(null)));
  const disabled = !stop || ui.resting;
  const finish = stop?.state === "working" ? say({ state: "finished", ...job }) : ask("finished");
  return h(
    "footer",
    button("filled busy", [icon("play"), t("Began")], say({ state: "began", ...job }), {
      disabled: disabled || stop.state === "working",
    }),
    button("filled good", [icon("check"), t("Finished")], finish, { disabled }),
    button("", [icon("clock"), t("Running late")], ask("late")),
    button("", [icon("cross"), t("Unavailable")], ask("unavailable")),
    button("wide small", [icon("box"), t("A part is missing")], ask("lacks"), { disabled }),
  );
}
