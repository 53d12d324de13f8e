// How a file would be read, from a dry run of its import, with the means to have it read otherwise.

import { adviceIn } from "../lib/advice.js";
import { ApiError, previewImport } from "../lib/api.js";
import { announce, fill, h } from "../lib/dom.js";
import { counted } from "../lib/format.js";
import { field, problem, select } from "../lib/widgets.js";
import { columnTable } from "./columns.js";
import { LAYOUTS, asFlags } from "./options.js";

/** @typedef {Schemas["Detected"]} Detected */
/** @typedef {import("./options.js").Parameters} Parameters */
/** @typedef {{file: File, collection: string, parameters: Parameters}} Request */

const MAX_NAMES = 8;
const SHOWN_BY_TABLE = ["layout", "text", "feature", "value", "columns", "payload"];

function inWords(/** @type {unknown} */ value) {
  if (Array.isArray(value)) {
    const names = value.length > MAX_NAMES ? [...value.slice(0, 3), "…", value.at(-1)] : value;
    return names.join(", ");
  }
  if (typeof value === "boolean") return value ? "yes" : "no";
  return { "\t": "tab", " ": "space", ",": "comma" }[String(value)] ?? String(value);
}

/** A line must not break at the hyphens of a flag. */
function withFlags(/** @type {string} */ text) {
  return text.split(/(--[a-z][a-z-]{0,15})/)
    .map((part, i) => (i % 2 ? h("span", { class: "flag" }, part) : part));
}

/**
 * The importer's decisions, under the names of the parameters that override them.
 * @param {Detected} detected
 * @param {string[]} [omitted]
 */
export function decisions({ gzip, ...detected }, omitted = []) {
  const isDocument = ["text", "tar", "zip"].includes(detected.format);
  const id = detected.id ?? (isDocument ? "file name" : "row number");
  const entries = Object.entries({ ...detected, ...gzip && { compression: "gzip" }, id })
    .filter(([name]) => !["notes", "table", ...omitted].includes(name));
  return h("dl", { class: "payload", "aria-label": "How the file is read" },
    entries.map(([name, value]) =>
      h("div", {}, h("dt", {}, name), h("dd", {}, inWords(value)))));
}

export class Preview {
  node = h("section", { class: "stack preview", "aria-label": "Preview", tabindex: -1 });
  #options;
  #request;
  #signal;
  #outdated = new AbortController();
  /** @type {{request: Request, readable: Promise<boolean>} | undefined} */
  #latest;
  /** @type {Detected | undefined} the last reading of this file that was not refused */
  #detected;
  /** @type {Set<number>} */
  #unfolded = new Set();

  /**
   * @param {import("./options.js").ReadingOptions} options
   * @param {() => Request | undefined} request what Load would send now
   * @param {AbortSignal} signal
   */
  constructor(options, request, signal) {
    this.#options = options;
    this.#request = request;
    this.#signal = signal;
  }

  /**
   * Asks the server, unless it has been asked just that. True if the file can be read so.
   * @param {boolean} [afresh] ask in any case
   */
  async update(afresh) {
    const request = this.#request();
    if (request?.file !== this.#latest?.request.file) this.clear();
    if (!request) return false;
    const same = JSON.stringify(request) === JSON.stringify(this.#latest?.request);
    if (afresh || !this.#latest || !same) {
      this.#latest = { request, readable: this.#read(request) };
    }
    return this.#latest.readable;
  }

  clear() {
    this.#outdated.abort();
    this.#latest = this.#detected = undefined;
    this.#unfolded.clear();
    fill(this.node);
  }

  async #read(/** @type {Request} */ { file, collection, parameters }) {
    this.#outdated.abort();
    this.#outdated = new AbortController();
    const signal = AbortSignal.any([this.#signal, this.#outdated.signal]);
    this.node.ariaBusy = "true";
    if (!this.node.firstChild) fill(this.node, h("p", { class: "muted" }, "Reading the file…"));
    try {
      this.#detected = await previewImport(collection, file, parameters, signal);
      const { notes = [], table } = this.#detected;
      const editable = table && !parameters.transpose;
      this.#show(decisions(this.#detected, editable ? SHOWN_BY_TABLE : []),
        notes.map((note) =>
          h("div", { class: "note" }, h("p", {}, withFlags(note)), this.#advice(note))),
        editable && this.#columns());
      announce(`The file can be read, with ${counted(notes.length, "note")}.`);
      return true;
    } catch (error) {
      // The columns stay, since it can take two changes to get from one reading to another.
      if (!signal.aborted) {
        const remedy = error instanceof ApiError && error.details.code.startsWith("invalid")
          ? this.#advice(error.message)
          : h("button", { type: "button", onclick: () => this.update(true) }, "Try again");
        this.#show(problem(error, remedy), !parameters.transpose && this.#columns());
      }
      return false;
    }
  }

  /** @param {Child[]} content */
  #show(...content) {
    const focused = this.node.contains(document.activeElement) && document.activeElement;
    const flags = asFlags(this.#options.given());
    const detect = () => {
      this.#options.clear();
      this.update();
    };
    fill(this.node,
      h("div", {}, h("h2", {}, "How it will be read"),
        h("small", {}, "Going by its first rows. Nothing is stored until you press Load.")),
      content,
      flags && h("div", { class: "overrides" },
        h("p", {}, h("span", { class: "muted" }, "You chose "), h("code", {}, withFlags(flags))),
        h("button", { type: "button", onclick: detect }, "Detect again")));
    this.node.ariaBusy = "false";
    if (focused) (document.getElementById(focused.id) ?? this.node).focus({ preventScroll: true });
  }

  #choose(/** @type {Parameters} */ parameters) {
    this.#options.set(parameters);
    this.update();
  }

  #advice(/** @type {string} */ message) {
    return h("div", { class: "actions" }, adviceIn(message)
      .filter((parameters) => Object.keys(parameters).every((name) => this.#options.has(name)))
      .map((parameters) => h("button", { type: "button", onclick: () => this.#choose(parameters) },
        "Use ", h("code", {}, withFlags(asFlags(parameters))))));
  }

  #columns() {
    if (!this.#detected?.table) return null;
    const { table, layout: detected = "" } = this.#detected;
    const layout = detected && (this.#options.given().layout ?? detected);
    // With no name, the menu is not among the form's values.
    const menu = Object.assign(select("", LAYOUTS, layout), { id: "layout" });
    menu.addEventListener("change", () => this.#choose({ layout: menu.value, id: "" }));
    return [
      layout && field("Layout", menu),
      columnTable(table, layout, this.#unfolded, (parameters) => this.#choose(parameters)),
    ];
  }
}
