// The plan in force and the plans on offer, in one shape for the map and the timeline.

import { seconds } from "../format.js";

export const OBJECTIVES = ["importance", "count", "lateness"];
const SIGNS = { importance: 1, count: 1, lateness: -1 };

const timed = ({ report, crew, state, depart, begin, finish, line, via }) => ({
  line,
  via,
  report,
  crew,
  state,
  depart: seconds(depart),
  begin: seconds(begin),
  finish: seconds(finish),
});

/** Every visit, past and to come. With `preview` ({plan, now}), the planned ones are that plan's. */
export function visits(repair, preview) {
  return repair.crews.flatMap((crew) => {
    const actual = [...crew.past, ...crew.stops].map(timed);
    if (!preview) return actual;
    const { plan, now } = preview;
    const fixed = actual.filter((visit) => visit.state !== "planned");
    const planned = (plan.routes[crew.id] ?? []).map((report, place) => {
      const [depart, begin, finish] = plan.times[crew.id][place].map((offset) => now + offset);
      return { report, crew: crew.id, state: "planned", depart, begin, finish };
    });
    const made = new Set(fixed.filter((visit) => visit.state !== "abandoned").map((visit) => visit.report));
    return [...fixed, ...planned.filter((visit) => !made.has(visit.report))];
  });
}

export const isAhead = (visit) => visit.state !== "done" && visit.state !== "abandoned";

/** Each objective's range over the plans, as [least, span]. */
export function ranges(plans) {
  const range = (name) => {
    const values = plans.map((plan) => plan.objectives[name]);
    return [name, [Math.min(...values), Math.max(...values) - Math.min(...values)]];
  };
  return Object.fromEntries(OBJECTIVES.map(range));
}

/** The index of the plan that the daemon would choose by these weights. */
export function bestByWeights(plans, weights) {
  const spans = ranges(plans);
  const worth = ({ objectives }) =>
    OBJECTIVES.reduce(
      (sum, name) => sum + ((weights[name] + 1e-9) * SIGNS[name] * objectives[name]) / (spans[name][1] || 1),
      0,
    );
  const worths = plans.map(worth);
  return worths.indexOf(Math.max(...worths));
}

/** The weights in force, summing to 1. For prices, those that choose the same plan from this front. */
export function weightsInForce({ weights, prices, front }) {
  const spans = ranges(front);
  const raw = OBJECTIVES.map((name) =>
    weights ? weights[name] : front.length && prices ? prices[name] * spans[name][1] : 0,
  );
  const total = raw.reduce((sum, value) => sum + value);
  return Object.fromEntries(OBJECTIVES.map((name, place) => [name, total ? raw[place] / total : 1 / 3]));
}
