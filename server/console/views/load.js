// Streams a file to the import route, which detects its format and makes the collection.

import { ApiError, call, collectionPath, listCollections } from "../lib/api.js";
import { METRICS, nameInput } from "../lib/collection.js";
import { announce, fill, form, h } from "../lib/dom.js";
import { bytes, count, counted } from "../lib/format.js";
import { linkTo, queryString } from "../lib/route.js";
import { sampleFile } from "../lib/sample.js";
import { checkbox, field, heading, problem, select } from "../lib/widgets.js";

const FORMATS = [
  "csv", "tsv", "arff", "pg_dump", "ndjson", "json", "npy", "npz", "idx", "fvecs", "bvecs",
  "ivecs", "fbin", "u8bin", "i8bin", "mtx", "svmlight", "word2vec", "glove", "fasttext",
  "text", "tar", "zip",
];
const LAYOUTS = { wide: "A vector a row", text: "A text a row", long: "Id, feature, value" };
const DETECT = "Detect";

// A load goes on while the user looks at other views, so its report outlives this one.
const report = h("section", { class: "card stack", tabindex: -1, hidden: true });
let loading = false;

function placeOf(/** @type {Schemas["Error"]["error"]} */ { line, row }) {
  if (line !== undefined) return `Line ${count(line)}`;
  return row !== undefined && `Row ${count(row)}`;
}

function howItWasRead(/** @type {Schemas["Detected"]} */ { notes = [], ...detected }) {
  const show = (/** @type {unknown} */ value) =>
    (Array.isArray(value) ? value.join(", ") : String(value));
  const entries = Object.entries(detected).filter(([, value]) => value && show(value));
  return [
    h("dl", { class: "payload", "aria-label": "How the file was read" },
      entries.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, show(value))))),
    notes.map((note) => h("p", { class: "muted" }, note)),
  ];
}

/**
 * @param {string} collection
 * @param {Schemas["Imported"]} answer
 */
function success(collection, answer) {
  const { imported, skipped, skipped_rows = [], empty, unmatched, detected } = answer;
  return [
    h("h2", {}, `Loaded ${counted(imported, "point")} into ${collection}`),
    detected && howItWasRead(detected),
    empty ? h("p", {}, `${counted(empty, "row")} had no content, which no search returns.`) : null,
    unmatched ? h("p", {}, `${counted(unmatched, "row")} matched no point.`) : null,
    skipped > 0 && h("details", { open: skipped_rows.length <= 5 },
      h("summary", {}, `Skipped ${counted(skipped, "bad row")}`),
      h("pre", { tabindex: 0 }, skipped_rows.map(({ message }) => message).join("\n"))),
    h("div", { class: "actions" },
      h("a", { class: "button primary", href: linkTo("search", { collection }) }, "Search it"),
      h("a", { class: "button", href: linkTo("accuracy", { collection }) }, "Check accuracy")),
  ];
}

/**
 * @param {unknown} error
 * @param {(() => void) | false} skipBadRows
 */
function failure(error, skipBadRows) {
  const details = error instanceof ApiError ? error.details : null;
  const place = details && placeOf(details);
  return [
    h("h2", {}, place ? `${place} could not be loaded` : "The file could not be loaded"),
    problem(error),
    h("p", { class: "muted" }, details
      ? `Points stored before that: ${count(details.imported ?? 0)}.`
      : "The rows sent so far may have been stored."),
    place && skipBadRows && h("div", { class: "actions" },
      h("button", { onclick: skipBadRows }, "Load again, skipping bad rows")),
  ];
}

/**
 * @param {File} file
 * @param {string} collection
 * @param {Record<string, string>} options
 */
async function load(file, collection, options) {
  const stop = new AbortController();
  const bar = h("progress", { value: 0, "aria-label": "Sent" });
  const sent = h("p", { class: "muted" }, "Starting…");
  function progress(/** @type {number} */ share) {
    if (share < 1) bar.value = share;
    else bar.removeAttribute("value");
    sent.textContent = share < 1 ? `${bytes(share * file.size)} of ${bytes(file.size)}`
      : "Storing the last rows…";
  }
  fill(report, h("h2", {}, `Loading ${file.name} into ${collection}`), bar, sent,
    h("div", { class: "actions" },
      h("button", { onclick: () => stop.abort(new Error("You stopped it.")) }, "Stop")));
  report.hidden = false;
  report.focus();

  const create = options.payloads_only ? null : "true";
  const parameters = { ...options, filename: file.name, create };
  const path = `${collectionPath(collection)}/import${queryString(parameters)}`;
  loading = true;
  try {
    const answer = await call("POST", path, file, { signal: stop.signal, progress });
    fill(report, success(collection, answer));
  } catch (error) {
    fill(report, failure(error, !options.skip_bad_rows &&
      (() => load(file, collection, { ...options, skip_bad_rows: "true" }))));
  }
  loading = false;
  announce(report.firstChild?.textContent ?? "");
}

