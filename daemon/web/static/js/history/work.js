// The work that ended in the span, its file, and the story of one call, job or report.

import { get, notify } from "../api.js";
import { h } from "../dom.js";
import { clock, day, seconds } from "../format.js";
import { callStates } from "../floor/states.js";
import { explain } from "../language/explain.js";
import { t } from "../language/words.js";
import { badge, choices, iconButton, panel, stateBadge } from "../parts/controls.js";
import { table } from "../parts/table.js";
import { reportStates } from "../repair/states.js";
import { redraw } from "../store.js";
import { Answer, messageOf } from "./answer.js";
import { local, span, spanQuery, stamp } from "./span.js";
import { capital, length } from "./states.js";

const ROWS = 80;
const UNDONE = "cancelled,failed,rejected,withdrawn,expired";
const LISTS = { ended: "order=ended", late: "order=late", wait: "order=wait", undone: `state=${UNDONE}` };
const ALARMING = ["story_pickup_missed", "story_deadline_missed", "story_failed", "story_rejected", "story_expired"];
const ui = { list: "ended", told: null, reveal: false, saving: false };
const [listed, story] = [new Answer(), new Answer()];

const states = () => ({
  ...reportStates(),
  ...callStates(),
  moving: ["busy", "arrow", t("Moving")],
  working: ["busy", "gear", t("Working")],
});

export function refreshWork() {
  listed.refresh();
  if (!ui.told?.ended && story.data) story.refresh();
}

/** `ended` tells apart the uses of one id. */
export function tell(kind, id, ended) {
  Object.assign(ui, { told: { kind, id, ended }, reveal: true });
  story.refresh();
  redraw();
}

export function workList(kind) {
  const path = `${kind}?${spanQuery()}&${LISTS[ui.list]}&limit=${ROWS}`;
  const answer = listed.ask(path);
  const rows = listed.path?.startsWith(kind) ? answer?.work : null;
  const lists = [
    ["ended", t("Latest")],
    ["late", t("Most late")],
    ["wait", t("Longest wait")],
    ["undone", t("Not done")],
  ];
  const end = (row) => [stamp(seconds(row.ended)), row.state !== "done" && h("div", stateBadge(states(), row.state))];
  const columns = [
    [t("Id"), (row) => row.id],
    [t("Ended"), end],
    ...(kind === "jobs" ? [] : [[t("Done by"), (row) => row.by, "minor"]]),
    [t("Wait"), (row) => length(row.wait), "figure"],
    [t("Took"), (row) => length(row.duration), "figure minor"],
    [t("Late"), (row) => row.late > 0 && badge("warn", "warning", length(row.late)), "figure"],
  ];
  const save = (label, state) =>
    h("button", { disabled: ui.saving, onclick: () => download(kind, state) }, label);
  return panel(
    "ended",
    t("Ended work"),
    choices(t("Ended work"), ui, "list", lists),
    rows
      ? table(t("Ended work"), columns, rows, {
          select: (row) => tell(kind, row.id, row.ended),
          selected: ui.told?.kind === kind ? ui.told.id : null,
          note: explain,
        })
      : h("div.scroll", listed.blank()),
    h(
      "footer",
      { "aria-busy": listed.path !== path },
      rows && answer.more && h("span.muted", t("The first {0} are shown.", ROWS)),
      save(t("CSV of done work"), "done"),
      save(t("CSV of all"), "all"),
    ),
  );
}

/** A link could not send the token. */
async function download(kind, state) {
  const name = `${kind}-${local(span().from).replace(":", "")}.csv`;
  ui.saving = true;
  redraw();
  try {
    const href = URL.createObjectURL(await (await get(`history/${kind}.csv?${spanQuery()}&state=${state}`)).blob());
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  } catch (error) {
    notify({ ok: false, message: messageOf(error) });
  }
  ui.saving = false;
  redraw();
}

/** `watch(time, vehicle)` is null on a site without a floor. Until the view has `settled`, the panel may yet move. */
export function storyPanel(kind, watch, settled) {
  const told = ui.told?.kind === kind ? ui.told : null;
  const onsubmit = (event) => {
    event.preventDefault();
    const id = event.target.elements.wanted.value.trim();
    if (id) tell(kind, id);
  };
  const search = h(
    "form",
    { onsubmit },
    h("input", { name: "wanted", type: "search", placeholder: t("Id"), "aria-label": t("Find by id") }),
    h("button", t("Find")),
  );
  const content = told ? storyOf(told, watch) : h("p.empty", t("Pick a row, or give an id, to read its story."));
  if (told && ui.reveal && settled && listed.path && story.path === pathOf(told)) {
    ui.reveal = false;
    requestAnimationFrame(() => document.querySelector(".history .story")?.scrollIntoView({ block: "nearest" }));
  }
  return panel("story", t("Story"), search, h("div.scroll", content));
}

const pathOf = ({ kind, id, ended }) => `${kind}/${encodeURIComponent(id)}${ended ? `?ended=${ended}` : ""}`;

function storyOf(wanted, watch) {
  const [path, { id }] = [pathOf(wanted), wanted];
  const told = story.ask(path);
  if (story.path !== path) return h("p.empty", t("Loading…"));
  if (!told) return story.absent ? h("p.empty", t("The history knows nothing of {0}.", id)) : story.blank();
  const line = (each, place) => {
    const time = seconds(each.at);
    const newDay = place > 0 && day(seconds(told.lines[place - 1].at)) !== day(time);
    const when = newDay ? stamp(time, true) : clock(time);
    return h(
      "li",
      { class: ALARMING.includes(each.code) ? "bad" : each.seconds != null ? "pause" : null },
      watch ? h("button.text", { title: t("Playback"), onclick: () => watch(time, told.by) }, when) : h("time", when),
      h("span", sentence(each)),
      each.seconds != null && h("span.muted", length(each.seconds)),
    );
  };
  const close = () => {
    ui.told = null;
    redraw();
  };
  const lost = told.lost.map((each) => `${explain(each)} ${length(each.seconds)}`).join(" · ");
  return [
    h(
      "header",
      h("h3", told.id),
      h("span.muted", day(seconds(told.lines[0].at))),
      stateBadge(states(), told.state),
      iconButton("cross", t("Close"), close),
    ),
    lost && h("p.lost", h("strong", t("Lost time")), " ", lost),
    h("ol", told.lines.map(line)),
  ];
}

/** An id keeps its own spelling, also at the start. */
function sentence(line) {
  const text = explain(line);
  const ids = [line, ...(line.causes ?? [])].flatMap((each) => each.subjects ?? []);
  return ids.some((id) => text.startsWith(id)) ? text : capital(text);
}
