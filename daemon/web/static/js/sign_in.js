// Asks for a token, on a site that has them.

import { setToken } from "./api.js";
import { h } from "./dom.js";
import { explain } from "./language/explain.js";
import { t } from "./language/words.js";
import { checkField, textField } from "./parts/fields.js";
import { store } from "./store.js";
import { connect } from "./stream.js";

export function signIn() {
  const onsubmit = (event) => {
    event.preventDefault();
    const { token, keep } = event.target.elements;
    setToken(token.value.trim(), keep.checked);
    connect();
  };
  const input = { type: "password", maxlength: null, required: true, autocomplete: "current-password" };
  return h(
    "main.blank",
    { key: "sign-in" },
    h(
      "form.card",
      { onsubmit },
      h("h2", t("Sign in")),
      textField(t("Token"), "token", { ...input, mount: (node) => node.focus() }),
      checkField(t("Stay signed in on this device"), "keep"),
      store.refusal && h("p.error", { role: "alert" }, explain(store.refusal)),
      h("button.primary", t("Sign in")),
    ),
  );
}

export function signOut() {
  setToken(null);
  connect();
}
