// The picture of a level's floor plan, behind its lanes.

import { get } from "../api.js";
import { theme } from "../theme.js";

const pictures = new WeakMap();

/** Null until it has come, when `onload` is called. An <img> could not send the token. */
export function pictureOf(plan, onload) {
  if (!plan) return null;
  if (!pictures.has(plan)) {
    pictures.set(plan, null);
    get(`layout/plan?map=${encodeURIComponent(plan.map)}`)
      .then(async (response) => pictures.set(plan, await createImageBitmap(await response.blob())))
      // The lanes are enough to work with.
      .then(onload, () => {});
  }
  return pictures.get(plan);
}

/** Plans are dark lines on white. They are kept faint, and inverted on a dark ground. */
export function drawPlan({ context, viewport }, plan, picture) {
  const scale = plan.scale * viewport.scale;
  context.save();
  context.translate(viewport.x(plan.x), viewport.y(plan.y));
  context.rotate(-plan.turn);
  context.scale(scale, scale);
  Object.assign(context, { globalAlpha: 0.3, imageSmoothingQuality: "high" });
  if (theme() === "dark") context.filter = "invert(1) hue-rotate(180deg)";
  context.drawImage(picture, 0, 0);
  context.restore();
}
