// Crews, damaged equipment and the routes between them.

import { h } from "../dom.js";
import { number, ticks } from "../format.js";
import { t } from "../language/words.js";
import { LabelRoom } from "../parts/labels.js";
import { Viewport, boundsOf } from "../parts/viewport.js";
import { redraw } from "../store.js";
import { isAhead } from "./plans.js";
import { lineToMap, toMap } from "./projection.js";
import { RoadLayer, closedSign, closureMark, pixels } from "./roads.js";
import { isOpen, tradeClass, trades } from "./states.js";

const REACH_PIXELS = 18;
const MOST_LABELS = 80;
const CREW = "M0-9 8 6H-8z";
const SIGNS = { repairing: "M-3 0h6M0-3v6", left_out: "M-3-3 3 3M3-3-3 3", done: "M-3 0-1 2.5 3-2.5" };

export class FieldMap {
  viewport = new Viewport(redraw, (point) => this.#click(point));
  #marks = [];
  #seen = [];
  #roads = new RoadLayer();
  #closures = [];
  /** While it is set, a click goes to it: with a closure, or with the {x, y} on a road. */
  onroad = null;

  /** `onselect` gets {kind, id}, or {kind: "place", x, y} for a click on open ground. */
  constructor(onselect) {
    this.onselect = onselect;
  }

  #clickRoad({ x, y }) {
    const [point, reach] = [this.viewport.world(x, y), REACH_PIXELS / this.viewport.scale];
    const gap = ({ at }) => Math.hypot(toMap(at).x - point.x, toMap(at).y - point.y);
    const closure = this.#closures.find((each) => gap(each) < reach);
    const target = closure ?? this.#roads.nearest(point, reach);
    if (target) this.onroad(target);
  }

  #click({ x, y }) {
    if (this.onroad) return this.#clickRoad({ x, y });
    const gap = (mark) => Math.hypot(mark.left - x, mark.top - y);
    const [mark] = this.#marks
      .filter((each) => gap(each) < REACH_PIXELS)
      .sort((one, other) => gap(one) - gap(other));
    this.onselect(mark ? { kind: mark.kind, id: mark.id } : { kind: "place", ...this.viewport.world(x, y) });
  }

  /** The fitted area only grows while the page is open, so the map does not twitch with every report. */
  #cover(points) {
    if (!points.length) return;
    const box = boundsOf([...this.#seen, ...points]);
    this.#seen = [
      { x: box.left, y: box.bottom },
      { x: box.right, y: box.top },
    ];
    this.viewport.cover(box);
  }

  show(repair, visits, selection, previewing) {
    const { viewport } = this;
    const shownReports = repair.reports.filter(
      (report) => isOpen(report) || report.state === "done" || report.id === selection?.id,
    );
    // A position that is not believed may lie on the other side of the world.
    const believed = repair.reports.filter((report) => isOpen(report) && report.state !== "held");
    const placed = repair.crews.filter((crew) => JSON.stringify(crew.at) !== JSON.stringify(crew.doubted));
    this.#cover([...placed, ...believed, ...repair.depots].map((each) => toMap(each.at)));
    this.#closures = repair.closures;
    const mark = (kind) => (thing) => {
      const { x, y } = toMap(thing.at);
      const selected = selection?.kind === kind && selection.id === thing.id;
      return {
        kind,
        id: thing.id,
        thing,
        selected,
        left: Math.round(viewport.x(x)),
        top: Math.round(viewport.y(y)),
      };
    };
    const [reports, crews] = [shownReports.map(mark("report")), repair.crews.map(mark("crew"))];
    const places = new Map(reports.map((each) => [each.id, each]));
    const ahead = visits.filter(isAhead);
    const routes = crews.map((crew) =>
      route(viewport, crew, ahead, places, selection, tradeClass(repair, crew.thing.trade)),
    );
    fanOut(crews);
    this.#marks = [...crews, ...reports];
    chooseLabels(reports, crews);
    const served = previewing && new Set(ahead.map((visit) => visit.report));
    const drawing = h(
      "svg.field",
      { "aria-hidden": true },
      h("g", grid(viewport, repair.positions === "km")),
      repair.roads && viewport.width > 0 && this.#seen.length > 0 && h("g", this.#roads.draw(viewport)),
      h("g", { key: "routes" }, routes),
      h(
        "g",
        { key: "places" },
        repair.closures.map((closure) => closureMark(viewport, closure)),
        depots(repair).map(({ x, y }) =>
          h("rect.depot", { x: viewport.x(x) - 6, y: viewport.y(y) - 6, width: 12, height: 12 }),
        ),
      ),
      h(
        "g",
        reports.toReversed().map((each) => reportMark(each, served)),
      ),
      h(
        "g",
        crews.map((each) => crewMark(each, tradeClass(repair, each.thing.trade))),
      ),
      selection?.kind === "place" &&
        h("path.place", { d: `M${viewport.x(selection.x) - 9} ${viewport.y(selection.y)}h18m-9-9v18` }),
    );
    return viewport.surface(
      t("Map of the field. Arrow keys pan, + and - zoom, 0 shows all. The lists hold all that is on it."),
      viewport.width > 0 && drawing,
    );
  }
}

