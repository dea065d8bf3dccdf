// The form for a damage report.

import { newId } from "../api.js";
import { h } from "../dom.js";
import { instant } from "../format.js";
import { t } from "../language/words.js";
import { field } from "../parts/controls.js";
import { openForm } from "../parts/dialog.js";
import { now, store } from "../store.js";

const moment = (local) => (local ? new Date(local).toISOString() : undefined);

/** `place` is the position last clicked on the map, if any. */
export function reportDamage(repair, place = []) {
  const id = newId("report");
  const parts = Object.entries(repair.parts);
  const inDegrees = repair.positions === "degrees";
  const amount = (name, props) => h("input", { name, type: "number", step: "any", required: true, ...props });
  const range = (limit) => (inDegrees ? { min: -limit, max: limit } : {});
  const fields = () => [
    field(t("Id"), h("input", { name: "id", value: id, required: true, maxlength: 200 })),
    field(t("Importance"), amount("importance", { min: 0, value: "1" })),
    field(
      inDegrees ? t("Latitude") : t("East, km"),
      amount("first", { value: place[0] ?? "", ...range(90) }),
    ),
    field(
      inDegrees ? t("Longitude") : t("North, km"),
      amount("second", { value: place[1] ?? "", ...range(180) }),
    ),
    field(t("Due in, minutes"), amount("due", { min: 0, max: 1e6, value: "60" })),
    field(t("Note"), h("input", { name: "note", maxlength: 500 })),
    field(t("Begin no sooner than"), h("input", { name: "earliest", type: "datetime-local" })),
    field(t("Begin no later than"), h("input", { name: "latest", type: "datetime-local" })),
    h(
      "fieldset.wide",
      h("legend", t("Minutes of work on each damaged part")),
      parts.map(([part, trade], index) =>
        field(`${part} · ${trade}`, amount(`part-${index}`, { min: 0, required: false })),
      ),
    ),
  ];
  const message = (values) => {
    const work = parts
      .map(([part], index) => [part, Number(values[`part-${index}`])])
      .filter(([, minutes]) => minutes > 0);
    if (!work.length) throw new RangeError(t("Give the minutes for at least one part."));
    // The daemon would take it for an amendment of the other report.
    if (
      values.id !== id &&
      store.state.views.repair.reports.some(
        (report) => report.id === values.id && report.state !== "rejected",
      )
    ) {
      throw new RangeError(t("This id is taken."));
    }
    const [first, second] = [Number(values.first), Number(values.second)];
    return {
      id: values.id,
      at: inDegrees ? { lat: first, lon: second } : [first, second],
      importance: Number(values.importance),
      due: instant(now() + 60 * values.due),
      damage: Object.fromEntries(work),
      note: values.note || undefined,
      earliest: moment(values.earliest),
      latest: moment(values.latest),
    };
  };
  openForm({ title: t("Report damage"), submit: t("Send report"), path: "damage", fields, message });
}
