// What the server holds, or with nothing yet, how to begin.

import { ApiError, call, collectionPath, listCollections } from "../lib/api.js";
import { createCollection } from "../lib/collection.js";
import { announce, fill, h } from "../lib/dom.js";
import { bytes, count, counted, percent, promiseOf } from "../lib/format.js";
import { AUDIT_WINDOW, DEFAULT_RECALL, modePromise, modesOf } from "../lib/modes.js";
import { poll } from "../lib/poll.js";
import { go, linkTo } from "../lib/route.js";
import { ask, figures, heading, problem, retry } from "../lib/widgets.js";
import { clusterCard } from "./cluster.js";

/** @typedef {Parameters<typeof figures>[0][number]} Figure */

const MIN_POINTS_FOR_CELLS = 4096;
const FEW_AUDITS = 30;

function welcome() {
  const steps = [
    ["Load a file", "Vectors, a table or texts. The collection is made to fit it."],
    ["Search", "Find the nearest points to a text, a vector or another point."],
    ["Check the accuracy", "Measure the recall and speed of each mode on your own data."],
  ];
  return h("section", { class: "card blank" },
    h("h2", {}, "No collections yet"),
    h("p", { class: "muted" },
      "Taxicab finds nearest neighbours by ℓ₁, ℓ₂ or cosine distance. You say what recall you " +
      "need, and it keeps to that: by proof in the default mode, and by measuring itself in the " +
      "fast one. There is no index to tune."),
    h("ol", { class: "steps" }, steps.map(([title, text]) =>
      h("li", {}, h("strong", {}, title), h("span", { class: "muted" }, text)))),
    h("div", { class: "actions" },
      h("a", { class: "button primary", href: linkTo("load") }, "Load a file or a sample")));
}

async function drop(/** @type {Collection} */ collection) {
  const { name } = collection;
  const dropped = await ask(`Drop ${name}?`, { verb: "Drop", destructive: true },
    () => call("DELETE", collectionPath(name)),
    h("p", {}, `This deletes it and its ${counted(collection.count, "point")}, for good.`));
  if (dropped) {
    announce(`Dropped ${name}.`);
    go("collections");
  }
}

function traits(/** @type {Collection} */ collection) {
  const { type, dim, metric, projection, normalize, keep_vectors, estimator } = collection;
  return [
    type, dim && counted(dim, "dimension"), metric,
    normalize && metric !== "cosine" && "normalised", !keep_vectors && "sketches only",
    projection === "sparse" && "sparse projection",
    metric === "l1" && estimator !== "gm" && `${estimator} estimator`,
  ].filter(Boolean).join(" · ");
}

/** @returns {Figure} */
function auditFigure(/** @type {Collection} */ collection) {
  const audit = collection.index?.audit;
  if (!audit) {
    return ["Recall in fast mode", "No audit yet", collection.count < MIN_POINTS_FOR_CELLS
      ? `Below ${count(MIN_POINTS_FOR_CELLS)} points, it runs as the default mode.`
      : "Once fast queries come, the server checks some against the exact answers."];
  }
  const sample = audit.queries > AUDIT_WINDOW ? `The latest ${AUDIT_WINDOW} of` : "From";
  return ["Recall in fast mode", percent(audit.recall),
    `${sample} ${counted(audit.queries, "audit")} of real queries against the exact answers.` +
    (audit.queries < FEW_AUDITS ? " So few give only a rough figure." : "")];
}

/**
 * What a search gives by default. The error of the estimates is that only without originals.
 * @returns {Figure[]}
 */
function accuracyFigures(/** @type {Collection} */ collection) {
  const { epsilon, keep_vectors } = collection;
  if (!keep_vectors) {
    return [
      ["Error of distances", epsilon === null ? "Unbounded" : `±${percent(epsilon)}`,
        promiseOf(collection)],
      ["Recall", "No promise", modePromise("estimate", collection)],
    ];
  }
  /** @type {Figure} */
  const promised =
    ["Recall by default", `≥ ${percent(DEFAULT_RECALL)}`, modePromise("rescore", collection)];
  return modesOf(collection).includes("fast") ? [promised, auditFigure(collection)] : [promised];
}

