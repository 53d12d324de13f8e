// A point, its nearest neighbours, and the edges among them. Each neighbour links to its own graph.

import { call, collectionPath, query } from "../lib/api.js";
import { announce, form, h, svg } from "../lib/dom.js";
import {
  explore, fetchPoints, idField, linkWithin, picturesToggle, startingPoints,
} from "../lib/explore.js";
import { filterField, parseFilter } from "../lib/filter.js";
import { counted } from "../lib/format.js";
import { modePromise } from "../lib/modes.js";
import { picture } from "../lib/picture.js";
import { distanceLabel, excerptOf, nameOf, pointLink, pointRow, titleOf } from "../lib/point.js";
import { curve, placeInRing, rowsOf, spokeTo } from "../lib/ring.js";
import { go } from "../lib/route.js";
import { field, legend, problem } from "../lib/widgets.js";

/** @typedef {import("../lib/explore.js").Context} Context */
/** @typedef {import("../lib/ring.js").Edge & {mutual: boolean}} Edge */

const DEFAULT_LIMIT = 10;
const MAX_LIMIT = 30;

/** More neighbours could not be told apart, whatever the address asks for. */
function limitOf(/** @type {Context} */ { state }) {
  return Math.min(Number(state.limit ?? DEFAULT_LIMIT), MAX_LIMIT);
}

/**
 * @param {Context} context
 * @param {string} id
 */
function linkToGraph(context, id) {
  const { filter, limit } = context.state;
  return linkWithin(context, "graph", { id, filter, limit });
}

/**
 * Two neighbours are joined if a search from one of them finds the other.
 * @param {Context} context
 * @param {Schemas["Query"]} settings
 * @param {Point[]} neighbours
 * @returns {Promise<Edge[]>}
 */
async function edgesAmong({ collection, signal }, settings, neighbours) {
  if (!neighbours.length) return [];
  const queries = neighbours.map(({ id }) =>
    ({ ...settings, id, with_payload: false, ignore_missing: true }));
  /** @type {Schemas["BatchAnswer"]} */
  const { responses } =
    await call("POST", `${collectionPath(collection.name)}/query/batch`, { queries }, { signal });
  const finds = (/** @type {number} */ from, /** @type {number} */ to) =>
    responses[from].results.some(({ id }) => id === neighbours[to].id);
  return neighbours.flatMap((_, b) => [...Array(b).keys()]
    .filter((a) => finds(a, b) || finds(b, a))
    .map((a) => ({ a, b, mutual: finds(a, b) && finds(b, a) })));
}

/**
 * @param {Point} point
 * @param {boolean} asPicture
 */
function nodeLabel(point, asPicture) {
  const title = titleOf(point) ?? excerptOf(point);
  return [
    asPicture && picture(point),
    title && h("bdi", { class: "title" }, title), h("bdi", { class: "id" }, point.id),
  ];
}

/**
 * The edges are SVG. The nodes are links laid over it, since SVG cannot wrap a title.
 * @param {Context} context
 * @param {Point} centre
 * @param {Schemas["Answer"]} answer
 * @param {Edge[]} edges
 */
function drawing(context, centre, { mode, results }, edges) {
  const { pictures } = context;
  const places = placeInRing(results.length, edges);
  const spokes = places.map((place) => svg("path", { class: "spoke", d: spokeTo(place) }));
  const paths = edges.map(({ a, b, mutual }) =>
    svg("path", { class: mutual ? "edge mutual" : "edge", d: curve(places[a], places[b]) }));

  /** Brings out the edges of one node, or with -1 of none. */
  function highlight(/** @type {number} */ node) {
    spokes.forEach((spoke, i) => spoke.classList.toggle("chosen", i === node));
    edges.forEach(({ a, b }, i) => paths[i].classList.toggle("chosen", a === node || b === node));
  }
  const nodes = results.map((result, i) => {
    const [enter, leave] = [() => highlight(i), () => highlight(-1)];
    const joined = edges.flatMap(({ a, b }) => (a === i ? [b] : b === i ? [a] : []));
    const link = h("a", {
      class: "node", href: linkToGraph(context, result.id),
      title: joined.length > 0 && `Joined to ${joined.map((j) => nameOf(results[j])).join("; ")}`,
      onpointerenter: enter, onfocus: enter, onpointerleave: leave, onblur: leave,
    }, nodeLabel(result, pictures), distanceLabel(result.distance, mode));
    link.style.left = `${places[i].x}%`;
    link.style.top = `${places[i].y}%`;
    return h("li", {}, link);
  });
  const made = h("div", { class: "graph" },
    svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": "true" },
      paths, spokes),
    h("div", { class: "node centre" }, nodeLabel(centre, pictures)),
    h("ol", { "aria-label": "Neighbours" }, nodes));
  made.style.setProperty("--rows", String(rowsOf(results.length)));
  return made;
}

/**
 * @param {Context} context
 * @param {string} id
 */
async function graph(context, id) {
  const { collection, state, with_vector, pictures, signal } = context;
  const limit = limitOf(context);
  const settings = { filter: parseFilter(state.filter ?? ""), limit };
  const [answer, [centre = { id }]] = await Promise.all([
    query(collection.name, { ...settings, id, with_vector }, signal),
    fetchPoints(context, [id]),
  ]);
  const edges = await edgesAmong(context, settings, answer.results);
  const title = counted(answer.results.length, "neighbour");
  announce(`${title} of ${nameOf(centre)}`);
  return h("section", { class: "card stack", tabindex: -1, "data-start": true },
    h("header", {},
      h("div", {}, h("h2", {}, `${title}, with ${counted(edges.length, "edge")} among them`),
        h("small", {}, modePromise(answer.mode, collection))),
      picturesToggle(context)),
    drawing(context, centre, answer, edges),
    legend([
      ["spoke", "A neighbour, and its distance"],
      ["edge mutual", `Each is among the other's ${limit} nearest`],
      ["edge", "Only one of them is"],
    ]),
    h("ul", { class: "rows", "aria-label": "Centre" }, pointRow(centre, pictures,
      pointLink("More like this", centre,
        linkWithin(context, "search", { id, filter: state.filter })))));
}

export function graphView(/** @type {Visit} */ visit) {
  const purpose = () => "A point and its nearest neighbours. Choose one of them to walk on.";
  return explore({ name: "graph", title: "Graph", purpose }, visit, async (context) => {
    const { picker, state, sample } = context;
    const found = state.id ? graph(context, state.id)
      : startingPoints(context, "Graph", (id) => linkToGraph(context, id));
    return [
      form("card stack", (values) => go("graph", { ...values, pictures: state.pictures }),
        picker, idField(state.id), filterField(state.filter, sample),
        field("Neighbours", h("input", {
          name: "limit", type: "number", min: 1, max: MAX_LIMIT, value: limitOf(context),
        })),
        h("button", { id: "draw", class: "primary" }, "Draw")),
      await found.catch(problem),
    ];
  });
}
