// One modal form at a time. It stays open, with the daemon's cause, when its message is refused.

import { notify, post } from "../api.js";
import { h } from "../dom.js";
import { explain } from "../language/explain.js";
import { t } from "../language/words.js";
import { redraw, store } from "../store.js";

/** `fields()` gives the controls, and `message(values)` what to post to `path`; it may throw a RangeError.
 * `path` may be a function of the values. A form without one only shows something. */
export function openForm(form) {
  store.dialog = { submit: form.title, ...form, error: "", busy: false };
  redraw();
}

/** `message(values)` gives the command's fields. */
export const commandForm = (command, title, fields, message, options) =>
  openForm({
    title,
    path: "commands",
    fields,
    message: (values) => ({ command, ...message(values) }),
    ...options,
  });

/** For a command that is hard to take back. */
export const confirmCommand = (title, warning, message) =>
  openForm({
    title,
    danger: true,
    path: "commands",
    fields: () => h("p.wide", warning),
    message: () => message,
  });

export function dialog() {
  const form = store.dialog;
  if (!form) return null;
  const onclose = () => {
    if (store.dialog === form) store.dialog = null;
    redraw();
  };
  return h(
    "dialog",
    { key: form.title, "aria-label": form.title, mount: (node) => node.showModal(), onclose },
    h(
      "form.card",
      {
        onsubmit: (event) => submit(event, form),
        mount: (node) => node.addEventListener("invalid", (event) => unfold(event.target), true),
      },
      h("h2", form.title),
      h("div.fields", form.fields()),
      form.error && h("p.error", { role: "alert" }, form.error),
      h(
        "footer",
        h(
          "button",
          { type: "button", onclick: (event) => event.target.closest("dialog").close() },
          t("Back"),
        ),
        form.path &&
          h("button", { class: form.danger ? "danger" : "primary", disabled: form.busy }, form.submit),
      ),
    ),
  );
}

/** A control that is folded away cannot show what is wrong with it. */
const unfold = (control) => control?.closest("details")?.setAttribute("open", "");

async function submit(event, form) {
  event.preventDefault();
  if (form.busy) return;
  const element = event.target;
  form.busy = true;
  redraw();
  try {
    const values = Object.fromEntries(new FormData(element));
    const answer = await post(
      form.path instanceof Function ? form.path(values) : form.path,
      form.message(values),
    );
    if (answer.ok) {
      element.closest("dialog").close();
      notify(answer);
    } else {
      form.error = explain(answer.message);
      const control = element.elements.namedItem(answer.field);
      unfold(control);
      control?.focus();
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    form.error = error.message;
  } finally {
    form.busy = false;
    redraw();
  }
}
