// Numbers and settings, in words.

const LOCALE = "en-US";

export function count(/** @type {number} */ value) {
  return value.toLocaleString(LOCALE);
}

/**
 * @param {number} value
 * @param {string} noun
 */
export function counted(value, noun) {
  return `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/**
 * To so many significant digits, but a whole part is never rounded away.
 * @param {number} value
 * @param {number} [digits]
 */
export function number(value, digits = 4) {
  const size = Math.abs(value);
  if (size >= 1e10 || (size > 0 && size < 1e-4)) return value.toExponential(digits - 1);
  if (size >= 10 ** digits) return count(Math.round(value));
  return value.toLocaleString(LOCALE, { maximumSignificantDigits: digits });
}

/** Only all is shown as 100%: a share just short of it gets the digits that it needs. */
export function percent(/** @type {number} */ share) {
  let digits = 3;
  while (share < 1 && digits < 17 && Number(share.toPrecision(digits)) === 1) digits++;
  return `${number(share * 100, digits)}%`;
}

export function bytes(/** @type {number} */ size) {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
  const power = Math.min(Math.floor(Math.log2(Math.max(size, 1)) / 10), units.length - 1);
  return `${number(size / 1024 ** power, 3)}\u00a0${units[power]}`;
}

export function milliseconds(/** @type {number} */ time) {
  return `${number(time, 2)} ms`;
}

/** @param {Pick<Schemas["Plan"], "epsilon" | "delta" | "scope" | "points">} accuracy */
export function promise({ epsilon, delta, scope, points = 0 }) {
  if (epsilon === null) return "These sketches are too short to promise an accuracy.";
  const distances = {
    pair: "any one distance is",
    query: `all distances from a query to ${counted(points, "point")} are`,
    all_pairs: `all distances among ${counted(points, "point")} are`,
  }[scope];
  return `With a chance of ${percent(1 - delta)}, ${distances} estimated within ` +
    `±${percent(epsilon)}.`;
}

/** A collection's epsilon is for the points that it has, once they are more than planned. */
export function promiseOf(/** @type {Collection} */ collection) {
  return promise({ ...collection, points: Math.max(collection.points ?? 0, collection.count) });
}
