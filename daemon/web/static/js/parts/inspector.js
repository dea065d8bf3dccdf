// The card under a list that describes what is selected.

import { h } from "../dom.js";
import { t } from "../language/words.js";
import { isOperator } from "../store.js";
import { facts, iconButton } from "./controls.js";

/** `describe(thing, context)` gives [the word for its kind, entries for `facts`, an operator's actions,
 * a button for the header].
 * The context gets `link(kind, id)` and `links(kind, ids)`, which select something else. */
export function inspector(thing, describe, select, context = {}) {
  if (!thing) return null;
  const link = (kind, id, text = id) => id && h("button.text", { onclick: () => select({ kind, id }) }, text);
  const links = (kind, ids) => ids.length > 0 && ids.map((id) => [link(kind, id), " "]);
  const [word, entries, actions, button] = describe(thing, { ...context, link, links });
  return h(
    "aside.inspector",
    { "aria-label": t("Selection") },
    h(
      "header",
      h("h3", `${word} ${thing.id}`),
      button,
      iconButton("cross", t("Close"), () => select(null)),
    ),
    facts(entries),
    actions && isOperator() && h("footer", actions),
  );
}
