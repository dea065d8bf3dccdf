// Where the commander weighs the objectives, previews a plan and approves it.

import { command } from "../api.js";
import { h } from "../dom.js";
import { number, seconds } from "../format.js";
import { t } from "../language/words.js";
import { action, badge, panel } from "../parts/controls.js";
import { commandForm } from "../parts/dialog.js";
import { numberField } from "../parts/fields.js";
import { redraw, setting } from "../store.js";
import { frontChart, planText } from "./front_chart.js";
import { OBJECTIVES, bestByWeights, weightsInForce } from "./plans.js";

// A preview holds on to its front, so that what is approved is what was looked at.
const ui = { preview: null, weights: null };
const dismiss = setting(ui, { preview: null, weights: null });
const names = () => ({ importance: t("Importance"), count: t("Repairs"), lateness: t("Lateness, min") });

/** {plan, now}, or null while the plan in force is shown. */
export function currentPreview(repair) {
  if (ui.preview?.proposal != null && ui.preview.proposal !== repair.proposal_number) ui.preview = null;
  return ui.preview;
}

const latest = (repair) => ({ plans: repair.front, front: repair.front_number, now: seconds(repair.now) });

function preview(front, index) {
  ui.preview = { ...front, index, plan: front.plans[index] };
  redraw();
}

const order = (name, fields) => async () => {
  if (await command(name, fields)) dismiss();
};

function proposal(repair) {
  const { proposal: plan, proposal_number: proposed } = repair;
  if (!plan) return null;
  const look = setting(ui, {
    preview: { plan, now: seconds(repair.now), proposal: proposed },
    weights: null,
  });
  return h(
    "div.proposal",
    { key: "proposal" },
    h("p", h("strong", t("Plan {0} awaits approval", proposed)), h("br"), planText(plan.objectives)),
    h(
      "footer",
      h("button", { onclick: look, "aria-pressed": ui.preview?.proposal === proposed }, t("Preview")),
      action(t("Reject"), order("reject_plan", { proposal: proposed })),
      action(t("Approve"), order("approve_plan", { proposal: proposed }), {
        kind: "primary",
        shape: "check",
      }),
    ),
  );
}

function objectives(repair) {
  const weights = ui.weights ?? weightsInForce(repair);
  const row = (name) => {
    const oninput = (event) => {
      ui.weights = { ...weights, [name]: Number(event.target.value) };
      if (repair.front.length) preview(latest(repair), bestByWeights(repair.front, ui.weights));
      redraw();
    };
    const slider = { type: "range", min: 0, max: 1, step: 0.01, value: weights[name].toFixed(2), oninput };
    return h(
      "tr",
      h("th", { scope: "row" }, names()[name]),
      h(
        "td.slider",
        h("input", { ...slider, "aria-label": t("Weight: {0}", names()[name]) }),
        h("span.muted", slider.value),
      ),
      h("td.figure", number(repair.expected[name])),
      h("td.figure", h("strong", number(ui.preview?.plan.objectives[name]))),
    );
  };
  const head = h(
    "tr",
    h("td"),
    h("th", t("Weight")),
    h("th.figure", t("In force")),
    h("th.figure", t("Preview")),
  );
  return h("table.objectives", h("thead", head), h("tbody", OBJECTIVES.map(row)));
}

function choosePrices(repair) {
  const field = (name) =>
    numberField(names()[name], name, { value: repair.prices?.[name] ?? 0, required: true });
  const fields = () => [
    h(
      "p.wide.muted",
      t("What one unit of each is worth. The search then chooses the plan that is worth most."),
    ),
    OBJECTIVES.map(field),
  ];
  const message = (values) => ({
    prices: Object.fromEntries(OBJECTIVES.map((name) => [name, Number(values[name])])),
  });
  commandForm("set_repair_choice", t("Use prices"), fields, message);
}

function decisions(repair) {
  const { preview: shown, weights } = ui;
  if (!shown && !weights) {
    return repair.picked
      ? [
          badge("warn", "pause", t("A picked plan is held")),
          action(t("Let the search choose"), order("set_repair_choice")),
        ]
      : [
          h("span.muted", t("Move a weight or choose a point to preview a plan.")),
          repair.prices || repair.weights
            ? action(t("Go by urgency"), order("set_repair_choice", { by_urgency: true }))
            : badge("plain", "bolt", t("By urgency")),
          action(repair.prices ? t("Change prices") : t("Use prices"), () => choosePrices(repair)),
        ];
  }
  const outdated = shown?.plans && shown.front !== repair.front_number && repair.front.length > 0;
  const wanted = weights ?? weightsInForce(repair);
  return [
    h("button", { onclick: dismiss }, t("Back")),
    outdated &&
      h(
        "button",
        { onclick: () => preview(latest(repair), bestByWeights(repair.front, wanted)) },
        t("Newer front"),
      ),
    weights && action(t("Use weights"), order("set_repair_choice", { weights })),
    shown?.plans &&
      action(t("Approve this plan"), order("pick_plan", { front: shown.front, plan: shown.index }), {
        kind: "primary",
      }),
  ];
}

export function front(repair) {
  const shown = ui.preview?.plans ? ui.preview : latest(repair);
  const approval = action(
    t("Ask me first"),
    () => command("require_approval", { required: !repair.approval }),
    {
      kind: "switch",
      role: "switch",
      "aria-checked": repair.approval,
      title: t("New plans wait for approval"),
    },
  );
  const choose = (index) => {
    ui.weights = null;
    preview(shown, index);
  };
  return panel(
    "front",
    t("Plans"),
    approval,
    h(
      "div.scroll",
      proposal(repair),
      frontChart(shown.plans, shown.index, repair.expected, choose),
      objectives(repair),
    ),
    h("footer", decisions(repair)),
  );
}
