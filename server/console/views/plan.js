// From the accuracy that is wanted to a sketch length. The server's planner gives every figure.

import { plan } from "../lib/api.js";
import { axis, chart, colour } from "../lib/chart.js";
import { METRICS, PROJECTIONS, createCollection } from "../lib/collection.js";
import { fill, form, h, valuesOf } from "../lib/dom.js";
import { bytes, count, counted, percent, promise } from "../lib/format.js";
import { field, figures, heading, legend, problem, select, table } from "../lib/widgets.js";

/** @typedef {Schemas["Bound"]} Bound */
/** @typedef {Required<Omit<Schemas["PlanRequest"], "k">>} Wish */

const MAX_K = 65536;
const LENGTHS = Array.from({ length: 13 }, (_, i) => MAX_K / 2 ** (12 - i));
const EPSILONS = Array.from({ length: 49 }, (_, i) => (i + 2) / 100);
const DELTAS = [1e-6, 1e-5, 1e-4, 0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2];
const POINTS = [2, 3, 4, 5, 6, 7, 8].flatMap((power) => [1, 2, 5].map((n) => n * 10 ** power))
  .concat(1e9);

const BOUND_NAMES = { exact: "Exact", markov: "Markov", lemma: "Lemma" };
const BOUNDS = /** @type {Bound[]} */ (Object.keys(BOUND_NAMES));
const SCOPES = {
  pair: "Any one distance", query: "All distances from a query", all_pairs: "All pairs of points",
};
const ESTIMATORS = { gm: "Geometric mean", median: "Median", mle: "Maximum likelihood" };

/**
 * Its value in the form is an index into `stops`.
 * @param {string} label
 * @param {string} name
 * @param {number[]} stops
 * @param {number} start
 * @param {(value: number) => string} format
 */
function slider(label, name, stops, start, format) {
  const shown = h("span", { class: "reading", "aria-hidden": "true" });
  const input = h("input", {
    name, type: "range", max: stops.length - 1, value: stops.indexOf(start), oninput: show,
  });
  function show() {
    input.ariaValueText = shown.textContent = format(stops[input.valueAsNumber]);
  }
  show();
  return h("div", { class: "slider" }, field(label, input), shown);
}

/** @returns {Wish} */
function wishOf(/** @type {Record<string, string>} */ values) {
  return /** @type {Wish} */ ({
    epsilon: EPSILONS[Number(values.epsilon)],
    delta: DELTAS[Number(values.delta)],
    points: POINTS[Number(values.points)],
    scope: values.scope,
    metric: values.metric,
    projection: values.metric === "l1" ? "cauchy" : values.projection,
    estimator: values.metric === "l1" ? values.estimator : "mean",
    bound: values.bound,
  });
}

/**
 * The median and the MLE lack the looser bounds, and the sparse projection the exact one.
 * @returns {Bound[]}
 */
function boundsOf(/** @type {Wish} */ { estimator, projection }) {
  if (projection === "sparse") return ["markov", "lemma"];
  return estimator === "gm" || estimator === "mean" ? BOUNDS : ["exact"];
}

/**
 * Undefined if even the longest sketch falls short, which the server would refuse.
 * @param {Wish} wish
 * @param {AbortSignal} signal
 */
async function planFor(wish, signal) {
  const { epsilon } = await plan({ ...wish, epsilon: undefined, k: MAX_K }, signal);
  return (epsilon ?? Infinity) <= wish.epsilon ? plan(wish, signal) : undefined;
}

/** Gives a curve for each of BOUNDS. It remembers the latest, which epsilon does not change. */
function curveSource() {
  let latest = { key: "", curves: /** @type {(number | null)[][]} */ ([]) };
  /** @type {(wish: Wish, signal: AbortSignal) => Promise<typeof latest.curves>} */
  return async (wish, signal) => {
    const common = { ...wish, epsilon: undefined, bound: undefined };
    const key = JSON.stringify(common);
    if (key !== latest.key) {
      const curve = (/** @type {Bound} */ bound) => Promise.all(LENGTHS.map(async (k) =>
        (boundsOf(wish).includes(bound) ? (await plan({ ...common, k, bound }, signal)).epsilon
          : null)));
      latest = { key, curves: await Promise.all(BOUNDS.map(curve)) };
    }
    return latest.curves;
  };
}

function boundsChart() {
  const line = { spanGaps: true, points: { show: false } };
  const { node, plot } = chart("The error against the sketch length, for each bound", {
    scales: {
      x: { time: false, distr: 3, log: 2, range: [LENGTHS[0], MAX_K] },
      y: { distr: 3, range: [0.01, 1] },
    },
    axes: [
      axis("Sketch length k", count, {
        splits: ({ width }) => LENGTHS.filter((_, i) => i % (width < 480 ? 4 : 2) === 0),
        filter: (_, all) => all,
        size: 30,
      }),
      axis("Error ε", percent, {
        splits: () => [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1], filter: (_, all) => all,
      }),
    ],
    series: [
      {},
      ...BOUNDS.map((bound) => ({ ...line, stroke: colour(bound), width: 2 })),
      { ...line, stroke: colour("muted"), dash: [4, 4] },
      { stroke: colour("ink"), points: { show: true, size: 12, width: 2, fill: colour("accent") } },
    ],
  }, [[], [], [], [], [], []]);

  /** @type {(curves: (number | null)[][], epsilon: number, k?: number) => void} */
  const draw = (curves, epsilon, k) => plot.setData(uPlot.join([
    [LENGTHS, ...curves, LENGTHS.map(() => epsilon)],
    [[k ?? MAX_K], [k ? epsilon : null]],
  ]));
  return { node, draw };
}

