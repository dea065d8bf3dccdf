// The command post: the field, the plans on offer, the timeline and the lists.

import { command } from "../api.js";
import { h } from "../dom.js";
import { duration, number } from "../format.js";
import { t } from "../language/words.js";
import { action, badge, panel } from "../parts/controls.js";
import { mayCommand, redraw } from "../store.js";
import { reportDamage } from "./damage_form.js";
import { currentPreview, front } from "./front.js";
import { lists } from "./lists.js";
import { FieldMap, mapLegend } from "./map.js";
import { visits } from "./plans.js";
import { fromMap } from "./projection.js";
import { isOpen } from "./states.js";
import { timeline } from "./timeline.js";
import { closeArea, download, reopen } from "./tools.js";

let selection = null;
let closing = false;
const map = new FieldMap(select);

function select(next) {
  selection = next;
  redraw();
}

function closeOrOpen(target) {
  if (target.at) return reopen(target);
  const [lat, lon] = fromMap(target, "degrees");
  return command("close_road", { at: { lat, lon } });
}

function roadTools(repair, place) {
  const toggle = () => {
    closing = !closing;
    select(null);
  };
  return [
    closing && h("span.muted", t("Click a road to close it, or a sign to open it.")),
    (closing || place.length > 0) && action(t("Close area"), () => closeArea(repair, place)),
    action(t("Close roads"), toggle, { "aria-pressed": closing }),
  ];
}

function exports(repair) {
  const file = (suffix, label) =>
    h("button", { onclick: () => download(suffix), title: t("Download the plan") }, label);
  return [file("xlsx", t("Sheet")), repair.positions === "degrees" && file("geojson", "GeoJSON")];
}

function body({ repair }) {
  const preview = currentPreview(repair);
  const shown = visits(repair, preview);
  const sign = () => preview && badge("warn", "warning", t("Preview, not in force"));
  const place = selection?.kind === "place" ? fromMap(selection, repair.positions) : [];
  const tools = [
    sign(),
    repair.roads && roadTools(repair, place),
    !closing && exports(repair),
    action(t("Report damage"), () => reportDamage(repair, place), { shape: "plus", kind: "primary" }),
  ];
  map.onroad = closing && mayCommand() ? closeOrOpen : null;
  return [
    panel(
      "site-map",
      t("Field"),
      tools,
      h("div.map", { class: closing && "closing" }, map.show(repair, shown, selection, Boolean(preview))),
      mapLegend(repair),
    ),
    front(repair),
    timeline(repair, shown, selection, select, sign()),
    lists(repair, selection, select, place),
  ];
}

function figures({ repair }) {
  const leftOut = repair.reports.filter((report) => report.state === "left_out").length;
  const busy = repair.crews.filter((crew) => crew.state === "travelling" || crew.state === "working");
  return [
    [t("Open reports"), number(repair.reports.filter(isOpen).length)],
    [t("Left out"), number(leftOut), leftOut > 0],
    [t("Repaired"), number(repair.achieved.count)],
    [t("Importance restored"), number(repair.achieved.importance)],
    [t("Lateness so far"), duration(60 * repair.achieved.lateness)],
    [t("Crews at work"), `${busy.length} / ${repair.crews.length}`],
  ];
}

export const commandPost = {
  name: "repair",
  title: () => t("Command post"),
  used: (views) => views.repair,
  figures,
  body,
  show(id, { repair }) {
    const has = (rows) => rows.some((row) => row.id === id);
    const kind = has(repair.crews) ? "crew" : has(repair.reports) && "report";
    if (kind) select({ kind, id });
    return kind;
  },
};
