// A crew's page: its next job, the way there, and what comes after.

import { h, render } from "../dom.js";
import { shortTime } from "../format.js";
import { explain } from "../language/explain.js";
import { language, switchLanguage, t } from "../language/words.js";
import { positionText } from "../repair/projection.js";
import { amounts, appointment, crewBadge } from "../repair/states.js";
import { onRedraw, redraw } from "../store.js";
import { buttons } from "./buttons.js";
import { change, connect, crew, expected, link } from "./link.js";
import { keepRoads, way } from "./way.js";

function banners() {
  const banner = (tone, text) => h("p.banner", { key: tone, class: tone, role: "status" }, text);
  const waiting = link.taps.filter((each) => !each.answered).length;
  const kept = waiting > 0 ? t("Taps kept to send later: {0}", waiting) : t("Your taps will be kept.");
  return [
    link.status === "invalid" &&
      banner("bad", t("This link is not valid. Ask the command post for a new one.")),
    link.status === "away" && banner("warn", `${t("Out of reach.")} ${kept}`),
    link.replaced &&
      h(
        "button.banner.busy",
        { onclick: () => change({ replaced: null }) },
        t("Your job has changed: {0} is no longer next.", link.replaced),
      ),
    link.refused && banner("plain", t("Not accepted: {0}", explain(link.refused))),
  ];
}

const times = (entries) =>
  h(
    "dl.times",
    entries.map(([label, time]) => h("div", h("dt", label), h("dd", shortTime(time)))),
  );

/** A phone opens a geo link in its own map. */
const place = (at) =>
  Array.isArray(at)
    ? positionText(at)
    : h("a", { href: `geo:${at.lat},${at.lon}?q=${at.lat},${at.lon}` }, positionText(at));

function job(stop) {
  const { via } = stop;
  const depot = via?.depot === "base" ? t("the base") : via?.depot;
  const first = stop.state === "planned" ? [t("Leave"), stop.depart] : [t("Arrive"), stop.arrive];
  return h(
    "section.card",
    { key: "job", "aria-label": t("Next job") },
    h("h2", stop.report),
    h("p", stop.parts.join(", "), " · ", place(stop.at)),
    stop.after &&
      h("p.banner.bad", t("Do not begin yet: {0} has to finish here first.", stop.after.join(", "))),
    stop.note && h("p.note", stop.note),
    via && h("p.note", t("First stock up at {0}", depot), " · ", place(via.at)),
    stop.spares && h("p", t("Spares: {0}", amounts(stop.spares))),
    stop.partners && h("p.note", t("Begin together with {0}.", stop.partners.join(", "))),
    appointment(stop) && h("p", `${t("Appointment")} ${appointment(stop)}`),
    times([first, [t("Begin"), stop.begin], [t("Finish"), stop.finish]]),
    stop.state !== "working" && way(stop.line),
  );
}

const homeward = (home) =>
  h(
    "section.card",
    { key: "home" },
    h("h2", t("Back to base")),
    h("p", place(home.at)),
    times([
      [t("Leave"), home.depart],
      [t("Arrive"), home.arrive],
    ]),
    way(home.line),
  );

function rest({ stops, until, next_break: pause, stock }) {
  const line = (label, value) => h("li", h("span", label), h("span", value));
  const lines = [
    ...stops.slice(1).map((stop) => line(t("Then {0}", stop.report), shortTime(stop.begin))),
    pause && line(t("Break"), `${shortTime(pause.from)} – ${shortTime(pause.until)}`),
    until && line(t("End of shift"), shortTime(until)),
    stock && h("li", t("On board: {0}", amounts(stock))),
  ].filter(Boolean);
  return lines.length > 0 && h("ul.card", { key: "rest" }, lines);
}

function work(assignment) {
  const { stops, home } = assignment;
  const nothing = h("section.card", h("h2", t("No job now")), h("p.muted", explain(assignment)));
  const homeFirst = home && (!stops.length || assignment.state === "returning");
  return [homeFirst && homeward(home), stops.length ? job(stops[0]) : !home && nothing, rest(assignment)];
}

function draw() {
  const assignment = link.assignment && link.status !== "invalid" && expected();
  if (assignment) keepRoads([...assignment.stops, assignment.home].map((each) => each?.line).filter(Boolean));
  document.title = crew || "dispatchd";
  render(
    document.getElementById("app"),
    h(
      "header",
      h("h1", crew || "dispatchd"),
      assignment && crewBadge(assignment),
      h("button", { onclick: switchLanguage }, language() === "zh" ? "EN" : "中文"),
    ),
    banners(),
    h("main", assignment && work(assignment)),
    assignment && buttons(assignment),
  );
}

if (matchMedia("(prefers-color-scheme: dark)").matches) document.documentElement.dataset.theme = "dark";
onRedraw(draw);
redraw();
connect();