/**
 * @param {Wish} wish
 * @param {Schemas["Plan"] | undefined} chosen
 */
function verdict(wish, chosen) {
  if (!chosen) {
    return problem(`That needs a sketch longer than the limit of ${count(MAX_K)}. ` +
      "Allow a larger error, or cover fewer distances.");
  }
  return [
    figures([
      ["Sketch length k", count(chosen.k)],
      ["Per point", bytes(chosen.bytes_per_point)],
      ["All points", bytes(chosen.bytes_per_point * wish.points)],
    ]),
    h("p", {}, promise(wish),
      chosen.approximate_tails && " This estimator's tails are approximate."),
  ];
}

/**
 * A table of the plans for wishes that differ in one thing.
 * @param {string} title
 * @param {[label: Child, wish: Wish][]} rows
 * @param {AbortSignal} signal
 */
async function comparison(title, rows, signal) {
  return table([title, "k", "Memory"], await Promise.all(rows.map(async ([label, wish]) => {
    const one = await planFor(wish, signal);
    return one ? [label, count(one.k), bytes(one.bytes_per_point * wish.points)]
      : [label, `over ${count(MAX_K)}`, "–"];
  })));
}

/** @type {(wish: Wish, signal: AbortSignal) => Promise<Node>} */
function compareScopes(wish, signal) {
  const points = counted(wish.points, "point");
  return comparison("The same error for", [
    [[SCOPES.pair, h("small", {}, "What a collection states unless it is planned otherwise")],
      { ...wish, scope: "pair" }],
    [`${SCOPES.query} to ${points}`, { ...wish, scope: "query" }],
    [`All pairs among ${points}`, { ...wish, scope: "all_pairs" }],
  ], signal);
}

/** @type {(wish: Wish, signal: AbortSignal) => Promise<Node>} */
function compareBounds(wish, signal) {
  return comparison("Bound", boundsOf(wish).map((bound) =>
    [legend([[`line ${bound}`, BOUND_NAMES[bound]]]), { ...wish, bound }]), signal);
}

/** @returns {Promise<Child>} */
export async function planView(/** @type {Visit} */ visit) {
  const curvesFor = curveSource();
  const graph = boundsChart();
  const summary = h("div", { class: "card stack", role: "status" });
  const [scopes, bounds] = [h("div"), h("div")];
  const bound = select("bound", BOUND_NAMES);
  const estimator = field("Estimator", select("estimator", ESTIMATORS));
  const projection = field("Projection", select("projection", PROJECTIONS));
  const create = h("button", { class: "primary" }, "Create a collection");
  const controls = form("card stack",
    (values) => createCollection({ accuracy: wishOf(values), summary: promise(wishOf(values)) }),
    slider("Error ε", "epsilon", EPSILONS, 0.2, (value) => `±${percent(value)}`),
    slider("Chance of a larger error δ", "delta", DELTAS, 0.05, percent),
    slider("Points", "points", POINTS, 1e5, count),
    field("The promise covers", select("scope", SCOPES, "query")),
    field("Metric", select("metric", METRICS)),
    estimator, projection,
    field("Bound", bound, "The exact one needs the least memory. The others are looser formulas."),
    create);

  let preferred = bound.value;
  bound.addEventListener("input", () => (preferred = bound.value));
  let outdated = new AbortController();
  async function update() {
    outdated.abort();
    outdated = new AbortController();
    const signal = AbortSignal.any([visit.signal, outdated.signal]);
    estimator.hidden = valuesOf(controls).metric !== "l1";
    projection.hidden = !estimator.hidden;
    /** @type {string[]} */
    const possible = boundsOf(wishOf(valuesOf(controls)));
    // A bound that was forced on the user gives way as soon as theirs is possible again.
    bound.value = possible.includes(preferred) ? preferred : possible[0];
    for (const option of bound.options) option.disabled = !possible.includes(option.value);
    const wish = wishOf(valuesOf(controls));
    try {
      const [chosen, byScope, byBound, curves] = await Promise.all([planFor(wish, signal),
        compareScopes(wish, signal), compareBounds(wish, signal), curvesFor(wish, signal)]);
      create.disabled = !chosen;
      fill(summary, verdict(wish, chosen));
      fill(scopes, byScope);
      fill(bounds, byBound);
      graph.draw(curves, wish.epsilon, chosen?.k);
    } catch (error) {
      if (!signal.aborted) fill(summary, problem(error));
    }
  }
  controls.addEventListener("input", update);
  await update();
  return [
    heading("Plan", "Say how accurate the estimates must be, and see what that costs on any data."),
    h("p", { class: "muted purpose" }, h("strong", {}, "Most searches need no plan. "),
      "The default mode gives exact distances and keeps its recall at any sketch length k. Plan " +
      "k if you will rely on estimates: in the estimate mode, in a matrix of distances, or in a " +
      "collection that keeps no originals."),
    h("div", { class: "split plan" }, summary, controls,
      h("div", { class: "stack" }, h("section", { class: "card" }, scopes),
        h("section", { class: "card stack" }, graph.node, bounds))),
  ];
}
