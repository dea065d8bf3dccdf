// A table whose rows keep their place in the DOM while the data changes.

import { h } from "../dom.js";
import { t } from "../language/words.js";

const MOST_ROWS = 80;

/** The rows in whose `words(row)` every word of the filter occurs. */
export function matching(rows, filter, words) {
  const wanted = filter.toLowerCase().split(/\s+/).filter(Boolean);
  if (!wanted.length) return rows;
  return rows.filter((row) => {
    const text = words(row).join(" ").toLowerCase();
    return wanted.every((word) => text.includes(word));
  });
}

/** `columns` are [heading, cell(row), class]. With `select`, each row's first cell is a button. */
export function table(label, columns, rows, { select, selected, note, empty } = {}) {
  const cell = (row, [, content, kind], place) =>
    h(
      "td",
      { class: kind },
      place === 0 && select ? h("button.text", { title: row.id }, content(row)) : content(row),
    );
  const group = (row) => {
    const remark = note?.(row);
    return h(
      "tbody",
      { key: row.id, class: row.id === selected ? "selected" : null, onclick: select && (() => select(row)) },
      h(
        "tr",
        columns.map((column, place) => cell(row, column, place)),
      ),
      remark && h("tr.note", h("td", { colspan: columns.length }, remark)),
    );
  };
  const head = h(
    "thead",
    h(
      "tr",
      columns.map(([heading, , kind]) => h("th", { scope: "col", class: kind }, heading)),
    ),
  );
  return h(
    "div.scroll",
    { key: label },
    h("table", { "aria-label": label }, head, rows.slice(0, MOST_ROWS).map(group)),
    !rows.length && h("p.empty", empty ?? t("Nothing to show")),
    rows.length > MOST_ROWS &&
      h("p.empty", t("{0} more. Use the filter to find them.", rows.length - MOST_ROWS)),
  );
}
