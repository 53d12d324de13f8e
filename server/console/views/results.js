// What a search found, and the links to the searches that follow from it.

import { announce, h } from "../lib/dom.js";
import { linkWithin, pager, picturesToggle, toggle } from "../lib/explore.js";
import { count, counted, milliseconds, number } from "../lib/format.js";
import { modePromise } from "../lib/modes.js";
import { distanceLabel, pointLink, pointRow } from "../lib/point.js";
import { legend } from "../lib/widgets.js";

/** @typedef {import("../lib/explore.js").Context} Context */
/** @typedef {{like: string[], unlike: string[]}} Examples the ids that a search starts from */
/** @typedef {{least: number, span: number}} Scale */

const DEFAULT_LIMIT = 10;
/** The API's limit on `offset` + `limit`. */
const MAX_RANK = 10_000;

/**
 * A search from an id is one that likes that point alone.
 * @returns {Examples}
 */
export function examplesOf(/** @type {Context} */ { params, state: { id, like } }) {
  if (id) return { like: [id], unlike: [] };
  return { like: params.getAll("like"), unlike: like ? params.getAll("unlike") : [] };
}

/**
 * The address of a search with the current settings.
 * @param {Context} context
 * @param {import("../lib/route.js").State} start
 */
export function linkToSearch(context, start) {
  const { filter, mode, recall, limit, estimates } = context.state;
  return linkWithin(context, "search", { ...start, filter, mode, recall, limit, estimates });
}

/**
 * @param {Context} context
 * @param {Examples} examples
 */
function linkToExamples(context, { like, unlike }) {
  const single = like.length === 1 && !unlike.length;
  return linkToSearch(context, single ? { id: like[0] } : { like, unlike });
}

/**
 * @param {Context} context
 * @param {Point} point
 */
function graphLink(context, point) {
  return pointLink("Graph", point,
    linkWithin(context, "graph", { id: point.id, filter: context.state.filter }));
}

/**
 * @param {Context} context
 * @param {Point} point
 */
function resultLinks(context, point) {
  const { metric, keep_vectors } = context.collection;
  const { like, unlike } = examplesOf(context);
  // The API mixes no points with a text or a vector, nor under cosine without the originals.
  const mixes = like.length > 0 && (keep_vectors || metric !== "cosine");
  return [
    mixes && [
      pointLink("Like", point, linkToExamples(context, { like: [...like, point.id], unlike }),
        "Add it to the points that the search goes towards"),
      pointLink("Unlike", point, linkToExamples(context, { like, unlike: [...unlike, point.id] }),
        "Add it to the points that the search goes away from"),
    ],
    pointLink("More like this", point, linkToSearch(context, { id: point.id }),
      "Search from this point alone"),
    graphLink(context, point),
  ];
}

/**
 * The points that the search started from.
 * @param {Context} context
 * @param {Point[]} stored
 */
function origin(context, stored) {
  const examples = examplesOf(context);
  /** @type {(title: string, side: keyof Examples, least: number) => Child} */
  const list = (title, side, least) => examples[side].length > 0 && [
    h("small", {}, title),
    h("ul", { "aria-label": title }, examples[side].map((id, i, ids) => {
      const point = stored.find((one) => one.id === id);
      const others = linkToExamples(context, { ...examples, [side]: ids.toSpliced(i, 1) });
      return pointRow(point ?? { id }, context.pictures, [
        ids.length > least && pointLink("Remove", point ?? { id }, others),
        point ? graphLink(context, point) : h("span", { class: "muted" }, "Not stored"),
      ]);
    })),
  ];
  return h("div", { class: "origin" }, list("Nearest to", "like", 1), list("Unlike", "unlike", 0));
}

/** All bars share one scale, which just holds them. */
function scaleOf(/** @type {Schemas["Result"][]} */ results) {
  const drawn = results.flatMap(({ distance, estimate = distance, interval = [] }) =>
    [distance, estimate, ...interval]);
  const least = Math.min(...drawn);
  return { least, span: Math.max(...drawn) - least || 1 };
}

/**
 * @param {Schemas["Result"]} result
 * @param {Scale} scale
 * @param {boolean} exact whether there is a distance to mark besides the estimate
 */
