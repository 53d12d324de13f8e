// Measures a collection against its own exact answers, with its own points as the queries.

import { listCollections, listPoints, query } from "./api.js";
import { modesOf } from "./modes.js";
import { poll } from "./poll.js";

/** @typedef {{distance: number, estimate: number}} Pair */
/** @typedef {Schemas["Mode"]} Mode */
/** @typedef {{mode: Mode, recall: number, time: number, byCells: number}} Score */

export const NEIGHBOURS = 10;
const STRANGERS = 10;
const PAGE = 10000;
const MAX_LISTED = 20 * PAGE;
const MAX_POLLS = 120;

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
 * @template T
 * @param {T[]} items
 * @param {number} size
 */
function sample(items, size) {
  /** @type {Set<T>} */
  const drawn = new Set();
  while (drawn.size < Math.min(size, items.length)) {
    drawn.add(items[Math.floor(Math.random() * items.length)]);
  }
  return [...drawn];
}

/**
 * One query in each mode. They run one after another, so that none slows another down, and in a
 * random order, since the first warms the caches for the rest.
 * @param {Collection} collection
 * @param {string} id
 * @param {AbortSignal} signal
 */
async function askInEachMode(collection, id, signal) {
  const modes = modesOf(collection);
  /** @type {Schemas["Answer"][]} */
  const answers = [];
  for (const mode of sample(modes, modes.length)) {
    const request = { id, mode, limit: NEIGHBOURS, with_payload: false, with_estimate: false };
    answers[modes.indexOf(mode)] = await query(collection.name, request, signal);
  }
  return answers;
}

/**
 * A mode's first query has its index built. Until that is done it is slower, and `fast` runs as
 * `rescore`. Steady writes may keep an index from ever being ready, so the wait has an end.
 * @param {Collection} collection
 * @param {string} id
 * @param {AbortSignal} signal
 */
async function prepareIndexes(collection, id, signal) {
  await askInEachMode(collection, id, signal);
  let polls = 0;
  const isBuilding = async () => polls++ < MAX_POLLS && (await listCollections(signal))
    .some(({ name, index }) => name === collection.name && index?.ready === false);
  if (await isBuilding()) await poll(isBuilding, signal);
}

/**
 * @param {Collection} collection
 * @param {string} id
 * @param {string[]} strangers
 * @param {AbortSignal} signal
 */
async function tryQuery(collection, id, strangers, signal) {
  const answers = await askInEachMode(collection, id, signal);
  const found = answers.map(({ results }) => results.map((result) => result.id));
  const truth = found[modesOf(collection).indexOf("exact")];
  const has_id = [...new Set([...found.flat(), ...strangers])];
  const { results } = await query(collection.name, {
    id, mode: "rescore", recall: 1, filter: { has_id }, limit: has_id.length, with_payload: false,
  }, signal);

  // A point that ties with the last true neighbour is as right an answer.
  const radius = results.findLast((one) => truth.includes(one.id))?.distance ?? 0;
  const right = new Set(results.filter((one) => one.distance <= radius).map((one) => one.id));
  // Points picked for their low estimates would bias the plot, so they are left out of it.
  const unbiased = results.filter((one) => truth.includes(one.id) || strangers.includes(one.id));
  return {
    hits: found.map((ids) => ids.filter((one) => right.has(one)).length),
    wanted: truth.length,
    stats: answers.map(({ stats }) => stats),
    pairs: /** @type {Pair[]} */ (unbiased),
  };
}

const sum = (/** @type {number[]} */ values) => values.reduce((a, b) => a + b, 0);
const median = (/** @type {number[]} */ values) => values.sort((a, b) => a - b)[values.length >> 1];

/**
 * The collection must keep its originals and have two points or more.
 * @param {Collection} collection
 * @param {number} size how many queries
 * @param {(share: number) => void} progress first called once the indexes are ready
 * @param {AbortSignal} signal
 */
export async function runTrial(collection, size, progress, signal) {
  const ids = await listIds(collection.name, signal);
  const queries = sample(ids, size);
  await prepareIndexes(collection, queries[0], signal);
  /** @type {Awaited<ReturnType<typeof tryQuery>>[]} */
  const tries = [];
  for (const id of queries) {
    tries.push(await tryQuery(collection, id, sample(ids, STRANGERS), signal));
    progress(tries.length / queries.length);
  }
  /** @type {Score[]} */
  const scores = modesOf(collection).map((mode, i) => ({
    mode,
    recall: sum(tries.map(({ hits }) => hits[i])) / sum(tries.map(({ wanted }) => wanted)),
    time: median(tries.map(({ stats }) => stats[i].took_ms)),
    byCells: tries.filter(({ stats }) => stats[i].path === "cells").length,
  }));
  const pairs = tries.flatMap((one) => one.pairs);
  return { queries: queries.length, listed: ids.length, scores, pairs };
}
