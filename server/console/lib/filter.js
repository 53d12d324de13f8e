// A filter as people type it: `genre = horror, year >= 1990`, or the API's own JSON.

import { h } from "./dom.js";
import { parseExactly } from "./json.js";
import { field } from "./widgets.js";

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

/** The parts between those commas that are not in quotes. */
export function splitAtCommas(/** @type {string} */ text) {
  const parts = text.match(/(?:"(?:[^"\\]|\\.)*"|[^,])+/g) ?? [];
  return parts.map((part) => part.trim()).filter(Boolean);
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
  const conditions = splitAtCommas(text);
  return conditions.length ? { must: conditions.map(parseCondition) } : undefined;
}

/**
 * @param {string | undefined} value
 * @param {Point[]} points the syntax is shown by a filter that one of them matches
 */
export function filterField(value, points) {
  const example = points.flatMap(({ payload = {} }) => Object.entries(payload))
    .map(([key, wanted]) => `${key} = ${JSON.stringify(wanted)}`)
    .find((condition) => condition.length <= 32 && !/[[{]/.test(condition));
  return field("Filter",
    h("input", {
      name: "filter", value, placeholder: `e.g. ${example ?? "year >= 1990"}`, spellcheck: "false",
      autocapitalize: "none",
    }),
    "Payload conditions with commas between, or a filter in JSON.");
}
