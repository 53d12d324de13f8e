// The fields that override how a file is read. They are the one record of what the user has chosen:
// the menus and buttons of the preview only fill them in.

import { h } from "../lib/dom.js";
import { checkbox, field, select } from "../lib/widgets.js";

/** @typedef {Record<string, string>} Parameters of an import; an empty one is detected */

export const LAYOUTS = { wide: "A vector a row", text: "A text a row", long: "Id, feature, value" };
const FORMATS = [
  "csv", "tsv", "arff", "pg_dump", "ndjson", "json", "npy", "npz", "idx", "fvecs", "bvecs",
  "ivecs", "fbin", "u8bin", "i8bin", "mtx", "svmlight", "word2vec", "glove", "fasttext",
  "text", "tar", "zip",
];
const DETECT = "Detect";

/** The importer's notes name flags, so each field shows its own. */
const flagOf = (/** @type {string} */ name) => `--${name.replaceAll("_", "-")}`;

/** As they would be given to `taxicab load`. */
export function asFlags(/** @type {Parameters} */ parameters) {
  return Object.entries(parameters).map(([name, value]) => flagOf(name) +
    (value === "true" ? "" : value === "false" ? "=false" : ` ${value}`)).join(" ");
}

function fields() {
  /** @type {(label: string, name: string, placeholder?: string) => Node} */
  const text = (label, name, placeholder = DETECT) =>
    field(label, h("input", { name, placeholder }), flagOf(name));
  /** @type {(label: string, name: string, choices: Record<string, string>) => Node} */
  const menu = (label, name, choices) =>
    field(label, select(name, { "": DETECT, ...choices }), flagOf(name));
  return h("div", { class: "stack" },
    h("div", { class: "columns" },
      menu("Format", "format", Object.fromEntries(FORMATS.map((format) => [format, format]))),
      text("File in the archive", "member"), text("Encoding", "encoding"),
      text("Delimiter", "delimiter"),
      menu("Decimal sign", "decimal", { point: "Point", comma: "Comma" }),
      menu("Quotation marks", "quotes", { false: "Are plain text" }),
      menu("Header row", "header", { true: "Yes", false: "No" }),
      text("Lines to skip", "skip_lines"),
      menu("Table layout", "layout", LAYOUTS),
      text("Id column", "id"), text("Vector columns", "columns"), text("Text column", "text"),
      text("Feature column", "feature"), text("Value column", "value"),
      text("Columns of strings", "strings", "None"),
      text("Missing values are", "fill_missing", "An error"),
      text("Prefix for ids", "id_prefix", "None"),
      menu("Type", "type", { dense: "Dense", sparse: "Sparse", text: "Text" }),
      text("Dimension", "dim")),
    checkbox("Transpose", "transpose", "The points are the columns."),
    checkbox("Skip bad rows", "skip_bad_rows", "List them and go on, rather than stop."),
    checkbox("Payloads only", "payloads_only", "Add the columns to points that are there."));
}

export class ReadingOptions {
  node = h("details", {}, h("summary", {}, "Options"), fields());
  /** @type {Map<string, HTMLInputElement>} by name, less the checkboxes */
  #controls = new Map([...this.node.querySelectorAll("input:not([type]), select")]
    .map((control) => /** @type {HTMLInputElement} */ (control))
    .map((control) => [control.name, control]));
  /** @type {Parameters} what `set` has filled in */
  #filled = {};

  has(/** @type {string} */ name) {
    return this.#controls.has(name);
  }

  /** @returns {Parameters} those that are not left to detection */
  given() {
    return Object.fromEntries([...this.#controls.values()].filter(({ value }) => value)
      .map(({ name, value }) => [name, value]));
  }

  /** A layout replaces the parts that the columns had in the one before. */
  set(/** @type {Parameters} */ parameters) {
    const parts = parameters.layout && { columns: "", text: "", feature: "", value: "" };
    Object.assign(this.#filled, parts, parameters);
    for (const [name, value] of Object.entries({ ...parts, ...parameters })) {
      /** @type {HTMLInputElement} */ (this.#controls.get(name)).value = value;
    }
  }

  clear() {
    for (const control of this.#controls.values()) control.value = "";
  }

  /** What was chosen in the preview of one file does not hold for the next. What was typed does. */
  forgetFile() {
    for (const [name, control] of this.#controls) {
      if (control.value === this.#filled[name]) control.value = "";
    }
    this.#filled = {};
  }
}
