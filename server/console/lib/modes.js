// The modes of a search, and what each promises. docs/accuracy.md has the promises in full.

import { count, percent } from "./format.js";

/** @typedef {Schemas["Mode"]} Mode */

/** @type {Record<Mode, string>} */
export const MODES = { rescore: "Rescore", fast: "Fast", exact: "Exact", estimate: "Estimate" };
export const DEFAULT_RECALL = 0.99;
const MAX_CELLS_DIM = 65536;
/** The audited recall is the mean of at most so many searches. */
export const AUDIT_WINDOW = 100;

/**
 * The modes that a collection can do, with its default first. The server takes `fast` for any
 * collection with originals, but runs it as `rescore` where there can be no cells.
 * @returns {Mode[]}
 */
export function modesOf(/** @type {Collection} */ { type, dim = 0, keep_vectors }) {
  if (!keep_vectors) return ["estimate"];
  return type === "dense" && dim <= MAX_CELLS_DIM ? ["rescore", "fast", "exact", "estimate"]
    : ["rescore", "exact", "estimate"];
}

/**
 * What a search in that mode promises, in one sentence.
 * @param {Mode} mode
 * @param {Collection} collection
 * @param {number} [recall]
 */
export function modePromise(mode, { index }, recall = DEFAULT_RECALL) {
  if (mode === "estimate") {
    return "Distances are estimated from the sketches, so near neighbours may swap places or be " +
      "missed.";
  }
  if (mode === "exact" || recall === 1) return "Distances are exact, and no neighbour is missed.";
  if (mode === "rescore") {
    return "Distances are exact, and each true neighbour is found with a chance of at least " +
      `${percent(recall)}.`;
  }
  const audit = index?.audit;
  const audited = !audit ? "" : `; the audit measured ${percent(audit.recall)} on ` +
    `${count(Math.min(audit.queries, AUDIT_WINDOW))} of the latest searches`;
  return `Distances are exact, and the aim is to find ${percent(recall)} of the true neighbours ` +
    `on average${audited}.`;
}
