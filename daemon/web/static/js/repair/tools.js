// What an operator hands out or takes away: a crew's link, the plan as a file, a closed area.

import { get, notify } from "../api.js";
import { h } from "../dom.js";
import { t } from "../language/words.js";
import { field } from "../parts/controls.js";
import { openForm } from "../parts/dialog.js";

const QUIET_ZONE = 4;

const orSay = (work) => work().catch((error) => notify({ ok: false, message: error.message }));

export const download = (suffix) =>
  orSay(async () => {
    const href = URL.createObjectURL(await (await get(`repair/plan.${suffix}`)).blob());
    Object.assign(document.createElement("a"), { href, download: `plan.${suffix}` }).click();
    URL.revokeObjectURL(href);
  });

function qrCode(rows) {
  const squares = rows.flatMap((row, y) => [...row].map((dark, x) => (dark === "1" ? `M${x} ${y}h1v1h-1z` : "")));
  const side = rows.length + 2 * QUIET_ZONE;
  return h(
    "svg.qr.wide",
    { viewBox: `${-QUIET_ZONE} ${-QUIET_ZONE} ${side} ${side}`, role: "img", "aria-label": t("QR code") },
    h("path", { d: squares.join("") }),
  );
}

export const showLink = (crew) =>
  orSay(async () => {
    const base = encodeURIComponent(new URL(".", location.href).href);
    const { url, qr } = await (await get(`crews/${encodeURIComponent(crew)}/link?base=${base}`)).json();
    const local = /^(localhost|127\.|\[::1\])/.test(location.hostname);
    openForm({
      title: t("Phone page of {0}", crew),
      submit: t("Revoke this link"),
      danger: true,
      path: "commands",
      fields: () => [
        qrCode(qr),
        h("p.wide", h("a", { href: url, target: "_blank", style: { overflowWrap: "anywhere" } }, url)),
        h("p.wide.muted", t("Whoever has the link sees this crew's work and speaks for it.")),
        local && h("p.wide.muted", t("A phone cannot reach this address. Open the dashboard at one that it can.")),
      ],
      message: () => ({ command: "revoke_crew_link", crew }),
    });
  });

export function closeArea([lat, lon]) {
  const radius = { name: "radius_km", type: "number", step: "any", min: 0.01, max: 1000, value: "0.5", required: true };
  openForm({
    title: t("Close area"),
    submit: t("Close area"),
    path: "commands",
    fields: () => field(t("Radius, km"), h("input", radius)),
    message: (values) => ({ command: "close_area", at: { lat, lon }, radius_km: Number(values.radius_km) }),
  });
}
