// The page's words. English is the key, and {0}, {1} stand for values.

import { redraw, remembered } from "../store.js";
import { CHINESE } from "./chinese.js";

const chosen = remembered("language");

export const language = () => chosen.get() ?? (navigator.language.startsWith("zh") ? "zh" : "en");
export const fill = (text, values) => text.replace(/\{(\d)\}/g, (_, place) => values[place]);
export const t = (text, ...values) => fill((language() === "zh" && CHINESE.get(text)) || text, values);

export function switchLanguage() {
  chosen.set(language() === "zh" ? "en" : "zh");
  announce();
  redraw();
}

function announce() {
  document.documentElement.lang = language() === "zh" ? "zh-CN" : "en";
}

announce();
