// Choosing and creating a collection, which several views do.

import { call, collectionPath, listCollections } from "./api.js";
import { h } from "./dom.js";
import { counted } from "./format.js";
import { go, linkTo } from "./route.js";
import { ask, blank, checkbox, field, segments, select } from "./widgets.js";

export const METRICS = { l1: "ℓ₁ (Manhattan)", l2: "ℓ₂ (Euclidean)", cosine: "Cosine" };
/** Of ℓ₂ and cosine. ℓ₁ has only one. */
export const PROJECTIONS = { normal: "Normal", sparse: "Sparse: needs about twice the k" };

/**
 * The collection that the address names, or else the first with points, and a field to change it.
 * @param {string} view
 * @param {Visit} visit
 */
export async function chooseCollection(view, { params, signal }) {
  const all = await listCollections(signal);
  const named = all.find(({ name }) => name === params.get("collection"));
  const collection = named ?? all.find(({ count }) => count > 0) ?? all.at(0);
  const menu = h("select", { name: "collection" },
    all.map((one) => h("option", { value: one.name, selected: one === collection },
      `${one.name} (${counted(one.count, "point")})`)));
  menu.addEventListener("change", () => go(view, { collection: menu.value }));
  return { collection, named: Boolean(named), picker: field("Collection", menu) };
}

export function noPoints(/** @type {Collection | undefined} */ collection) {
  return blank(collection ? `${collection.name} has no points yet` : "There are no points yet",
    "Load a file of vectors or texts, and come back.",
    h("a", { class: "button primary", href: linkTo("load", { collection: collection?.name }) },
      "Load a file"));
}

/** @param {Record<string, string | undefined>} [attributes] */
export function nameInput(attributes) {
  return h("input", {
    name: "name", required: true, maxlength: 128, pattern: "\\w[\\w.\\-]*", spellcheck: "false",
    autocapitalize: "none", title: "Letters, digits, _, - and .", ...attributes,
  });
}

/**
 * Asks for the rest of the settings, creates the collection, and goes on to loading it.
 * @param {{accuracy: Schemas["PlanRequest"], summary: string}} [planned]
 */
export async function createCollection(planned) {
  const dim = h("input", { name: "dim", type: "number", min: 1, required: true });
  const dimField = field("Dimension", dim, "How many numbers each vector has.");
  const type = segments("Points are", "type", { dense: "Dense", sparse: "Sparse", text: "Text" },
    "dense");
  const normalize = checkbox("Normalise", "normalize", "Compare proportions, not totals.");
  type.addEventListener("change", ({ target }) => {
    const { value } = /** @type {HTMLInputElement} */ (target);
    dimField.hidden = dim.disabled = value !== "dense";
    /** @type {HTMLInputElement} */ (normalize.control).checked = value === "text";
  });
  const metric = select("metric", METRICS, planned?.accuracy.metric);
  const projection = field("Projection", select("projection", PROJECTIONS));
  function followMetric() {
    normalize.hidden = metric.value === "cosine"; // which always normalises
    projection.hidden = metric.value === "l1";
  }
  metric.addEventListener("change", followMetric);
  followMetric();

  let collection = "";
  /** @param {Record<string, string>} values */
  function create(values) {
    collection = values.name;
    return call("PUT", collectionPath(collection), {
      type: values.type,
      dim: values.dim ? Number(values.dim) : undefined,
      k: values.k ? Number(values.k) : undefined,
      metric: metric.value,
      projection: projection.hidden ? undefined : values.projection,
      normalize: normalize.hidden || "normalize" in values,
      keep_vectors: "keep_vectors" in values,
      ...planned?.accuracy,
    });
  }
  const created = await ask("New collection", { verb: "Create" }, create,
    planned && h("p", { class: "muted" }, planned.summary),
    field("Name", nameInput()), type, dimField,
    !planned && [field("Metric", metric), projection],
    !planned && field("Sketch length k",
      h("input", { name: "k", type: "number", min: 2, placeholder: "Default" }),
      "It sets the error of estimates, not the recall of a search. See the Plan view."),
    checkbox("Keep the originals", "keep_vectors", "Exact distances need them.", true), normalize);
  if (created) go("load", { collection });
}
