// The history: what happened in a span of time.

import { h } from "../dom.js";
import { NONE, number, seconds } from "../format.js";
import { t } from "../language/words.js";
import { choices } from "../parts/controls.js";
import { now, store } from "../store.js";
import { Answer } from "./answer.js";
import { charts } from "./charts.js";
import { losses, members } from "./losses.js";
import { floorPanel, watch } from "./map.js";
import { span, spanControls, spanQuery, stamp } from "./span.js";
import { KINDS, length, percent } from "./states.js";
import { refreshWork, storyPanel, tell, workList } from "./work.js";

const REFRESH_MS = 10000;
const LONG_SECONDS = 2 * 86400;
const ui = { kind: null };
const summary = new Answer();
let refreshed = 0;

/** Goes to the history, and there to the story of one of the `calls`, `jobs` or `reports`. */
export function showStory(kind, id) {
  ui.kind = kind;
  location.hash = "history";
  tell(kind, id);
}

function kinds(views) {
  const used = Object.keys(KINDS).filter((kind) => views[KINDS[kind].view]);
  if (!used.includes(ui.kind)) [ui.kind] = used;
  return used;
}

function figures(views) {
  kinds(views);
  const work = summary.data?.work[ui.kind];
  const count = (value) => (summary.data ? number(value ?? 0) : NONE);
  return [
    [t("Done"), count(work?.ended.done)],
    [t("Per hour"), count(work && +work.per_hour.toFixed(work.per_hour < 10 ? 1 : 0))],
    [t("Mean wait"), length(work?.wait?.mean)],
    [t("95% within"), length(work?.wait?.p95)],
    [t("Late"), count(work?.late), work?.late > 0],
    [t("At work"), percent(summary.data?.use[KINDS[ui.kind].group]?.utilisation)],
  ];
}

function body(views) {
  const used = kinds(views).map((kind) => [kind, KINDS[kind].title()]);
  const { kind } = ui;
  const { from, until } = span();
  if (until > now() && until - from < LONG_SECONDS && performance.now() > refreshed + REFRESH_MS) {
    refreshed = performance.now();
    summary.refresh();
    refreshWork();
  }
  const path = `summary?${spanQuery()}`;
  const data = summary.ask(path);
  const hasFloor = Boolean(views.fleet && store.layout);
  const tellOwn = (id, ended) => tell(kind, id, ended);
  const watchCall = (time, vehicle) => {
    ui.kind = "calls";
    watch(time, vehicle);
  };
  const recorded = data?.series.length > 0;
  return [
    h(
      "section.panel.choice",
      { key: "choice", "aria-label": t("Span"), "aria-busy": summary.path !== path },
      used.length > 1 && choices(t("Kind of work"), ui, "kind", used),
      spanControls(),
      h("p.muted", data && summary.path !== path ? t("Loading…") : coverage(data)),
    ),
    recorded
      ? [
          h("div.band.charts", { key: "charts" }, charts(data, kind)),
          h(
            "div.band.where",
            { key: "where" },
            hasFloor && kind === "calls"
              ? floorPanel(data, summary.path === path, (id) => tell("calls", id))
              : members(data, kind),
            losses(data, kind, watch, tellOwn),
          ),
        ]
      : h("section.panel", { key: "blank" }, data ? h("p.empty", t("Nothing is recorded for this span.")) : summary.blank()),
    h(
      "div.band.what",
      { key: "what" },
      workList(kind),
      storyPanel(kind, hasFloor && kind !== "reports" ? watchCall : null, summary.path !== null),
      recorded && hasFloor && kind === "calls" && members(data, kind),
    ),
  ];
}

/** Says so where the figures are not of just the span that was asked for. */
function coverage(data) {
  if (!data?.kept.summaries) return null;
  const { from, until } = span();
  const [begins, ends] = [seconds(data.kept.summaries), seconds(data.kept.until)];
  const [first, last] = [seconds(data.from), seconds(data.until)];
  const missing = Math.min(last, ends) - Math.max(first, begins) - data.recorded;
  return [
    begins > from && t("The history begins at {0}.", stamp(begins)),
    seconds(data.kept.work) > Math.max(from, begins) && t("Stories are kept since {0}.", stamp(seconds(data.kept.work))),
    (first < from - 120 || last > until + 120) && t("The figures are of {0} to {1}.", stamp(first), stamp(last)),
    data.series.length > 0 && missing > 5 && t("Not recorded: {0}.", length(missing)),
  ]
    .filter(Boolean)
    .join(" ");
}

export const past = {
  name: "history",
  title: () => t("History"),
  used: (views) => Object.values(KINDS).some(({ view }) => views[view]),
  figures,
  body,
};
