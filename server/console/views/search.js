// The search form. The address holds the whole query, so a result's link is a search too.

import { collectionPath, query } from "../lib/api.js";
import { commandBox, curlCommand } from "../lib/curl.js";
import { form, h } from "../lib/dom.js";
import { explore, fetchPoints, idField, startingPoints } from "../lib/explore.js";
import { filterField, parseFilter } from "../lib/filter.js";
import { count, counted } from "../lib/format.js";
import { DEFAULT_RECALL, MODES, modesOf } from "../lib/modes.js";
import { go } from "../lib/route.js";
import { parseVector } from "../lib/vector.js";
import { field, problem, segments, select } from "../lib/widgets.js";
import { examplesOf, linkToSearch, resultList } from "./results.js";

/** @typedef {import("../lib/explore.js").Context} Context */
/** @typedef {"text" | "id" | "vector" | "like"} Source what a query starts from */

/** @type {Record<Collection["type"], Partial<Record<Source, string>>>} */
const SOURCES = {
  dense: { id: "Id", vector: "Vector" },
  sparse: { id: "Id", vector: "Features" },
  text: { text: "Text", id: "Id" },
};
const DISTANCES = {
  l1: "ℓ₁ distance: the sum of absolute differences",
  l2: "ℓ₂ distance: the root of the sum of squared differences",
  cosine: "cosine distance: 1 minus the cosine of their angle",
};
const RECALL_HINTS = new Map([
  ["rescore", "The least chance of finding each true neighbour."],
  ["fast", "The share of true neighbours to find, on average."],
]);

/** Likes are gathered from results and not typed, so they are a choice only once there are some. */
function sourcesOf(/** @type {Context} */ { collection, state }) {
  const labels = { ...SOURCES[collection.type], ...(state.like && { like: "Likes" }) };
  return { labels, sources: /** @type {Source[]} */ (Object.keys(labels)) };
}

/**
 * @param {Context} context
 * @param {Source} source
 * @returns {Schemas["Query"]}
 */
function startOf(context, source) {
  const { collection, state } = context;
  if (source === "vector") return parseVector(state.vector ?? "", collection.type);
  if (source !== "like") return { [source]: state[source] };
  const { like, unlike } = examplesOf(context);
  // A bookmark should outlive the deletion of one of its points.
  return { like, unlike: unlike.length ? unlike : undefined, ignore_missing: true };
}

/**
 * @param {Context} context
 * @param {Source} source
 * @returns {Schemas["Query"]}
 */
function requestOf(context, source) {
  const { state, with_vector } = context;
  const numeric = (/** @type {string} */ name) => (state[name] ? Number(state[name]) : undefined);
  return {
    ...startOf(context, source),
    filter: parseFilter(state.filter ?? ""),
    mode: /** @type {Schemas["Mode"] | undefined} */ (state.mode),
    recall: numeric("recall"),
    limit: numeric("limit"),
    offset: numeric("offset"),
    with_vector,
    with_estimate: state.estimates === "on" || undefined,
  };
}

function submitOnEnter(/** @type {KeyboardEvent & {target: HTMLTextAreaElement}} */ event) {
  if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
  event.preventDefault();
  event.target.form?.requestSubmit();
}

/**
 * A field that is out of sight is also not checked or sent.
 * @param {HTMLElement} node
 * @param {boolean} shown
 */
function reveal(node, shown) {
  node.hidden = !shown;
  node.querySelector("input, textarea")?.toggleAttribute("disabled", !shown);
}

/**
 * @param {Context} context
 * @param {Source} source
 */
function sourceField(context, source) {
  const { collection: { type, dim = 0 }, state } = context;
  if (source === "id") return idField(state.id);
  if (source === "like") {
    const { like, unlike } = examplesOf(context);
    return h("p", { class: "muted" }, `Near ${counted(like.length, "point")}`,
      unlike.length > 0 && ` and away from ${count(unlike.length)}`, ".");
  }
  const hint = type === "dense" ? `${count(dim)} numbers, with commas or spaces between.`
    : "Names and values, as in apples: 3, flour: 1.5. A name alone counts as 1.";
  return field(`${SOURCES[type][source]} to match`,
    h("textarea", { name: source, rows: 3, required: true, onkeydown: submitOnEnter },
      state[source]),
    source === "vector" && hint);
}

/**
 * One field for each kind of query, of which only the chosen one is shown.
 * @param {Context} context
 * @param {Source | undefined} given
 */
function sourceFields(context, given) {
  const { labels, sources } = sourcesOf(context);
  const chosen = given ?? sources[0];
  const fields = sources.map((source) => sourceField(context, source));
  const show = (/** @type {string} */ wanted) =>
    fields.forEach((node, i) => reveal(node, sources[i] === wanted));
  const by = segments("Search by", "by", labels, chosen);
  by.addEventListener("change", ({ target }) =>
    show(/** @type {HTMLInputElement} */ (target).value));
  show(chosen);
  return [by, fields];
}

/** The mode, the number of results, and the recall in the modes that have one. */
function modeFields(/** @type {Context} */ { collection, state }) {
  const mode = select("mode",
    Object.fromEntries(modesOf(collection).map((one) => [one, MODES[one]])), state.mode);
  const hint = h("span");
  const recall = field("Recall", h("input", {
    name: "recall", type: "number", min: 0.01, max: 1, step: "any",
    value: state.recall ?? DEFAULT_RECALL,
  }), hint);
  function followMode() {
    hint.textContent = RECALL_HINTS.get(mode.value) ?? "";
    reveal(recall, RECALL_HINTS.has(mode.value));
  }
  mode.addEventListener("change", followMode);
  followMode();
  return [
    h("div", { class: "pair" }, field("Mode", mode), field("Results",
      h("input", { name: "limit", type: "number", min: 1, max: 200, value: state.limit ?? 10 }))),
    recall,
  ];
}

/**
 * @param {Context} context
 * @param {Source | undefined} source
 */
function searchForm(context, source) {
  const { picker, sample, state: { filter, pictures, estimates } } = context;
  const submit = (/** @type {Record<string, string>} */ { by, ...values }) =>
    go("search", { ...values, ...(by === "like" && examplesOf(context)), pictures, estimates });
  return form("card stack", submit,
    picker, sourceFields(context, source), filterField(filter, sample), modeFields(context),
    h("button", { id: "search", class: "primary" }, "Search"));
}

/**
 * The results, and the request as a command.
 * @param {Context} context
 * @param {Source} source
 */
async function search(context, source) {
  const { name } = context.collection;
  const request = requestOf(context, source);
  const { like, unlike } = examplesOf(context);
  const [answer, examples] = await Promise.all([
    query(name, request, context.signal),
    fetchPoints(context, [...like, ...unlike]),
  ]);
  return [
    resultList(context, request, answer, examples),
    commandBox("The same request", curlCommand("POST", `${collectionPath(name)}/query`, request)),
  ];
}

export function searchView(/** @type {Visit} */ visit) {
  const purpose = (/** @type {Collection | undefined} */ collection) =>
    `The nearest points by ${DISTANCES[collection?.metric ?? "l1"]}.`;
  return explore({ name: "search", title: "Search", purpose }, visit, async (context) => {
    const source = sourcesOf(context).sources.find((one) => context.state[one]);
    const found = source ? search(context, source)
      : startingPoints(context, "More like this", (id) => linkToSearch(context, { id }));
    return [searchForm(context, source), await found.catch(problem)];
  });
}
