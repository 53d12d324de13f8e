// The promise, set beside what is measured on the user's own points.

import { axis, chart, colour } from "../lib/chart.js";
import { chooseCollection, noPoints } from "../lib/collection.js";
import { announce, fill, form, h } from "../lib/dom.js";
import { count, counted, milliseconds, number, percent, promiseOf } from "../lib/format.js";
import { DEFAULT_RECALL, MODES } from "../lib/modes.js";
import { NEIGHBOURS, runTrial } from "../lib/trial.js";
import { blank, field, heading, legend, problem, select, table } from "../lib/widgets.js";

/** @typedef {import("../lib/trial.js").Pair} Pair */
/** @typedef {Awaited<ReturnType<typeof runTrial>>} Trial */

const SIZES = { 20: "20 queries", 50: "50 queries", 200: "200 queries", 1000: "1,000 queries" };
/** @type {Record<Schemas["Mode"], {how: string, promised: string}>} */
const PROMISES = {
  rescore: { how: "The default; its recall is proved", promised: `≥ ${percent(DEFAULT_RECALL)}` },
  fast: { how: "Reads the nearest cells only", promised: `≈ ${percent(DEFAULT_RECALL)}` },
  exact: { how: "Misses nothing", promised: "100%" },
  estimate: { how: "Ranks by the sketches alone", promised: "None" },
};

/**
 * @param {Pair} pair
 * @param {number} epsilon
 */
function isWithin({ distance, estimate }, epsilon) {
  return Math.abs(estimate - distance) <= epsilon * distance;
}

/**
 * @param {Pair[]} pairs
 * @param {number} epsilon
 */
function scatter(pairs, epsilon) {
  const sorted = pairs.toSorted((a, b) => a.distance - b.distance);
  const farthest = 1.04 * sorted[sorted.length - 1].distance || 1;
  const highest = sorted.reduce((most, { estimate }) => Math.max(most, estimate), 0);
  const distances = [0, ...sorted.map(({ distance }) => distance), farthest];
  const ray = (/** @type {number} */ slope) => distances.map((distance) => slope * distance);
  const estimates = (/** @type {boolean} */ within) => [
    null, ...sorted.map((one) => (isWithin(one, epsilon) === within ? one.estimate : null)), null,
  ];
  const line = { points: { show: false }, stroke: colour("band") };
  const dots = (/** @type {string} */ name) => ({
    paths: () => null, points: { show: true, size: 4, width: 0, fill: colour(name) },
  });
  return chart("Estimates against exact distances, over the promised band", {
    scales: {
      x: { time: false, range: [0, farthest] },
      y: { range: [0, Math.max(1.04 * highest, farthest * (1 + epsilon))] },
    },
    axes: [
      axis("Exact distance", number, { size: 30, space: 80 }),
      axis("Estimate", number, { size: 64, space: 50 }),
    ],
    series: [
      {}, line, line, { ...line, stroke: colour("muted"), dash: [4, 4] },
      dots("exact"), dots("outside"),
    ],
    bands: [{ series: [1, 2], fill: colour("band") }],
  }, [
    distances, ray(1 + epsilon), ray(Math.max(1 - epsilon, 0)), ray(1),
    estimates(true), estimates(false),
  ]).node;
}

/**
 * @param {Collection} collection
 * @param {Trial} trial
 */
function recallCard(collection, { scores, queries, listed }) {
  const pool = listed < collection.count ? `the first ${count(listed)} ids` : collection.name;
  const asRescore = queries - (scores.find(({ mode }) => mode === "fast")?.byCells ?? queries);
  return h("section", { class: "card stack", "aria-label": "Recall" },
    h("h2", {}, "Does a search find the true neighbours?"),
    table(["Mode", "Recall", "Promised", "Time"], scores.map(({ mode, recall, time }) => [
      [MODES[mode], h("small", {}, PROMISES[mode].how)],
      h("strong", {}, percent(recall)), PROMISES[mode].promised, milliseconds(time),
    ])),
    asRescore > 0 && h("p", { class: "note" },
      `Fast ran as Rescore for ${count(asRescore)} of the ${count(queries)} queries. It does so ` +
      "with few points, and while its cells are being built."),
    h("small", {},
      `Recall is the share of the ${NEIGHBOURS} nearest points that came back, for ` +
      `${counted(queries, "point")} drawn at random from ${pool}. ` +
      "Time is the median, inside the server."));
}

/**
 * @param {Collection} collection
 * @param {Trial} trial
 */
function estimatesCard(collection, { pairs }) {
  const { epsilon } = collection;
  const within = pairs.filter((pair) => isWithin(pair, epsilon ?? 0)).length;
  return h("section", { class: "card stack", "aria-label": "Estimates" },
    h("div", {}, h("h2", {}, "Are the estimates as close as promised?"),
      h("small", {}, "Only the estimate mode ranks by them. The others give exact distances.")),
    epsilon !== null && h("p", {},
      h("strong", { class: "large" }, percent(within / pairs.length)),
      ` of ${counted(pairs.length, "estimate")} are within ±${percent(epsilon)}.`),
    h("p", { class: "muted" }, promiseOf(collection), collection.scope === "pair" &&
      " That chance is over the seed. All pairs here share one, so their errors may lean one " +
      "way, and the share within the band is higher for some seeds and lower for others."),
    epsilon !== null && [
      scatter(pairs, epsilon),
      legend([["band", "Promised band"], ["dot exact", "Within"], ["dot outside", "Outside"]]),
      h("small", {}, "Each query is paired with its true neighbours and with random points."),
    ]);
}

/** Why a collection cannot be checked, or null. */
function obstacle(/** @type {Collection | undefined} */ collection) {
  if (!collection?.count) return noPoints(collection);
  if (!collection.keep_vectors) {
    return blank(`${collection.name} keeps only sketches`,
      "Exact distances need the originals. Load a sample into a collection that keeps them.");
  }
  return collection.count < 2 ? blank("One point has no neighbours", "Load some more.") : null;
}

/** @returns {Promise<Child>} */
export async function accuracyView(/** @type {Visit} */ visit) {
  const { collection, picker } = await chooseCollection("accuracy", visit);
  const blocked = obstacle(collection);
  const output = h("div", { class: "stack" }, blocked ?? blank("Put the promise to the test",
    "The check searches from a sample of your points in every mode, and compares the answers " +
    "with the exact ones. It changes no point."));

  let outdated = new AbortController();
  /** @param {Record<string, string>} values */
  async function check({ size }) {
    if (!collection) return;
    outdated.abort();
    outdated = new AbortController();
    const signal = AbortSignal.any([visit.signal, outdated.signal]);
    const bar = h("progress", { "aria-label": "Queries done" });
    const title = h("h2", {}, "Preparing the indexes…");
    fill(output, h("div", { class: "card stack" }, title, bar));
    try {
      const progress = (/** @type {number} */ share) => {
        title.textContent = "Measuring…";
        bar.value = share;
      };
      const trial = await runTrial(collection, Number(size), progress, signal);
      fill(output, recallCard(collection, trial), estimatesCard(collection, trial));
      announce("The check is done.");
    } catch (error) {
      if (!signal.aborted) fill(output, problem(error));
    }
  }
  return [
    heading("Check accuracy", "Measure the recall and speed of each mode on your own points."),
    !collection ? blocked : h("div", { class: "split" },
      form("card stack", check, picker, field("Sample", select("size", SIZES, "50")),
        h("button", { class: "primary", disabled: Boolean(blocked) }, "Run the check")),
      output),
  ];
}
