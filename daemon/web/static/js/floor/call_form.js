// The form for a new call.

import { newId } from "../api.js";
import { h } from "../dom.js";
import { instant } from "../format.js";
import { t } from "../language/words.js";
import { field, options } from "../parts/controls.js";
import { openForm } from "../parts/dialog.js";
import { now, store } from "../store.js";

export function newCall(stations, origin = "") {
  const id = newId("call");
  const station = (name, value) =>
    h(
      "select",
      { name, value, required: true },
      options([["", t("Choose…")], ...stations.map((each) => [each.id])]),
    );
  const fields = () => [
    field(t("From"), station("from", origin)),
    field(t("To"), station("to", "")),
    field(
      t("Priority"),
      h(
        "select",
        { name: "priority" },
        options([["1", t("1, normal")], ["2"], ["3"], ["4", t("4, most urgent")]]),
      ),
    ),
    field(
      t("Pick up within, minutes"),
      h("input", {
        name: "latest_pickup",
        type: "number",
        min: 0,
        max: 1e6,
        step: "any",
        placeholder: t("At once"),
      }),
    ),
    field(t("Id"), h("input", { name: "id", value: id, required: true, maxlength: 200 })),
  ];
  const message = ({ latest_pickup: minutes, priority, ...rest }) => {
    // The daemon would take it for a repeat, and move nothing.
    if (
      rest.id !== id &&
      store.state.views.fleet.calls.some((call) => call.id === rest.id && call.state !== "rejected")
    ) {
      throw new RangeError(t("This id is taken."));
    }
    return {
      ...rest,
      priority: Number(priority),
      latest_pickup: minutes ? instant(now() + 60 * minutes) : undefined,
    };
  };
  openForm({ title: t("New call"), submit: t("Create call"), path: "calls", fields, message });
}
