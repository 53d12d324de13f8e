// What Points, Search and Graph share: the collection, how its points are drawn, and the links that
// lead from one of these views to another.

import { listPoints } from "./api.js";
import { chooseCollection, noPoints } from "./collection.js";
import { h } from "./dom.js";
import { parseFilter } from "./filter.js";
import { arePictures, fitsPicture, picture } from "./picture.js";
import { nameOf, pointLink, pointRow } from "./point.js";
import { amend, linkTo } from "./route.js";
import { field, heading } from "./widgets.js";

/**
 * @typedef {object} Context
 * @property {Collection} collection
 * @property {HTMLElement} picker the field that changes the collection
 * @property {URLSearchParams} params
 * @property {Record<string, string | undefined>} state the same, with one value for each name
 * @property {AbortSignal} signal
 * @property {Point[]} sample the collection's first points
 * @property {true | undefined} with_vector for requests: whether vectors are there and small enough
 * @property {boolean} pictures whether vectors are drawn as pictures
 */

const MAX_SHOWN_DIM = 256 * 256;
const SAMPLE_POINTS = 8;
const GALLERY_POINTS = 40;

/**
 * A view of one collection's points, with a form on the left and what it finds on the right.
 * @param {{name: string, title: string, purpose: (collection?: Collection) => string}} view
 * @param {Visit} visit
 * @param {(context: Context) => Promise<[form: Child, found: Child]>} render
 * @returns {Promise<Child>}
 */
export async function explore({ name, title, purpose }, visit, render) {
  const { collection, named, picker } = await chooseCollection(name, visit);
  const top = heading(title, purpose(collection));
  if (!collection?.count) {
    return [top, h("div", { class: "stack narrow" }, collection && picker, noPoints(collection))];
  }
  const { signal } = visit;
  const params = named ? visit.params : new URLSearchParams();
  const state = Object.fromEntries(params);
  const { keep_vectors, dim = 0 } = collection;
  const with_vector = (keep_vectors && dim <= MAX_SHOWN_DIM) || undefined;

  // The same points decide on every page, so that a collection always looks the same.
  const { points: sample } =
    await listPoints(collection.name, { limit: SAMPLE_POINTS, with_vector }, signal);
  const vectors = sample.flatMap(({ vector }) => (Array.isArray(vector) ? [vector] : []));
  const pictures = offersPictures({ collection, with_vector }) &&
    (state.pictures ? state.pictures === "on" : arePictures(vectors));

  const [form, found] =
    await render({ collection, picker, params, state, signal, sample, with_vector, pictures });
  return [top, h("div", { class: "split" }, form, h("div", { class: "stack" }, found))];
}

function offersPictures(/** @type {Pick<Context, "collection" | "with_vector">} */ context) {
  return Boolean(context.with_vector) && fitsPicture(context.collection.dim ?? 0);
}

/**
 * A box that puts `name=on` or `name=off` in the address.
 * @param {Context} context
 * @param {string} label
 * @param {string} name
 * @param {boolean} checked
 */
export function toggle({ collection }, label, name, checked) {
  const onchange = () => amend({ collection: collection.name, [name]: checked ? "off" : "on" });
  return h("label", { class: "toggle" },
    h("input", { id: `toggle-${name}`, type: "checkbox", checked, onchange }), label);
}

export function picturesToggle(/** @type {Context} */ context) {
  return offersPictures(context) && toggle(context, "Pictures", "pictures", context.pictures);
}

export function idField(/** @type {string | undefined} */ value) {
  return field("Id of a point",
    h("input", { name: "id", value, required: true, autocapitalize: "none" }));
}

/**
 * The address of a view of the same collection, drawn the same way.
 * @param {Context} context
 * @param {string} view
 * @param {import("./route.js").State} state
 */
export function linkWithin({ collection, state: { pictures } }, view, state) {
  return linkTo(view, { collection: collection.name, ...state, pictures });
}

/**
 * The stored points with those ids. GET cannot name every point: browsers rewrite a path that ends
 * in "." or "..".
 * @param {Context} context
 * @param {string[]} ids
 */
export async function fetchPoints({ collection, with_vector, signal }, ids) {
  if (!ids.length) return [];
  const request = { filter: { has_id: ids }, limit: ids.length, with_vector };
  return (await listPoints(collection.name, request, signal)).points;
}

/**
 * @param {string | false} previous the address of that page, if there is one
 * @param {string | false} next
 */
export function pager(previous, next) {
  return (previous || next) && h("div", { class: "pager", role: "group", "aria-label": "Pages" },
    previous && h("a", { class: "button", href: previous, rel: "prev" }, "Previous"),
    next && h("a", { class: "button", href: next, rel: "next" }, "Next"));
}

/**
 * Some points to begin with, for a view that has not been given one.
 * @param {Context} context
 * @param {string} label of the link to each
 * @param {(id: string) => string} linkFrom
 */
export async function startingPoints(context, label, linkFrom) {
  const { collection, state, with_vector, pictures, signal } = context;
  const { points } = await listPoints(collection.name, {
    filter: parseFilter(state.filter ?? ""),
    limit: pictures ? GALLERY_POINTS : SAMPLE_POINTS,
    with_vector,
  }, signal);
  return h("section", { class: "card stack" },
    h("header", {}, h("h2", {}, "Pick a point to see its neighbours"), picturesToggle(context)),
    pictures
      ? h("div", { class: "gallery" }, points.map((point) =>
        h("a", { href: linkFrom(point.id), title: nameOf(point) }, picture(point))))
      : h("ul", { class: "rows" }, points.map((point) =>
        pointRow(point, false, pointLink(label, point, linkFrom(point.id))))));
}
