// Measures a collection against its own exact answers, with its own points as the queries.

import { listPoints, query } from "./api.js";

/** @typedef {{distance: number, estimate: number}} Pair */
/** @typedef {Exclude<Schemas["Mode"], "fast">} TriedMode */
/** @typedef {{mode: TriedMode, recall: number, time: number}} Score */

export const NEIGHBOURS = 10;
export const RECALL = 0.99;
const STRANGERS = 10;
const PAGE = 10000;
const MAX_LISTED = 20 * PAGE;

/** @type {TriedMode[]} */
const MODES = ["exact", "rescore", "estimate"];

/**
 * @param {string} name
 * @param {AbortSignal} signal
 */
async function listIds(name, signal) {
  /** @type {string[]} */
  const ids = [];
  /** @type {string | null} */
  let after = null;
  do {
    const page = await listPoints(name, { after, limit: PAGE, with_payload: false }, signal);
    ids.push(...page.points.map(({ id }) => id));
    after = page.next;
  } while (after !== null && ids.length < MAX_LISTED);
  return ids;
}

/**
 * @param {string[]} ids
 * @param {number} size
 */
function sample(ids, size) {
  /** @type {Set<string>} */
  const drawn = new Set();
  while (drawn.size < Math.min(size, ids.length)) {
    drawn.add(ids[Math.floor(Math.random() * ids.length)]);
  }
  return [...drawn];
}

/**
 * One query in each mode. They run one after another, so that none slows another down.
 * @param {string} name
 * @param {string} id
 * @param {string[]} strangers
 * @param {AbortSignal} signal
 */
async function tryQuery(name, id, strangers, signal) {
  const base = { id, with_payload: false };
  const answers = [];
  for (const mode of MODES) {
    const recall = mode === "rescore" ? RECALL : undefined;
    answers.push(await query(name, { ...base, mode, recall, limit: NEIGHBOURS }, signal));
  }
  const found = answers.map(({ results }) => results.map((result) => result.id));
  const [truth] = found;
  const has_id = [...new Set([...found.flat(), ...strangers])];
  const { results } = await query(name,
    { ...base, mode: "rescore", recall: 1, filter: { has_id }, limit: has_id.length }, signal);

  // A point that ties with the last true neighbour is as right an answer.
  const radius = results.findLast((one) => truth.includes(one.id))?.distance ?? 0;
  const right = new Set(results.filter((one) => one.distance <= radius).map((one) => one.id));
  // Points picked for their low estimates would bias the plot, so they are left out of it.
  const unbiased = results.filter((one) => truth.includes(one.id) || strangers.includes(one.id));
  return {
    hits: found.map((ids) => ids.filter((one) => right.has(one)).length),
    wanted: truth.length,
    times: answers.map(({ stats }) => stats.took_ms),
    pairs: /** @type {Pair[]} */ (unbiased),
  };
}

const sum = (/** @type {number[]} */ values) => values.reduce((a, b) => a + b, 0);
const median = (/** @type {number[]} */ values) => values.sort((a, b) => a - b)[values.length >> 1];

/**
 * The collection must keep its originals and have two points or more.
 * @param {string} name
 * @param {number} size how many queries
 * @param {(share: number) => void} progress
 * @param {AbortSignal} signal
 */
export async function runTrial(name, size, progress, signal) {
  const ids = await listIds(name, signal);
  const queries = sample(ids, size);
  /** @type {Awaited<ReturnType<typeof tryQuery>>[]} */
  const tries = [];
  for (const id of queries) {
    tries.push(await tryQuery(name, id, sample(ids, STRANGERS), signal));
    progress(tries.length / queries.length);
  }
  /** @type {Score[]} */
  const scores = MODES.map((mode, i) => ({
    mode,
    recall: sum(tries.map(({ hits }) => hits[i])) / sum(tries.map(({ wanted }) => wanted)),
    time: median(tries.map(({ times }) => times[i])),
  }));
  const pairs = tries.flatMap((one) => one.pairs);
  return { queries: queries.length, listed: ids.length, scores, pairs };
}
