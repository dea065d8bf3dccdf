// Light or dark: the system's choice until the user makes one.

import { redraw, remembered } from "./store.js";

const chosen = remembered("theme");
const system = matchMedia("(prefers-color-scheme: dark)");
let colours = new Map();

export const theme = () => chosen.get() ?? (system.matches ? "dark" : "light");

export function switchTheme() {
  chosen.set(theme() === "dark" ? "light" : "dark");
  apply();
}

/** A colour of theme.css, for the canvas. */
export function colour(name) {
  if (!colours.has(name)) {
    colours.set(name, getComputedStyle(document.documentElement).getPropertyValue(`--${name}`));
  }
  return colours.get(name);
}

function apply() {
  document.documentElement.dataset.theme = theme();
  colours = new Map();
  redraw();
}

system.addEventListener("change", apply);
apply();
