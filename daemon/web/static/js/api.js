// Requests to the daemon. Paths are relative, so a proxy may serve the page under any prefix.

import { explain } from "./language/explain.js";
import { t } from "./language/words.js";
import { redraw, remembered, store } from "./store.js";

const NOTICE_MS = 6000;
const ANSWER_MS = 15000;
const kept = remembered("token");
const forThisTab = remembered("token", "sessionStorage");

export class Locked extends Error {}

export function setToken(token, keep = false) {
  forThisTab.set(token);
  kept.set(keep ? token : null);
}

function headers() {
  const token = forThisTab.get() ?? kept.get();
  if (!token) return {};
  // A header holds bytes, and the daemon compares them as UTF-8.
  return { Authorization: `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}` };
}

export async function get(path, signal) {
  const response = await fetch(`api/v1/${path}`, { headers: headers(), signal, cache: "no-store" });
  if (response.ok) return response;
  const { message } = await response.json();
  if (response.status === 401) throw new Locked(headers().Authorization ? message : "");
  throw new RangeError(message);
}

/** Resolves to the daemon's answer: {ok, message, field}. */
export async function post(path, message) {
  try {
    const response = await fetch(`api/v1/${path}`, {
      method: "POST",
      headers: { ...headers(), "Content-Type": "application/json" },
      body: JSON.stringify(message),
      signal: AbortSignal.timeout(ANSWER_MS),
    });
    return await response.json();
  } catch {
    return { ok: false, message: t("No answer from the daemon. Check whether it arrived."), field: "" };
  }
}

export function notify({ ok, message }) {
  const notice = { ok, text: explain(message) || t("Sent"), key: performance.now() };
  store.notices = [...store.notices.slice(-2), notice];
  setTimeout(
    () => {
      store.notices = store.notices.filter((each) => each !== notice);
      redraw();
    },
    NOTICE_MS * (ok ? 1 : 2),
  );
  redraw();
}

export async function send(path, message) {
  const answer = await post(path, message);
  notify(answer);
  return answer.ok;
}

export const command = (name, fields = {}) => send("commands", { command: name, ...fields });

/** A form gets its id when it opens, so sending it twice makes the work once. */
export function newId(prefix) {
  const [high, low] = crypto.getRandomValues(new Uint32Array(2));
  return `${prefix}-${((high % 2 ** 14) * 2 ** 32 + low).toString(36).slice(-8).padStart(8, "0")}`;
}
