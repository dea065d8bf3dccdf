// The page's words. English is the key, and {0}, {1} stand for values.

import { HISTORY_CHINESE } from "../history/chinese.js";
import { redraw, remembered } from "../store.js";
import { CHINESE } from "./chinese.js";

const chosen = remembered("language");
const chinese = (text) => CHINESE.get(text) ?? HISTORY_CHINESE.get(text);

export const language = () => chosen.get() ?? (navigator.language.startsWith("zh") ? "zh" : "en");
export const fill = (text, values) => text.replace(/\{(\d)\}/g, (_, place) => values[place]);
export const t = (text, ...values) => fill((language() === "zh" && chinese(text)) || text, values);

export function switchLanguage() {
  chosen.set(language() === "zh" ? "en" : "zh");
  announce();
  redraw();
}

function announce() {
  document.documentElement.lang = language() === "zh" ? "zh-CN" : "en";
}

announce();