const depots = (repair) =>
  [...repair.depots.map((depot) => depot.at), ...repair.crews.map((crew) => crew.base)]
    .filter(Boolean)
    .map(toMap);

function grid(viewport, numbered) {
  const [corner, far] = [viewport.world(0, viewport.height), viewport.world(viewport.width, 0)];
  const across = ticks(corner.x, far.x, Math.max(3, viewport.width / 110));
  const step = across[1] - across[0] || far.x - corner.x;
  const first = Math.ceil(corner.y / step);
  const up = Array.from(
    { length: Math.floor(far.y / step) - first + 1 },
    (_, place) => (first + place) * step + 0,
  );
  const lines = [
    ...across.map((x) => `M${viewport.x(x)} 0V${viewport.height}`),
    ...up.map((y) => `M0 ${viewport.y(y)}H${viewport.width}`),
  ];
  return [
    h("path.grid", { d: lines.join("") }),
    numbered &&
      across.map((x) => h("text.tick", { x: viewport.x(x) + 3, y: viewport.height - 4 }, number(x))),
    numbered && up.map((y) => h("text.tick", { x: 3, y: viewport.y(y) - 3 }, number(y))),
    h("text.tick", { x: viewport.width - 54, y: 16, "text-anchor": "end" }, t("Grid {0} km", number(step))),
  ];
}

function route(viewport, crew, ahead, places, selection, series) {
  const own = ahead.filter((visit) => visit.crew === crew.id && places.has(visit.report));
  const legs = own.map(({ line, via, report }) =>
    line ? lineToMap(line) : [via?.at, places.get(report).thing.at].filter(Boolean).map(toMap),
  );
  const { home, state, at } = crew.thing;
  const homeward = home && (!own.length || state === "returning");
  if (homeward) legs.unshift(home.line ? lineToMap(home.line) : [toMap(home.at)]);
  const fixed = (homeward ? state === "returning" : own[0] && own[0].state !== "planned") ? 1 : 0;
  const under = [toMap(at), ...legs.slice(0, fixed).flatMap((leg) => stillAhead(leg, toMap(at)))];
  const concerned =
    crew.selected || (selection?.kind === "report" && own.some((visit) => visit.report === selection.id));
  const emphasis = concerned ? "strong" : selection?.id ? "faint" : "";
  return h(
    "g.route",
    { key: crew.id, class: `${series} ${emphasis}` },
    h("polyline", { points: pixels(viewport, under) }),
    h("polyline.planned", { points: pixels(viewport, [under.at(-1), ...legs.slice(fixed).flat()]) }),
  );
}

