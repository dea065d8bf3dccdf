// A position in a form, in kilometres or degrees as the site has them.

import { t } from "../language/words.js";
import { numberField } from "../parts/fields.js";

export const coordinates = (at) => (Array.isArray(at) ? at : [at.lat, at.lon]);

export function positionFields({ positions }, [first = "", second = ""] = []) {
  const inDegrees = positions === "degrees";
  const props = (value, limit) => ({
    value,
    required: true,
    min: inDegrees ? -limit : null,
    max: inDegrees ? limit : null,
  });
  return [
    numberField(inDegrees ? t("Latitude") : t("East, km"), "first", props(first, 90)),
    numberField(inDegrees ? t("Longitude") : t("North, km"), "second", props(second, 180)),
  ];
}

export function readPosition({ positions }, values) {
  const [first, second] = [Number(values.first), Number(values.second)];
  return positions === "degrees" ? { lat: first, lon: second } : [first, second];
}
