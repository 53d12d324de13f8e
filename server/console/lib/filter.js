// A filter as people type it: `genre = horror, year >= 1990`, or the API's own JSON.

import { parseExactly } from "./json.js";

/** @type {Record<string, string | undefined>} */
const RANGES = { ">": "gt", ">=": "gte", "<": "lt", "<=": "lte" };

/** What is not JSON is a string, so that words need no quotes. */
function parseValue(/** @type {string} */ text) {
  try {
    return parseExactly(text);
  } catch {
    return text;
  }
}

/** @returns {Schemas["Filter"]} */
function parseCondition(/** @type {string} */ text) {
  const parts = text.match(/^([^<>=!]*[^<>=!\s])\s*([<>!=]?=|[<>])\s*([^<>=\s].*)$/);
  if (!parts) {
    throw new Error(`Filter: expected a field, a comparison and a value, as in year >= 1990, ` +
      `but got: ${text}`);
  }
  const [, key, comparison, written] = parts;
  const value = parseValue(written);
  const range = RANGES[comparison];
  if (range) return { key, range: { [range]: value } };
  const match = { key, match: { value } };
  return comparison === "!=" ? { must_not: [match] } : match;
}

/** @returns {Schemas["Filter"] | undefined} */
export function parseFilter(/** @type {string} */ text) {
  if (text.trim().startsWith("{")) {
    try {
      return parseExactly(text);
    } catch (error) {
      throw new Error(`Filter: ${/** @type {Error} */ (error).message}`, { cause: error });
    }
  }
  const betweenCommas = text.match(/(?:"(?:[^"\\]|\\.)*"|[^,])+/g) ?? [];
  const conditions = betweenCommas.map((part) => part.trim()).filter(Boolean);
  return conditions.length ? { must: conditions.map(parseCondition) } : undefined;
}
