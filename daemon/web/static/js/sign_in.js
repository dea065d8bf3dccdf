// Asks for a token, on a site that has them.

import { setToken } from "./api.js";
import { h } from "./dom.js";
import { explain } from "./language/explain.js";
import { t } from "./language/words.js";
import { field } from "./parts/controls.js";
import { store } from "./store.js";
import { connect } from "./stream.js";

export function signIn() {
  const onsubmit = (event) => {
    event.preventDefault();
    const { token, keep } = event.target.elements;
    setToken(token.value.trim(), keep.checked);
    connect();
  };
  const input = { name: "token", type: "password", required: true, autocomplete: "current-password" };
  return h(
    "main.blank",
    { key: "sign-in" },
    h(
      "form.card",
      { onsubmit },
      h("h2", t("Sign in")),
      field(t("Token"), h("input", { ...input, mount: (node) => node.focus() })),
      h("label.check", h("input", { name: "keep", type: "checkbox" }), t("Stay signed in on this device")),
      store.refusal && h("p.error", { role: "alert" }, explain(store.refusal)),
      h("button.primary", t("Sign in")),
    ),
  );
}

export function signOut() {
  setToken(null);
  connect();
}
