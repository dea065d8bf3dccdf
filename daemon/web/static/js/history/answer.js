// One question to the daemon that changes with what the user picks. The last answer stays until the next has come.

import { get } from "../api.js";
import { h } from "../dom.js";
import { explain } from "../language/explain.js";
import { t } from "../language/words.js";
import { redraw } from "../store.js";

const RETRY_MS = 3000;

export class Answer {
  data = null;
  error = "";
  /** The daemon has answered that it has no such thing. */
  absent = false;
  /** The one that `data` answers. */
  path = null;
  #asked = null;
  #busy = false;

  /** Only one request is under way at a time, so that dragging a slider queues none. */
  ask(path) {
    if (path !== this.#asked && !this.#busy) this.#fetch(path);
    return this.data;
  }

  refresh() {
    this.#asked = null;
  }

  async #fetch(path) {
    [this.#asked, this.#busy] = [path, true];
    try {
      Object.assign(this, { data: await (await get(`history/${path}`)).json(), error: "", path });
    } catch (error) {
      Object.assign(this, { data: null, error: messageOf(error), path });
      this.absent = error.message.startsWith("the history has no ");
      if (!this.absent) setTimeout(() => this.refresh(), RETRY_MS);
    }
    this.#busy = false;
    redraw();
  }

  /** What stands in for missing data. */
  blank() {
    return h("p.empty", { role: "status" }, this.error || t("Loading…"));
  }
}

export const messageOf = (error) =>
  error instanceof RangeError ? explain(error.message) : t("No answer from the daemon.");
