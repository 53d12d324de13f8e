// A vector as people type it.

import { splitAtCommas } from "./filter.js";
import { parseExactly } from "./json.js";

/** Numbers with commas or spaces between, in brackets or not. */
function parseDense(/** @type {string} */ text) {
  return text.split(/[\s,;[\]]+/).filter(Boolean).map((word, i) => {
    if (Number.isFinite(Number(word))) return Number(word);
    throw new Error(`Vector: value ${i + 1} is not a number: ${word}`);
  });
}

/** As in `apples: 3, flour, "salt, fine": 0.5`. A name alone counts 1, and repeats add up. */
function parseFeatures(/** @type {string} */ text) {
  /** @type {Map<string, number>} */
  const features = new Map();
  for (const part of splitAtCommas(text)) {
    const [, written = part, value = "1"] = part.match(/^(.*\S)\s*[:=]\s*([^:="]*)$/s) ?? [];
    if (!value || !Number.isFinite(Number(value))) {
      throw new Error("Features: expected a name and a number, as in apples: 3, or a name in " +
        `quotes, but got: ${part}`);
    }
    const name = /^".*"$/s.test(written) ? JSON.parse(written) : written;
    features.set(name, (features.get(name) ?? 0) + Number(value));
  }
  return Object.fromEntries(features);
}

/**
 * Also takes the API's own JSON: features, or indices and values.
 * @param {string} text
 * @param {Collection["type"]} type
 * @returns {Pick<Schemas["Query"], "vector" | "features">}
 */
export function parseVector(text, type) {
  if (text.trim().startsWith("{")) {
    const sparse = parseExactly(text);
    return Array.isArray(sparse.indices) ? { vector: sparse } : { features: sparse };
  }
  return type === "dense" ? { vector: parseDense(text) } : { features: parseFeatures(text) };
}
