// The selected call, and what an operator can do with it.

import { command } from "../api.js";
import { h } from "../dom.js";
import { dayAndClockOf } from "../format.js";
import { explain } from "../language/explain.js";
import { t } from "../language/words.js";
import { action } from "../parts/controls.js";
import { confirmCommand } from "../parts/dialog.js";
import { storyButton } from "../story_button.js";
import { callBadge, isOpen, lateBadge } from "./states.js";

export const confirmStop = (call) =>
  action(t("Confirm the stop"), () => command("confirm_stop", { call }), { shape: "check", kind: "primary" });

function aboutStop({ place, group, action: kind, confirm }, done) {
  const deed = { pick: t("pick"), drop: t("drop") }[kind] ?? kind;
  const notes = [deed, confirm && t("confirm"), done && t("Done")].filter(Boolean).join(", ");
  return h("div", { class: done && "muted" }, place, group && ` (${group})`, notes && `: ${notes}`);
}

export function aboutCall(call, { link, links }) {
  const priority = (level) =>
    action(level, () => command("set_priority", { call: call.id, priority: level }), {
      "aria-pressed": call.priority === level,
    });
  const cancel = () =>
    confirmCommand(t("Cancel call"), t("Call {0} is cancelled. A load on board is taken back.", call.id), {
      command: "cancel_call",
      call: call.id,
    });
  const ends = [
    link("station", call.origin) || link("vehicle", call.vehicle),
    " → ",
    link("station", call.target),
  ];
  const entries = [
    [t("State"), [callBadge(call), call.late && [" ", lateBadge()]]],
    [t("Vehicle"), link("vehicle", call.vehicle)],
    [t("Reason"), explain(call), "wide"],
    call.stops.length > 0
      ? [
          t("Stops in turn"),
          call.stops.map((stop, place) => aboutStop(stop, place < call.stops_done)),
          "wide",
        ]
      : [t("Route"), ends, "wide"],
    [t("Received"), dayAndClockOf(call.received)],
    [t("Latest pickup"), dayAndClockOf(call.latest_pickup)],
    [t("Latest drop"), call.latest_drop && dayAndClockOf(call.latest_drop)],
    [t("Expected"), isOpen(call) && call.eta && dayAndClockOf(call.eta)],
    [t("Load"), call.load],
    [t("Size"), call.size !== 1 && call.size],
    [t("Only for"), [call.only_vehicle, call.only_type].filter(Boolean).join(", ")],
    [t("After call"), links("call", call.after)],
  ];
  const actions = isOpen(call) && [
    call.unconfirmed && confirmStop(call.id),
    h("span.muted", t("Priority")),
    h("div.choices", { role: "group", "aria-label": t("Priority") }, [1, 2, 3, 4].map(priority)),
    action(t("Cancel call"), cancel, { kind: "danger" }),
  ];
  return [t("Call"), entries, actions, storyButton("calls", call)];
}
