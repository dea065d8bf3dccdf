// Follows the event stream, and connects again for as long as the page is open.
// EventSource cannot send a token in a header, so the stream is read with fetch.

import { Locked, get } from "./api.js";
import { redraw, store } from "./store.js";

const RETRY_MS = 1500;
const GIVE_UP_MS = 15000;
let connection = null;
let retry = null;

export async function connect() {
  disconnect();
  const mine = (connection = new AbortController());
  try {
    await follow(mine);
  } catch (error) {
    if (connection !== mine) return;
    const refused = error instanceof Locked || error instanceof RangeError;
    store.refusal = refused ? error.message : "";
    if (error instanceof Locked) {
      Object.assign(store, { link: "locked", state: null, site: null });
      return redraw();
    }
  }
  if (connection !== mine) return;
  store.link = "lost";
  retry = setTimeout(connect, RETRY_MS);
  redraw();
}

function disconnect() {
  clearTimeout(retry);
  connection?.abort();
  connection = null;
}

// A browser allows six connections to a host, so a tab that nobody sees gives up its own.
document.addEventListener("visibilitychange", () => (document.hidden ? disconnect() : connect()));

async function follow(controller) {
  const { signal } = controller;
  let watchdog;
  const alive = () => {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => controller.abort(), GIVE_UP_MS);
  };
  alive();
  store.site = await (await get("site", signal)).json();
  let [layout, reloads] = [null, null];
  for await (const [kind, data] of events(await get("events", signal), alive)) {
    // A daemon that was restarted, or has reloaded, may have another layout and time zone.
    if (reloads !== null && reloads !== data.reloads) {
      layout = null;
      store.site = await (await get("site", signal)).json();
    }
    reloads = data.reloads;
    if (data.views.fleet) layout ??= await (await get("layout", signal)).json();
    const state = kind === "change" ? withChange(store.state, data) : data;
    Object.assign(store, { state, layout, link: "live", refusal: "", heard: performance.now() });
    redraw();
  }
}

async function* events(response, alive) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    alive();
    const blocks = (rest + chunk.value).split("\n\n");
    rest = blocks.pop();
    for (const block of blocks) {
      const [kind, data] = block.split("\n");
      yield [kind.slice("event: ".length), JSON.parse(data.slice("data: ".length))];
    }
  }
}

/** What has not changed stays the same object, so `===` tells whether to draw it again. */
function withChange(state, change) {
  const views = {};
  for (const [name, fields] of Object.entries(change.views)) {
    const view = (views[name] = { ...state.views[name] });
    for (const [field, value] of Object.entries(fields)) view[field] = withRows(view[field], value);
  }
  return { ...change, views };
}

function withRows(before, value) {
  if (!Array.isArray(value) || before?.[0]?.id === undefined) return value;
  const rows = new Map(before.map((row) => [row.id, row]));
  return value.map((row) => (typeof row === "string" ? rows.get(row) : row));
}
