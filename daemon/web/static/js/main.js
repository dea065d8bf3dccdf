// Puts the page together: the bar, key figures and alerts, and one view.

import { setToken } from "./api.js";
import { h, render } from "./dom.js";
import { floor } from "./floor/view.js";
import { alerts, banner, bar, figures, notices, standsBy } from "./frame.js";
import { past } from "./history/view.js";
import { t } from "./language/words.js";
import { dialog } from "./parts/dialog.js";
import { production } from "./production/view.js";
import { commandPost } from "./repair/view.js";
import { signIn } from "./sign_in.js";
import { isCurrent, onRedraw, redraw, store } from "./store.js";
import { connect } from "./stream.js";

// Each has name, title(), used(views), figures(views) and body(views), and may have show(id, views).
const PAGES = [floor, commandPost, production, past];

function draw() {
  const views = store.state?.views ?? {};
  const pages = PAGES.filter((each) => each.used(views));
  const page = pages.find((each) => `#${each.name}` === location.hash) ?? pages[0];
  document.title = [page?.title(), store.site?.site, "dispatchd"].filter(Boolean).join(" · ");
  render(
    document.getElementById("app"),
    bar(pages, page),
    banner(),
    store.link === "locked" ? signIn() : content(page, pages, views),
    dialog(),
    notices(),
  );
}

function content(page, pages, views) {
  if (!page) {
    if (store.state && standsBy(store.state))
      return h("main.blank", t("The views are on the active daemon."));
    const idle = store.state && !store.state.problem;
    return h("main.blank", idle ? t("This site has nothing to show yet.") : t("Waiting for the daemon…"));
  }
  const show = (id) => {
    const found = pages.find((each) => each.show?.(id, views));
    if (found) location.hash = found.name;
    redraw();
  };
  const stale = isCurrent() ? null : "stale";
  return [
    h("section.overview", { key: "overview", class: stale }, figures(page.figures(views)), alerts(show)),
    h(`main.${page.name}`, { key: page.name, class: stale }, page.body(views)),
  ];
}

/** A wall display has no keyboard: `#token=...` signs it in. A fragment is never sent to a server. */
function takeTokenFromAddress() {
  const [, page = "", token] = location.hash.match(/^#(?:(\w+)&)?token=(.+)$/) ?? [];
  if (!token) return false;
  setToken(new URLSearchParams(`token=${token.replaceAll("+", "%2B")}`).get("token"), true);
  history.replaceState(null, "", `${location.pathname}#${page}`);
  return true;
}

addEventListener("hashchange", () => (takeTokenFromAddress() ? connect() : redraw()));
takeTokenFromAddress();
onRedraw(draw);
setInterval(redraw, 1000);
redraw();
connect();