function readingOptions() {
  /** @type {(label: string, name: string, placeholder?: string) => Node} */
  const text = (label, name, placeholder = DETECT) =>
    field(label, h("input", { name, placeholder }));
  const formats = Object.fromEntries(FORMATS.map((format) => [format, format]));
  return h("details", {}, h("summary", {}, "Options"),
    h("div", { class: "stack" },
      h("div", { class: "columns" },
        field("Format", select("format", { "": DETECT, ...formats })),
        field("Table layout", select("layout", { "": DETECT, ...LAYOUTS })),
        field("Header row", select("header", { "": DETECT, true: "Yes", false: "No" })),
        text("Id column", "id"), text("Text column", "text"), text("Vector columns", "columns"),
        text("Delimiter", "delimiter"), text("Encoding", "encoding"),
        text("Feature column", "feature"), text("Value column", "value"),
        text("File in the archive", "member"), text("Columns of strings", "strings", "None"),
        text("Missing values count as", "fill_missing", "An error"),
        text("Prefix for numbered ids", "id_prefix", "None")),
      checkbox("Transpose", "transpose", "The points are the columns."),
      checkbox("Skip bad rows", "skip_bad_rows", "List them and go on, rather than stop."),
      checkbox("Payloads only", "payloads_only", "Add the columns to points that are there.")));
}

/** A name for a collection, from that of a file. */
function nameFor(/** @type {File} */ file) {
  return file.name.split(".")[0].replace(/[^\w-]+/g, "-").replace(/^-+|-+$/g, "") || "points";
}

/**
 * A file may be dropped anywhere on the page, where the browser would otherwise open it.
 * @param {HTMLElement} zone
 * @param {(files: FileList) => void} dropped
 * @param {AbortSignal} signal
 */
function acceptDrops(zone, dropped, signal) {
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      zone.classList.toggle("over", type === "dragover");
      if (type === "drop") dropped(event.dataTransfer.files);
    }, { signal });
  }
}

/** @returns {Promise<Child>} */
export async function loadView(/** @type {Visit} */ { params, signal }) {
  let collections = await listCollections(signal);
  const name = nameInput({ value: params.get("collection") ?? "", list: "collections" });
  const fate = h("span");
  const caption = h("strong", {}, "Drop a file here, or choose one");
  const chooser = h("input", { type: "file", class: "unseen", required: true, onchange: chosen });
  const zone = h("label", { class: "drop" }, chooser, caption,
    h("small", {}, "CSV, JSON, NumPy, word vectors, text and more, compressed or not"));
  const start = h("button", { class: "primary" }, "Load");
  let suggested = "";

  function showFate() {
    const existing = collections.find((one) => one.name === name.value);
    fate.textContent = existing
      ? `It has ${counted(existing.count, "point")}. A row with the same id replaces its point.`
      : "A new collection is made to fit the file.";
  }
  function chosen() {
    const file = chooser.files?.[0];
    if (!file) return;
    caption.textContent = `${file.name} (${bytes(file.size)})`;
    if (name.value === suggested) name.value = suggested = nameFor(file);
    showFate();
    start.focus();
  }
  function choose(/** @type {FileList} */ files) {
    chooser.files = files;
    chosen();
  }
  function useSample() {
    const transfer = new DataTransfer();
    transfer.items.add(sampleFile());
    // The drawings must not end up among the points of a collection that was named before.
    name.value = suggested;
    choose(transfer.files);
  }
  /** @param {Record<string, string>} values */
  async function submit({ name: collection, ...options }) {
    if (loading || !chooser.files) return report.focus();
    await load(chooser.files[0], collection, options);
    // The report has told of any fault, so the hint can do without fresh counts.
    collections = await listCollections(signal).catch(() => collections);
    showFate();
  }

  name.addEventListener("input", showFate);
  showFate();
  acceptDrops(zone, choose, signal);
  return [
    heading("Load", "Send a file of any size. Its format is detected."),
    h("div", { class: "stack narrow" },
      form("card stack", submit, zone, field("Collection", name, fate),
        h("datalist", { id: "collections" }, collections.map((one) => h("option", {}, one.name))),
        field("Metric", select("metric", { "": "Default", ...METRICS }),
          "The default is that of the collection or the export, or else ℓ₁."),
        readingOptions(),
        h("div", { class: "actions" }, start,
          h("button", { type: "button", class: "quiet", onclick: useSample },
            "Use sample drawings"))),
      report),
  ];
}

addEventListener("beforeunload", (event) => {
  if (loading) event.preventDefault();
});
