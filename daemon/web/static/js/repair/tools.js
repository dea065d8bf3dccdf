// What an operator hands out or takes away: a crew's link, the plan as a file, a closed area.

import { command, get, notify } from "../api.js";
import { h } from "../dom.js";
import { t } from "../language/words.js";
import { commandForm, openForm } from "../parts/dialog.js";
import { numberField } from "../parts/fields.js";
import { positionFields, readPosition } from "./position_fields.js";

const QUIET_ZONE = 4;

const orSay = (work) => work().catch((error) => notify({ ok: false, message: error.message }));

export const download = (suffix) =>
  orSay(async () => {
    const href = URL.createObjectURL(await (await get(`repair/plan.${suffix}`)).blob());
    Object.assign(document.createElement("a"), { href, download: `plan.${suffix}` }).click();
    URL.revokeObjectURL(href);
  });

function qrCode(rows) {
  const squares = rows.flatMap((row, y) =>
    [...row].map((dark, x) => (dark === "1" ? `M${x} ${y}h1v1h-1z` : "")),
  );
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
        local &&
          h("p.wide.muted", t("A phone cannot reach this address. Open the dashboard at one that it can.")),
      ],
      message: () => ({ command: "revoke_crew_link", crew }),
    });
  });

/** `place` is the position last clicked on the map, if any. */
export function closeArea(repair, place) {
  const fields = () => [
    positionFields(repair, place),
    numberField(t("Radius, km"), "radius_km", { min: 0.01, max: 1000, value: "0.5", required: true }),
  ];
  const message = (values) => ({ at: readPosition(repair, values), radius_km: Number(values.radius_km) });
  commandForm("close_area", t("Close area"), fields, message);
}

export const reopen = ({ at, radius_km: radius }) => command(radius ? "open_area" : "open_road", { at });
