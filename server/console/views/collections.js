// What the server holds, or with nothing yet, how to begin.

import { call, collectionPath, listCollections } from "../lib/api.js";
import { createCollection } from "../lib/collection.js";
import { announce, h } from "../lib/dom.js";
import { bytes, count, counted, percent, promiseOf } from "../lib/format.js";
import { go, linkTo } from "../lib/route.js";
import { ask, figures, heading } from "../lib/widgets.js";

function welcome() {
  const steps = [
    ["Load a file", "Vectors, a table or texts. The collection is made to fit it."],
    ["Search", "Find the nearest points to a text, a vector or another point."],
    ["Check the accuracy", "Measure recall and error on your own data."],
  ];
  return h("section", { class: "card blank" },
    h("h2", {}, "No collections yet"),
    h("p", { class: "muted" },
      "Taxicab finds nearest neighbours by ℓ₁, ℓ₂ or cosine distance. It keeps a short sketch of " +
      "each point, whose error is known in advance, so there is no index to train or tune."),
    h("ol", { class: "steps" }, steps.map(([title, text]) =>
      h("li", {}, h("strong", {}, title), h("span", { class: "muted" }, text)))),
    h("div", { class: "actions" },
      h("a", { class: "button primary", href: linkTo("load") }, "Load a file or a sample"),
      h("a", { class: "button", href: linkTo("plan") }, "Plan the accuracy first")));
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

function card(/** @type {Collection} */ collection) {
  const { name, k, epsilon, resize, bytes: { sketches, vectors, payloads } } = collection;
  /** @type {(view: string, label: string) => Node} */
  const link = (view, label) =>
    h("a", { class: "button", href: linkTo(view, { collection: name }) }, label);
  return h("section", { class: "card stack collection", "aria-label": name },
    h("header", {},
      h("div", {}, h("h2", {}, name), h("p", { class: "muted" }, traits(collection))),
      h("div", { class: "actions" },
        collection.count > 0 && link("search", "Search"),
        collection.count > 0 && collection.keep_vectors && link("accuracy", "Accuracy"),
        link("load", "Load"),
        h("button", { class: "quiet", onclick: () => drop(collection) }, "Drop"))),
    figures([
      ["Points", count(collection.count),
        collection.outgrown ? `Planned for ${count(collection.points ?? 0)}` : ""],
      ["Size", bytes(sketches + vectors + payloads),
        `Sketches ${bytes(sketches)}, originals ${bytes(vectors)}, payloads ${bytes(payloads)}`],
      ["Sketch length k", count(k),
        resize && `Changing to ${count(resize.k)}: ${percent(resize.progress)} done`],
      ["Accuracy", epsilon === null ? "None" : `±${percent(epsilon)}`, promiseOf(collection)],
    ]));
}

/** @returns {Promise<Child>} */
export async function collectionsView(/** @type {Visit} */ { signal }) {
  const collections = await listCollections(signal);
  return [
    heading("Collections", "Each is a set of points that can be searched together.",
      h("button", { class: collections.length > 0 && "primary", onclick: () => createCollection() },
        "New collection")),
    collections.length ? h("div", { class: "stack" }, collections.map(card)) : welcome(),
  ];
}
