// Dense vectors as square pictures in shades of grey.

import { h } from "./dom.js";

const MIN_SIDE = 8;
/** The most that adjacent pixels differ, as a share of what far ones do. In noise it is 1. */
const MAX_ADJACENT_DIFFERENCE = 0.7;

export function fitsPicture(/** @type {number} */ dim) {
  return dim >= MIN_SIDE ** 2 && Number.isInteger(Math.sqrt(dim));
}

/**
 * The mean difference between values that lie `step` apart.
 * @param {number[][]} vectors
 * @param {number} step
 */
function meanDifference(vectors, step) {
  let sum = 0;
  for (const vector of vectors) {
    for (let i = step; i < vector.length; i++) sum += Math.abs(vector[i] - vector[i - step]);
  }
  return sum / (vectors.length * (vectors[0].length - step));
}

/**
 * In a picture, a pixel is more like those beside and below it than like one half a row away.
 * Counts and embeddings fail in both directions. A smooth histogram or series fails downwards,
 * since a whole row on is further than half a row.
 */
export function arePictures(/** @type {number[][]} */ vectors) {
  if (!vectors.length || !fitsPicture(vectors[0].length)) return false;
  const side = Math.sqrt(vectors[0].length);
  const far = meanDifference(vectors, Math.floor(side / 2));
  return [1, side].every((step) => meanDifference(vectors, step) < MAX_ADJACENT_DIFFERENCE * far);
}

/** White is the largest value, and black is zero or the most negative one. */
export function picture(/** @type {Point} */ { id, vector }) {
  if (!Array.isArray(vector)) return null;
  const side = Math.sqrt(vector.length);
  const black = vector.reduce((a, b) => Math.min(a, b), 0);
  const span = vector.reduce((a, b) => Math.max(a, b)) - black || 1;
  const image = new ImageData(side, side);
  vector.forEach((value, i) => {
    image.data.fill((255 * (value - black)) / span, 4 * i, 4 * i + 3);
    image.data[4 * i + 3] = 255;
  });
  const canvas = h("canvas", {
    class: "picture", width: side, height: side, role: "img", "aria-label": `Picture of ${id}`,
  });
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}
