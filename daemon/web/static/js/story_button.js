// Leads from a call, a job or a report to its story in the history.

import { h } from "./dom.js";
import { showStory } from "./history/view.js";
import { t } from "./language/words.js";

export const storyButton = (kind, { id }) => h("button", { onclick: () => showStory(kind, id) }, t("Story"));