function estimateBar({ distance, estimate, interval }, { least, span }, exact) {
  if (estimate === undefined || !interval) return null;
  /** @type {(kind: string, from: number, to?: number) => Node} */
  const mark = (kind, from, to) => {
    const made = h("span", { class: `mark ${kind}` });
    made.style.left = `${(100 * (from - least)) / span}%`;
    if (to !== undefined) made.style.width = `${(100 * (to - from)) / span}%`;
    return made;
  };
  const range = `${number(interval[0])} to ${number(interval[1])}`;
  return [
    h("div", { class: "bar", "aria-hidden": "true" },
      mark("band", interval[0], interval[1]), mark("tick", estimate),
      exact && mark("dot", distance)),
    h("small", {}, exact ? `estimate ${number(estimate)} (${range})` : range),
  ];
}

/**
 * The promise of the mode that ran, which is not always the one that was asked for.
 * @param {Collection} collection
 * @param {Schemas["Query"]} request
 * @param {Schemas["Answer"]} answer
 */
function promiseNote(collection, request, { mode, stats }) {
  const fellBack = request.mode === "fast" && stats.path !== "cells";
  return h("p", { class: "promise" },
    modePromise(fellBack ? "rescore" : mode, collection, request.recall),
    fellBack && h("small", {},
      "It ran as rescore: the index for fast mode is not ready, or does not suit this search."));
}

function effort(/** @type {Schemas["Answer"]} */ { mode, stats }) {
  const rescored = mode === "estimate" ? "" : `, ${count(stats.rescored)} measured exactly`;
  return `${counted(stats.scanned, "point")} searched in ${milliseconds(stats.took_ms)}${rescored}`;
}

/**
 * @param {number} offset
 * @param {number} found
 */
function pageTitle(offset, found) {
  if (!offset) return found ? counted(found, "neighbour") : "No point matches";
  if (found === 1) return `Neighbour ${count(offset + 1)}`;
  return found ? `Neighbours ${count(offset + 1)} to ${count(offset + found)}` : "No more points";
}

/**
 * @param {Context} context
 * @param {Schemas["Query"]} request
 * @param {Schemas["Answer"]} answer
 */
function pages(context, { offset = 0, limit = DEFAULT_LIMIT }, { results, stats }) {
  const { id, text, vector, like } = context.state;
  const start = { id, text, vector, ...(like && examplesOf(context)) };
  const linkAt = (/** @type {number} */ first) =>
    linkToSearch(context, { ...start, offset: first > 0 ? String(first) : null });
  const end = offset + limit;
  const more = results.length === limit && end < stats.scanned && end + limit <= MAX_RANK;
  return pager(offset > 0 && linkAt(offset - limit), more && linkAt(end));
}

/**
 * @param {Context} context
 * @param {Schemas["Query"]} request
 * @param {Schemas["Answer"]} answer
 * @param {Point[]} examples the stored points that the request names
 */
export function resultList(context, request, answer, examples) {
  const { mode, results } = answer;
  const exact = mode !== "estimate";
  const bars = !exact || Boolean(request.with_estimate);
  const scale = scaleOf(results);
  const title = pageTitle(request.offset ?? 0, results.length);
  /** @type {[string, string][]} */
  const marks = [["dot", "Distance"], ["tick", "Estimate"], ["band", "95% interval"]];
  announce(title);
  return h("section", { class: "card stack", tabindex: -1, "data-start": true },
    promiseNote(context.collection, request, answer),
    origin(context, examples),
    h("header", {},
      h("div", {}, h("h2", {}, title), h("small", {}, effort(answer))),
      h("div", { class: "toggles" },
        picturesToggle(context), exact && toggle(context, "Estimates", "estimates", bars))),
    bars && results.length > 0 && legend(marks.slice(exact ? 0 : 1)),
    h("ol", { class: "rows", "aria-label": "Results" }, results.map((result) =>
      pointRow(result, context.pictures, resultLinks(context, result),
        [distanceLabel(result.distance, mode), bars && estimateBar(result, scale, exact)]))),
    pages(context, request, answer));
}
