// What surrounds every view.

import { h } from "./dom.js";
import { clock, duration } from "./format.js";
import { explain } from "./language/explain.js";
import { language, switchLanguage, t } from "./language/words.js";
import { badge, icon, iconButton } from "./parts/controls.js";
import { signOut } from "./sign_in.js";
import { showSite } from "./site.js";
import { isCurrent, isOperator, now, silence, store } from "./store.js";
import { switchTheme, theme } from "./theme.js";

const MOST_ALERTS = 50;

export function bar(pages, current) {
  const { site, state } = store;
  const tab = (page) =>
    h("a", { href: `#${page.name}`, "aria-current": page === current ? "page" : null }, page.title());
  const english = language() === "en";
  return h(
    "header.bar",
    h(
      "h1",
      h("img", { src: "static/icon.svg", alt: "" }),
      h("span.product", "dispatchd"),
      site && h("span.site", site.site),
    ),
    h("nav", { "aria-label": t("Views") }, pages.map(tab)),
    h("span.link", linkBadge()),
    state?.pair && isCurrent() && h("span.role", roleBadge(state.pair)),
    state && h("time.clock", clock(now())),
    site && !isOperator() && h("span.muted", t("View only")),
    state && iconButton("sliders", t("Site"), showSite),
    h("button", { onclick: switchLanguage, lang: english ? "zh" : "en" }, english ? "中文" : "English"),
    theme() === "dark"
      ? iconButton("sun", t("Light"), switchTheme)
      : iconButton("moon", t("Dark"), switchTheme),
    site?.user && iconButton("leave", t("Sign out {0}", site.user), signOut),
  );
}

function linkBadge() {
  if (isCurrent()) return badge("good", "dot", t("Live"));
  if (store.link === "live") return badge("warn", "warning", t("Stale"));
  return store.link === "lost" ? badge("bad", "cross", t("Offline")) : null;
}

function roleBadge({ role, standbys }) {
  if (role === "standby") return badge("warn", "dot", t("Standby"));
  return standbys.some((each) => !each.problem)
    ? badge("good", "check", t("Active, standby ready"))
    : badge("warn", "warning", t("Active, no standby"));
}

export function banner() {
  const { link, state, refusal } = store;
  const sign = (tone, text, detail) =>
    h(
      "div.banner",
      { key: "banner", class: tone },
      icon("warning"),
      h("strong", { role: "alert" }, text),
      detail,
    );
  const age = state && t("Last update {0} ago, at {1}.", duration(silence()), clock(now()));
  if (link === "lost") return sign("bad", t("Connection lost. Trying again."), explain(refusal) || age);
  if (link !== "live") return null;
  if (!isCurrent()) return sign("warn", t("The data is stale."), age);
  if (standsBy(state))
    return sign("warn", t("This daemon is the standby."), t("The active one is {0}.", state.pair.active));
  if (state.problem) return sign("bad", t("The daemon takes no work."), explain(state.problem));
  if (state.views.fleet?.alarm) return sign("bad", t("The alarm is on."));
  return state.views.fleet?.paused && sign("warn", t("The fleet is paused."));
}

/** Whether it waits behind an active daemon, and would take over. */
export function standsBy({ pair }) {
  return Boolean(pair?.active && pair.standbys.some((each) => each.name === pair.name && !each.problem));
}

/** Each is [label, value, whether it needs attention]. */
export function figures(entries) {
  const figure = ([label, value, worrying]) =>
    h("div", { class: worrying && "warn" }, h("dt", label), h("dd", value, worrying && icon("warning")));
  return h("dl.figures", entries.map(figure));
}

export function alerts(show) {
  const all = store.state.alerts;
  const line = ({ text, subjects, cause }) => {
    const words = explain({ ...cause, reason: text });
    return h("li", subjects.length ? h("button.text", { onclick: () => show(subjects[0]) }, words) : words);
  };
  return h(
    "section.alerts",
    { "aria-label": t("Alerts"), class: all.length ? "warn" : null },
    h("span.count", icon(all.length ? "warning" : "check"), all.length || null),
    h(
      "ul",
      { "aria-live": "polite" },
      all.length ? all.slice(0, MOST_ALERTS).map(line) : h("li", t("No alerts")),
    ),
  );
}

export function notices() {
  const notice = ({ ok, text, key }) =>
    h("p", { key, class: ok ? "good" : "bad" }, icon(ok ? "check" : "cross"), text);
  return h("div.notices", { key: "notices", role: "status" }, store.notices.map(notice));
}
