// The search form. The address holds the whole query, so a result's link is a search too.

import { collectionPath, listPoints, query } from "../lib/api.js";
import { chooseCollection, noPoints } from "../lib/collection.js";
import { commandBox, curlCommand } from "../lib/curl.js";
import { form, h } from "../lib/dom.js";
import { parseFilter } from "../lib/filter.js";
import { count } from "../lib/format.js";
import { parseExactly } from "../lib/json.js";
import { showsVectors } from "../lib/point.js";
import { go, linkTo } from "../lib/route.js";
import { field, heading, problem, segments, select } from "../lib/widgets.js";
import { resultList, startingPoints } from "./results.js";

/** @typedef {"text" | "id" | "vector"} Source */
/** @typedef {Record<string, string | undefined>} State */

const SOURCE_NAMES = { text: "Text", id: "Id", vector: "Vector" };
/** @type {Record<Collection["type"], Source[]>} */
const SOURCES = { dense: ["id", "vector"], sparse: ["id", "vector"], text: ["text", "id"] };
const MODES = { rescore: "Rescore", estimate: "Estimate", exact: "Exact" };
const DISTANCES = {
  l1: "ℓ₁ distance: the sum of absolute differences",
  l2: "ℓ₂ distance: the root of the sum of squared differences",
  cosine: "cosine distance: 1 minus the cosine of their angle",
};
const STARTING_POINTS = 40;

/** Numbers with commas or spaces between, or JSON: an array, indices and values, or features. */
function parseVector(/** @type {string} */ text) {
  if (text.trim().startsWith("{")) {
    const sparse = parseExactly(text);
    return Array.isArray(sparse.indices) ? { vector: sparse } : { features: sparse };
  }
  const vector = text.split(/[\s,;[\]]+/).filter(Boolean).map((word, i) => {
    if (Number.isFinite(Number(word))) return Number(word);
    throw new Error(`Vector: value ${i + 1} is not a number: ${word}`);
  });
  return { vector };
}

/**
 * @param {Collection} collection
 * @param {Source} source
 * @param {State} state
 * @returns {Schemas["Query"]}
 */
function requestOf(collection, source, state) {
  return {
    ...(source === "vector" ? parseVector(state.vector ?? "") : { [source]: state[source] }),
    filter: parseFilter(state.filter ?? ""),
    mode: /** @type {Schemas["Mode"] | undefined} */ (state.mode),
    limit: state.limit ? Number(state.limit) : undefined,
    with_vector: showsVectors(collection) || undefined,
  };
}

/** A filter that this collection could match, to show the syntax by. */
function exampleFilter(/** @type {Point[]} */ points) {
  const entries = points.flatMap(({ payload = {} }) => Object.entries(payload));
  const short = entries.map(([key, value]) => `${key} = ${JSON.stringify(value)}`)
    .find((condition) => condition.length <= 32 && !/[[{]/.test(condition));
  return `e.g. ${short ?? "year >= 1990"}`;
}

function submitOnEnter(/** @type {KeyboardEvent & {target: HTMLTextAreaElement}} */ event) {
  if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
  event.preventDefault();
  event.target.form?.requestSubmit();
}

/**
 * One field for each kind of query, of which only the chosen one is shown and sent.
 * @param {Collection} collection
 * @param {Source} chosen
 * @param {State} state
 */
function sourceFields({ type, dim = 0 }, chosen, state) {
  const vectorHint = type === "dense" ? `${count(dim)} numbers, with commas or spaces between.`
    : 'As {"apples": 3}, or {"indices": [4], "values": [2.5]}.';
  const area = (/** @type {Source} */ name) =>
    h("textarea", { name, rows: 3, required: true, onkeydown: submitOnEnter }, state[name]);
  const controls = {
    text: area("text"),
    vector: area("vector"),
    id: h("input", { name: "id", value: state.id, required: true, autocapitalize: "none" }),
  };
  const fields = SOURCES[type].map((source) => ({
    source,
    node: field(source === "id" ? "Id of a point" : `${SOURCE_NAMES[source]} to match`,
      controls[source], source === "vector" && vectorHint),
  }));
  function show(/** @type {string} */ wanted) {
    for (const { source, node } of fields) {
      node.hidden = controls[source].disabled = source !== wanted;
    }
  }
  const by = segments("Search by", "by",
    Object.fromEntries(SOURCES[type].map((source) => [source, SOURCE_NAMES[source]])), chosen);
  by.addEventListener("change", ({ target }) =>
    show(/** @type {HTMLInputElement} */ (target).value));
  show(chosen);
  return [by, fields.map(({ node }) => node)];
}

/**
 * @param {Collection} collection
 * @param {Source} source
 * @param {State} state
 * @param {Point[]} points
 */
function queryFields(collection, source, state, points) {
  return [
    sourceFields(collection, source, state),
    field("Filter",
      h("input", {
        name: "filter", value: state.filter, placeholder: exampleFilter(points),
        spellcheck: "false", autocapitalize: "none",
      }),
      "Payload conditions with commas between, or a filter in JSON."),
    h("div", { class: "pair" },
      field("Mode",
        select("mode", collection.keep_vectors ? MODES : { estimate: MODES.estimate }, state.mode)),
      field("Results",
        h("input", { name: "limit", type: "number", min: 1, max: 200, value: state.limit ?? 10 }))),
    h("button", { id: "search", class: "primary" }, "Search"),
  ];
}

/**
 * The results, or why there are none, and the request as a command.
 * @param {Collection} collection
 * @param {Source} source
 * @param {State} state
 * @param {(id: string) => string} linkFrom
 * @param {AbortSignal} signal
 */
async function search(collection, source, state, linkFrom, signal) {
  const { name } = collection;
  try {
    const request = requestOf(collection, source, state);
    const { id, with_vector } = request;
    // GET cannot name every point: browsers rewrite a path that ends in "." or "..".
    const [answer, origin] = await Promise.all([
      query(name, request, signal),
      id ? listPoints(name, { filter: { has_id: [id] }, with_vector }, signal) : undefined,
    ]);
    return [
      resultList(answer, origin?.points[0], linkFrom),
      commandBox("The same request", curlCommand("POST", `${collectionPath(name)}/query`, request)),
    ];
  } catch (error) {
    return problem(error);
  }
}

/** @returns {Promise<Child>} */
export async function searchView(/** @type {Visit} */ visit) {
  const { collection, named, picker } = await chooseCollection("search", visit);
  const title = heading("Search",
    `The nearest points by ${DISTANCES[collection?.metric ?? "l1"]}.`);
  if (!collection?.count) {
    return [title, h("div", { class: "stack narrow" }, collection && picker, noPoints(collection))];
  }
  /** @type {State} */
  const state = named ? Object.fromEntries(visit.params) : {};
  const sources = SOURCES[collection.type];
  const source = sources.find((one) => state[one]);
  const { filter, mode, limit } = state;
  const linkFrom = (/** @type {string} */ id) =>
    linkTo("search", { collection: collection.name, id, filter, mode, limit });

  const [{ points }, found] = await Promise.all([
    listPoints(collection.name,
      source ? { limit: 1 } : { limit: STARTING_POINTS, with_vector: showsVectors(collection) },
      visit.signal),
    source && search(collection, source, state, linkFrom, visit.signal),
  ]);
  return [
    title,
    h("div", { class: "split" },
      form("card stack", (values) => go("search", { ...values, by: null }),
        picker, queryFields(collection, source ?? sources[0], state, points)),
      h("div", { class: "stack" }, found ?? startingPoints(points, linkFrom))),
  ];
}
