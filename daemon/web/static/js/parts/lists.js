// The panel beside a map: several lists, each with its own filter, and what is selected.

import { h } from "../dom.js";
import { explain } from "../language/explain.js";
import { t } from "../language/words.js";
import { choices, filterBox } from "./controls.js";
import { matching, table } from "./table.js";

/** `kinds` maps a kind to [title, describe], where `describe()` gives {rows, words, columns, remark?, tools?}. */
export function listPanel(ui, kinds, selection, select, details) {
  // The list follows what is selected elsewhere, once, so that its tabs stay free.
  const key = selection && `${selection.kind} ${selection.id}`;
  if (key !== ui.followed && kinds[selection?.kind]) ui.kind = selection.kind;
  if (!kinds[ui.kind]) [ui.kind] = Object.keys(kinds);
  ui.followed = key;
  const { kind } = ui;
  const box = (ui.filters[kind] ??= { filter: "" });
  const [title, describe] = kinds[kind];
  const { rows, words, columns, remark, tools } = describe();
  const tabs = Object.entries(kinds).map(([name, [label]]) => [name, label]);
  return h(
    "section.panel.lists",
    { key: "lists", "aria-label": t("Lists") },
    h("header", choices(t("Lists"), ui, "kind", tabs), filterBox(box), tools),
    table(title, columns, matching(rows, box.filter, words), {
      select: (row) => select({ kind, id: row.id }),
      selected: selection?.kind === kind ? selection.id : null,
      note: (row) => explain(row),
    }),
    remark && h("p.empty", remark),
    details,
  );
}
