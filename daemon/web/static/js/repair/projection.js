// Between the site's positions and the map's kilometres.

const KM_PER_DEGREE = 111.2;
const wrapped = (degrees) => ((((degrees + 180) % 360) + 360) % 360) - 180;
const rounded = (value, digits) => Number(value.toFixed(digits));
let origin = null;

/** Degrees are laid flat about the first position seen, which is true enough for one area of operations. */
export function toMap(at) {
  if (Array.isArray(at)) return { x: at[0], y: at[1] };
  origin ??= { ...at, squeeze: Math.max(0.01, Math.cos((at.lat * Math.PI) / 180)) };
  return {
    x: wrapped(at.lon - origin.lon) * origin.squeeze * KM_PER_DEGREE,
    y: (at.lat - origin.lat) * KM_PER_DEGREE,
  };
}

export const lineToMap = (line) => line.map(([lon, lat]) => toMap({ lat, lon }));

/** [x, y], or [latitude, longitude]. */
export function fromMap({ x, y }, positions) {
  if (positions === "km") return [rounded(x, 2), rounded(y, 2)];
  if (!origin) return [];
  return [
    rounded(origin.lat + y / KM_PER_DEGREE, 5),
    rounded(wrapped(origin.lon + x / origin.squeeze / KM_PER_DEGREE), 5),
  ];
}

export const positionText = (at) =>
  Array.isArray(at)
    ? `${rounded(at[0], 2)}, ${rounded(at[1], 2)} km`
    : `${rounded(at.lat, 5)}°, ${rounded(at.lon, 5)}°`;