/** The points of a line after the stretch that the crew is on. */
function stillAhead(line, at) {
  const length = (from, to) => Math.hypot(to.x - from.x, to.y - from.y);
  const detours = line
    .slice(1)
    .map((to, index) => length(line[index], at) + length(at, to) - length(line[index], to));
  return line.length > 2 ? line.slice(detours.indexOf(Math.min(...detours)) + 1) : line.slice(-1);
}

/** Crews at one place stand side by side below it, so that each can be seen and clicked. */
function fanOut(crews) {
  const groups = new Map();
  for (const crew of crews) {
    const key = `${crew.left} ${crew.top}`;
    groups.set(key, [...(groups.get(key) ?? []), crew]);
  }
  for (const group of groups.values()) {
    group.forEach((crew, place) => {
      crew.alone = group.length === 1;
      crew.left += 14 * ((place % 5) - (Math.min(group.length, 5) - 1) / 2);
      crew.top +=
        16 * Math.floor(place / 5) + (["travelling", "returning"].includes(crew.thing.state) ? 0 : 17);
    });
  }
}

/** Sets `named` on the marks whose name has room: the selected one first, then reports, then crews. */
function chooseLabels(reports, crews) {
  const room = new LabelRoom();
  const open = reports.filter(({ thing }) => isOpen(thing));
  const wanted = [...(open.length <= MOST_LABELS ? open : []), ...crews.filter((crew) => crew.alone)];
  const take = ({ kind, id, left, top }) =>
    room.take(left, top + (kind === "crew" ? 15 : -17), 7.5 * id.length, 12);
  for (const mark of [...reports, ...crews].filter(({ selected }) => selected)) mark.named = take(mark);
  for (const { left, top } of wanted.length ? [...open.slice(0, MOST_LABELS), ...crews] : [])
    room.keep(left, top, 12, 12);
  for (const mark of wanted) mark.named ||= take(mark);
}

function reportMark({ id, thing, left, top, selected, named }, served) {
  const fixed = !served || !isOpen(thing) || thing.state === "repairing";
  const state = fixed ? thing.state : served.has(id) ? "planned" : "left_out";
  return h(
    "g.report",
    { key: id, class: state, transform: `translate(${left} ${top})` },
    selected && h("circle.halo", { r: 16 }),
    h("circle.body", { r: isOpen(thing) ? 8 : 6 }),
    SIGNS[state] && h("path.sign", { d: SIGNS[state] }),
    named && h("text", { y: -13 }, id),
  );
}

function crewMark({ id, thing, left, top, selected, named }, series) {
  return h(
    "g.crew",
    { key: id, class: `${series} ${thing.state}`, transform: `translate(${left} ${top})` },
    selected && h("circle.halo", { r: 16 }),
    h("path.body", { d: CREW }),
    named && h("text", { y: 19 }, id),
  );
}

export function mapLegend(repair) {
  const sample = (...parts) => h("svg.sample", { viewBox: "-10 -10 20 20", "aria-hidden": true }, parts);
  const report = (state, word) =>
    h(
      "li",
      sample(
        h(
          "g.report",
          { class: state },
          h("circle.body", { r: 8 }),
          SIGNS[state] && h("path.sign", { d: SIGNS[state] }),
        ),
      ),
      word,
    );
  const crew = (trade) =>
    h("li", sample(h("g.crew", { class: tradeClass(repair, trade) }, h("path.body", { d: CREW }))), trade);
  return h(
    "ul.legend",
    report("waiting", t("Waiting")),
    report("planned", t("Planned")),
    report("repairing", t("Repairing")),
    report("left_out", t("Left out")),
    report("done", t("Done")),
    depots(repair).length > 0 &&
      h("li", sample(h("rect.depot", { x: -6, y: -6, width: 12, height: 12 })), t("Base or depot")),
    repair.roads && h("li", sample(h("g.closure", closedSign())), t("Closed road")),
    trades(repair).map(crew),
  );
}
