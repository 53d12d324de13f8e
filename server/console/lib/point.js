// How a point looks: a picture if it is one, a glimpse of its vector, and its payload.

import { h } from "./dom.js";
import { count, number } from "./format.js";

const MAX_SHOWN_DIM = 256 * 256;
const MIN_PICTURE_SIDE = 8;
const GLIMPSE_CHARACTERS = 400;
const GLIMPSE_VALUES = 8;
const INLINE_PAYLOAD_CHARACTERS = 240;

/** Whether it is worth fetching the vectors of a collection to show them. */
export function showsVectors(/** @type {Collection} */ { keep_vectors, dim = 0 }) {
  return keep_vectors && dim <= MAX_SHOWN_DIM;
}

/** Embeddings often have a square length too, but they have negative values and pixels do not. */
function pixelsOf(/** @type {Point} */ { vector }) {
  if (!Array.isArray(vector)) return null;
  const side = Math.sqrt(vector.length);
  const square = Number.isInteger(side) && side >= MIN_PICTURE_SIDE;
  return square && vector.every((value) => value >= 0) ? { side, values: vector } : null;
}

/** The point in shades of grey, or null if it is not a square image. */
export function picture(/** @type {Point} */ point) {
  const pixels = pixelsOf(point);
  if (!pixels) return null;
  const { side, values } = pixels;
  const brightest = values.reduce((a, b) => Math.max(a, b)) || 1;
  const image = new ImageData(side, side);
  values.forEach((value, i) => {
    image.data.fill((255 * value) / brightest, 4 * i, 4 * i + 3);
    image.data[4 * i + 3] = 255;
  });
  const canvas = h("canvas", {
    class: "picture", width: side, height: side, role: "img",
    "aria-label": `Picture of ${point.id}`,
  });
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}

/**
 * @template Item
 * @param {Item[]} items
 * @param {(item: Item, index: number) => string} show
 */
function firstFew(items, show) {
  const rest = items.length - GLIMPSE_VALUES;
  return items.slice(0, GLIMPSE_VALUES).map(show).join(", ") +
    (rest > 0 ? ` and ${count(rest)} more` : "");
}

function glimpse(/** @type {Point} */ point) {
  const { text, features, vector } = point;
  if (text !== undefined) {
    return text.length > GLIMPSE_CHARACTERS ? `${text.slice(0, GLIMPSE_CHARACTERS)}…` : text;
  }
  if (features) {
    const largestFirst = Object.entries(features).sort((a, b) => Math.abs(b[1]) - Math.abs(a[1]));
    return firstFew(largestFirst, ([name, value]) => `${name}: ${number(value)}`);
  }
  if (!vector || pixelsOf(point)) return "";
  return Array.isArray(vector) ? firstFew(vector, (value) => String(value))
    : firstFew(vector.indices, (index, i) => `${index}: ${number(vector.values[i])}`);
}

function payloadOf(/** @type {Point} */ { payload = {} }) {
  const entries = Object.entries(payload);
  if (JSON.stringify(payload).length > INLINE_PAYLOAD_CHARACTERS) {
    return h("details", {}, h("summary", {}, "Payload"),
      h("pre", { tabindex: 0 }, JSON.stringify(payload, null, 2)));
  }
  return entries.length > 0 && h("dl", { class: "payload" }, entries.map(([name, value]) =>
    h("div", {}, h("dt", {}, name),
      h("dd", { dir: "auto" }, typeof value === "string" ? value : JSON.stringify(value)))));
}

export function pointSummary(/** @type {Point} */ point) {
  const text = glimpse(point);
  const kind = point.text === undefined ? "glimpse numbers" : "glimpse";
  return h("div", { class: "point" }, picture(point),
    h("div", {}, h("bdi", { class: "id" }, point.id),
      text && h("p", { class: kind, dir: "auto" }, text), payloadOf(point)));
}
