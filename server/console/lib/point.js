// How a point looks: its title and id, a picture or a glimpse of its vector, and its payload.

import { h } from "./dom.js";
import { count, number } from "./format.js";
import { picture } from "./picture.js";

/** The keys of a payload that may hold a title, the likeliest first. */
const TITLE_KEYS = [/^title$/i, /^name$/i, /^headline$/i, /[\s_-]title$/i, /[a-z]Title$/];
const MAX_TITLE_CHARACTERS = 200;
const GLIMPSE_CHARACTERS = 400;
const GLIMPSE_VALUES = 8;
const INLINE_PAYLOAD_CHARACTERS = 240;

/** @returns {{title?: string, rest: Record<string, unknown>}} */
function splitPayload(/** @type {Point} */ { payload = {} }) {
  const keys = Object.keys(payload).filter((key) => {
    const value = payload[key];
    return typeof value === "string" && value.trim() && value.length <= MAX_TITLE_CHARACTERS;
  });
  const [key] = TITLE_KEYS.flatMap((pattern) => keys.filter((one) => pattern.test(one)));
  if (!key) return { rest: payload };
  const { [key]: title, ...rest } = payload;
  return { title: String(title), rest };
}

export function titleOf(/** @type {Point} */ point) {
  return splitPayload(point).title;
}

export function nameOf(/** @type {Point} */ point) {
  return titleOf(point) ?? point.id;
}

/** The beginning of the point's text, if it has one. */
export function excerptOf(/** @type {Point} */ { text }) {
  return text && text.length > GLIMPSE_CHARACTERS ? `${text.slice(0, GLIMPSE_CHARACTERS)}…` : text;
}

/**
 * @template Item
 * @param {Item[]} items
 * @param {(item: Item) => Child} show
 */
function firstFew(items, show) {
  const rest = items.length - GLIMPSE_VALUES;
  return h("p", { class: "glimpse numbers" },
    items.slice(0, GLIMPSE_VALUES).map((item, i) => [i > 0 && ", ", show(item)]),
    rest > 0 && ` and ${count(rest)} more`);
}

/** An index is the feature that its decimal names, so both forms of a sparse vector look alike. */
function glimpse(/** @type {Point} */ point) {
  const { text, features, vector } = point;
  if (text !== undefined) return h("p", { class: "glimpse", dir: "auto" }, excerptOf(point));
  if (Array.isArray(vector)) return firstFew(vector, String);
  /** @type {[string, number][] | undefined} */
  const named = features ? Object.entries(features)
    : vector?.indices.map((index, i) => [String(index), vector.values[i]]);
  return named && firstFew(named.sort((a, b) => Math.abs(b[1]) - Math.abs(a[1])), ([name, value]) =>
    [h("bdi", { class: "feature" }, name), `:\u00a0${number(value)}`]);
}

function payloadList(/** @type {Record<string, unknown>} */ payload) {
  const entries = Object.entries(payload);
  if (JSON.stringify(payload).length > INLINE_PAYLOAD_CHARACTERS) {
    return h("details", {}, h("summary", {}, "Payload"),
      h("pre", { tabindex: 0 }, JSON.stringify(payload, null, 2)));
  }
  return entries.length > 0 && h("dl", { class: "payload" }, entries.map(([name, value]) =>
    h("div", {}, h("dt", {}, name),
      h("dd", { dir: "auto" }, typeof value === "string" ? value : JSON.stringify(value)))));
}

/**
 * @param {Point} point
 * @param {boolean} asPicture
 */
export function pointSummary(point, asPicture) {
  const { title, rest } = splitPayload(point);
  return h("div", { class: "point" }, asPicture && picture(point),
    h("div", {},
      h("p", { class: "name" },
        title && [h("bdi", { class: "title" }, title), " "], h("bdi", { class: "id" }, point.id)),
      !asPicture && glimpse(point), payloadList(rest)));
}

/**
 * One of the links beside a point. A screen reader is told which point.
 * @param {string} label
 * @param {Point} point
 * @param {string} href
 * @param {string} [hint]
 */
export function pointLink(label, point, href, hint) {
  return h("a", { href, title: hint, "aria-label": `${label}: ${nameOf(point)}` }, label);
}

/**
 * @param {Point} point
 * @param {boolean} asPicture
 * @param {Child} links
 * @param {Child} [measures]
 */
export function pointRow(point, asPicture, links, measures) {
  return h("li", {}, pointSummary(point, asPicture),
    h("div", { class: "beside" }, measures, h("div", { class: "links" }, links)));
}

/**
 * @param {number} distance
 * @param {Schemas["Mode"]} mode that found it
 */
export function distanceLabel(distance, mode) {
  return h("strong", { class: "distance" },
    h("span", { class: "unseen" }, "Distance "), mode === "estimate" && "≈ ", number(distance));
}
