// What concerns the daemon as a whole: reloading its files, the fleet's prices, and its standby.

import { h } from "./dom.js";
import { number } from "./format.js";
import { explain } from "./language/explain.js";
import { t } from "./language/words.js";
import { action, facts, lines } from "./parts/controls.js";
import { commandForm, openForm } from "./parts/dialog.js";
import { changed, checkField, numberField } from "./parts/fields.js";
import { isCurrent, store } from "./store.js";

const priceNames = () => ({
  lateness: t("A second late"),
  distance: t("A metre driven"),
  reassignment: t("A call moved to another vehicle"),
  balance: t("Uneven use"),
});

export const showSite = () => openForm({ title: t("Site"), fields: about });

function about() {
  const { site, state } = store;
  if (!site || !state) return null;
  const [pair, prices] = [state.pair, state.views.fleet?.prices];
  const standby = ({ name, problem }) => `${name}: ${problem ? explain(problem) : t("Ready")}`;
  const price = ([name, label]) => `${label}: ${number(prices[name])}`;
  const entries = [
    [t("Name"), site.site],
    [t("Time zone"), site.timezone],
    [t("Reloads"), state.reloads],
    [t("Prices"), prices && lines(Object.entries(priceNames()).map(price))],
    [t("This daemon"), pair?.name],
    [t("Active"), pair && (pair.active ?? t("None"))],
    [t("Standby"), pair && (lines(pair.standbys.map(standby)) || t("None"))],
  ];
  return [
    h("div.wide", facts(entries.map((entry) => [...entry, "wide"]))),
    h(
      "footer.wide",
      action(t("Reload the files"), reload),
      prices && action(t("Change prices"), () => changePrices(prices)),
      // A standby takes no commands, but may be asked for a handover.
      pair?.standbys.length > 0 && action(t("Hand over"), handOver, { disabled: !isCurrent() }),
    ),
  ];
}

const reload = () =>
  commandForm(
    "reload",
    t("Reload the files"),
    () => h("p.wide", t("The daemon reads its site file and its layout again. Work goes on meanwhile.")),
    () => ({}),
  );

function changePrices(prices) {
  const names = Object.entries(priceNames());
  const fields = () =>
    names.map(([name, label]) => numberField(label, name, { value: prices[name], required: true }));
  const readers = Object.fromEntries(names.map(([name]) => [name, Number]));
  commandForm("set_prices", t("Change prices"), fields, (values) => changed(values, prices, readers));
}

function handOver() {
  const fields = () => [
    h("p.wide", t("The standby becomes the active daemon, and the active one stands by.")),
    checkField(t("Also if its layout or settings differ"), "accept_changes"),
  ];
  const message = (values) => ({ accept_changes: "accept_changes" in values });
  openForm({ title: t("Hand over"), danger: true, path: "handover", fields, message });
}