function isBuilding(/** @type {Collection} */ { index, resize }) {
  return index?.ready === false || Boolean(resize);
}

/**
 * @param {string} text
 * @param {number} [progress]
 */
function activity(text, progress) {
  return h("label", { class: "activity" }, h("progress", { value: progress }), text);
}

function status(/** @type {Collection} */ collection) {
  const { k, index, resize, keep_vectors, bytes: { sketches, vectors, payloads } } = collection;
  const parts = { originals: vectors, sketches, payloads, index: index?.bytes ?? 0 };
  return [
    figures([
      ["Points", count(collection.count),
        collection.outgrown ? `Planned for ${count(collection.points ?? 0)}` : ""],
      ...accuracyFigures(collection),
      ["Size", bytes(Object.values(parts).reduce((sum, size) => sum + size)),
        Object.entries(parts).filter(([, size]) => size > 0)
          .map(([part, size]) => `${part}\u00a0${bytes(size)}`).join(", ")],
    ]),
    index?.ready === false &&
      activity("Building an index. Searches work meanwhile, but more slowly."),
    resize && activity(`Changing k from ${count(k)} to ${count(resize.k)}: ` +
      `${percent(resize.progress)} done.`, resize.progress),
    h("small", { class: "sketches" }, `Sketch length k = ${count(k)}.`, keep_vectors &&
      ` ${promiseOf(collection)} Only the estimate mode ranks by such estimates.`),
  ];
}

/**
 * @param {Collection} collection
 * @param {Node} body
 */
function card(collection, body) {
  const { name } = collection;
  /** @type {(view: string, label: string) => Node} */
  const link = (view, label) =>
    h("a", { class: "button", href: linkTo(view, { collection: name }) }, label);
  return h("section", { class: "card stack collection", "aria-label": name },
    h("header", {},
      h("div", {}, h("h2", {}, name), h("p", { class: "muted" }, traits(collection))),
      h("div", { class: "actions" },
        collection.count > 0 && [link("search", "Search"), link("points", "Points")],
        collection.count > 0 && collection.keep_vectors && link("accuracy", "Accuracy"),
        link("load", "Load"),
        h("button", { class: "quiet", onclick: () => drop(collection) }, "Drop"))),
    body);
}

/**
 * The cards, which are kept current while the server builds something. Their buttons stay as they
 * are where they can, so as to keep the focus.
 * @param {Collection[]} collections
 * @param {AbortSignal} signal
 */
function cards(collections, signal) {
  const list = h("div", { class: "stack" });
  /** @type {Element[]} */
  let bodies = [];
  let headers = "";
  function show(/** @type {Collection[]} */ latest) {
    const wanted = latest.map((one) => [one.name, traits(one), one.count > 0]).join();
    if (wanted !== headers) {
      headers = wanted;
      collections = latest;
      bodies = latest.map(() => h("div", { class: "stack" }));
      fill(list, latest.map((one, i) => card(one, bodies[i])));
    }
    latest.forEach((one, i) => {
      collections[i].count = one.count; // which Drop names
      fill(bodies[i], status(one));
    });
    return latest.some(isBuilding);
  }
  if (show(collections)) {
    poll(async () => show(await listCollections(signal)), signal)
      .catch((error) => list.prepend(problem(error, retry())));
  }
  return list;
}

/** @returns {Promise<Child>} */
export async function collectionsView(/** @type {Visit} */ { signal }) {
  // When a shard is down there is no list, and that is when the cluster most needs to be seen.
  const listed = await listCollections(signal).catch((error) => {
    if (error instanceof ApiError && error.details.code === "unavailable") return error;
    throw error;
  });
  const any = Array.isArray(listed) && listed.length > 0;
  return [
    heading("Collections", "Each is a set of points that can be searched together.",
      h("button", { class: any && "primary", onclick: () => createCollection() },
        "New collection")),
    h("div", { class: "stack" },
      listed instanceof ApiError ? problem(listed, retry())
        : any ? cards(listed, signal) : welcome(),
      await clusterCard(signal)),
  ];
}
