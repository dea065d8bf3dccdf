// The crew's line to the daemon. A tap is kept on the phone until the daemon has answered it.

import { redraw, remembered } from "../store.js";

const POLL_MS = 4000;
const ANSWER_MS = 10000;
// The Date header has whole seconds, so a smaller difference says nothing of the phone's clock.
const LEAST_SKEW_MS = 3000;

const lastToken = remembered("crew-token");
const token = location.hash.slice(1) || lastToken.get() || "";
export const crew = nameIn(token);
if (crew) lastToken.set(token);

const kept = remembered(`crew.${crew}`);
const blank = { assignment: null, taps: [], skew: 0, heard: 0, refused: null, replaced: null };
/** `status` is connecting, live, away or invalid. */
export const link = { ...blank, ...parsed(kept.get()), status: crew ? "connecting" : "invalid" };
let busy = false;

function nameIn(text) {
  try {
    const bytes = atob(text.split(".")[1].replaceAll("-", "+").replaceAll("_", "/"));
    return new TextDecoder().decode(Uint8Array.from(bytes, (each) => each.charCodeAt(0)));
  } catch {
    return "";
  }
}

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

export function change(changes) {
  Object.assign(link, changes);
  kept.set(JSON.stringify(link));
  redraw();
}

/** The daemon's time in milliseconds. */
export const now = () => Date.now() + link.skew;

export async function request(path, body) {
  const response = await fetch(`api/v1/${path}`, {
    method: body ? "POST" : "GET",
    headers: { Authorization: `Bearer ${token}`, ...(body && { "Content-Type": "application/json" }) },
    body: body && JSON.stringify(body),
    cache: "no-store",
    signal: AbortSignal.timeout(ANSWER_MS),
  });
  const skew = Date.parse(response.headers.get("date")) + 500 - Date.now();
  if (Number.isFinite(skew)) link.skew = Math.abs(skew) > LEAST_SKEW_MS ? skew : 0;
  return response;
}

export function tap(message) {
  change({ taps: [...link.taps, { message, time: Date.now() }], refused: null, replaced: null });
  exchange();
}

async function send(each) {
  const time = new Date(each.time + link.skew).toISOString();
  const response = await request(`crews/${encodeURIComponent(crew)}/state`, { ...each.message, time });
  if (response.status === 422) link.refused = (await response.json()).message;
  else if (!response.ok) throw response;
  each.answered = true;
  change({});
}

async function fetchAssignment() {
  const response = await request(`crews/${encodeURIComponent(crew)}/assignment`);
  if (!response.ok) throw response;
  // A tap still shapes the page until an assignment has come that knows of it.
  const assignment = await response.json();
  const next = ({ stops }) => stops[0]?.report;
  const before = link.assignment && next(expected());
  if (before && !link.taps.length && before !== next(assignment)) link.replaced = before;
  change({ assignment, taps: link.taps.filter((each) => !each.answered), status: "live", heard: now() });
}

async function exchange() {
  if (busy || !crew) return;
  busy = true;
  try {
    // The first answer also sets the clock by which the taps are dated.
    if (link.status !== "live") await fetchAssignment();
    do {
      for (const each of link.taps) if (!each.answered) await send(each);
      await fetchAssignment();
    } while (link.taps.length);
  } catch (error) {
    change({ status: error.status === 401 || error.status === 403 ? "invalid" : "away" });
  } finally {
    busy = false;
  }
}

/** The assignment as it is after the taps that the daemon has yet to take in. */
export function expected() {
  let { state, stops } = link.assignment;
  for (const { message } of link.taps) {
    const meant = (stop) => stop.report === message.report && stop.trade === message.trade;
    if (message.state === "began") {
      const begun = stops.filter(meant).map((stop) => ({ ...stop, state: "working" }));
      [state, stops] = ["working", [...begun, ...stops.filter((stop) => !meant(stop))]];
    } else if (message.state === "finished" || message.state === "lacks") {
      stops = stops.filter((stop) => !meant(stop));
      state = stops[0]?.state === "travelling" ? "travelling" : "idle";
    } else if (message.state === "unavailable") [state, stops] = ["unavailable", []];
    else if (message.state === "back") state = "idle";
  }
  return { ...link.assignment, state, stops };
}

export function connect() {
  exchange();
  setInterval(exchange, POLL_MS);
  addEventListener("online", exchange);
  document.addEventListener("visibilitychange", exchange);
  addEventListener("hashchange", () => location.reload());
  // The link may be open twice, and neither page may drop the other's taps.
  addEventListener("storage", ({ key, newValue }) => {
    if (key === `dispatchd.crew.${crew}` && !busy) link.taps = parsed(newValue)?.taps ?? link.taps;
  });
  keepPage().catch(() => {});
}

/** Browsers allow it over HTTPS and on localhost. */
async function keepPage() {
  if (!navigator.serviceWorker) return;
  const policy = window.trustedTypes?.createPolicy("worker", { createScriptURL: () => "crew-worker.js" });
  await navigator.serviceWorker.register(policy?.createScriptURL("") ?? "crew-worker.js", { scope: "crew" });
  const { active } = await navigator.serviceWorker.ready;
  const files = performance.getEntriesByType("resource").map((entry) => entry.name);
  active.postMessage([...new Set([location.pathname, ...files.filter((name) => name.includes("/static/"))])]);
}
