// Shows how a file would be read, and then streams it to the import route.

import { ApiError, importFile, listCollections } from "../lib/api.js";
import { METRICS, nameInput } from "../lib/collection.js";
import { announce, fill, form, h, valuesOf } from "../lib/dom.js";
import { bytes, count, counted } from "../lib/format.js";
import { linkTo } from "../lib/route.js";
import { sampleFile } from "../lib/sample.js";
import { field, heading, problem, select } from "../lib/widgets.js";
import { ReadingOptions } from "./options.js";
import { Preview, decisions } from "./preview.js";

/** @typedef {import("./preview.js").Request} Request */

// A load goes on while the user looks at other views, so its report outlives this one.
const report = h("section", { class: "card stack", tabindex: -1, hidden: true });
let loading = false;

function placeOf(/** @type {Schemas["Error"]["error"]} */ { line, row }) {
  if (line !== undefined) return `Line ${count(line)}`;
  return row !== undefined && `Row ${count(row)}`;
}

/**
 * @param {string} collection
 * @param {Schemas["Imported"]} answer
 */
function success(collection, answer) {
  const { imported, skipped, skipped_rows = [], empty, unmatched, detected } = answer;
  return [
    h("h2", {}, `Loaded ${counted(imported, "point")} into ${collection}`),
    detected && decisions(detected),
    detected?.notes?.map((note) => h("p", { class: "note" }, note)),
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

/** True if the whole file was read. */
async function load(/** @type {Request} */ { file, collection, parameters }) {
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

  loading = true;
  try {
    const { signal } = stop;
    const answer = await importFile(collection, file, parameters, { signal, progress });
    fill(report, success(collection, answer));
    return true;
  } catch (error) {
    fill(report, failure(error, !parameters.skip_bad_rows &&
      (() => load({ file, collection, parameters: { ...parameters, skip_bad_rows: "true" } }))));
    return false;
  } finally {
    loading = false;
    announce(report.firstChild?.textContent ?? "");
  }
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
  const options = new ReadingOptions();
  const preview = new Preview(options, request, signal);
  const controls = form("card stack", submit, zone,
    h("div", { class: "destination" }, field("Collection", name, fate),
      field("Metric", select("metric", { "": "Default", ...METRICS }),
        "Default: the collection's, an export's, or ℓ₁.")),
    h("datalist", { id: "collections" }, collections.map((one) => h("option", {}, one.name))),
    options.node, preview.node,
    h("div", { class: "actions" }, start,
      h("button", { type: "button", class: "quiet", onclick: useSample }, "Use sample drawings")));
  let suggested = "";

  /** @returns {Request | undefined} */
  function request() {
    const file = chooser.files?.[0];
    if (!file || !name.validity.valid) return undefined;
    const { name: collection, ...given } = valuesOf(controls);
    return { file, collection, parameters: { ...given, filename: file.name } };
  }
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
    report.hidden = !loading;
    options.forgetFile();
    preview.update();
    start.focus({ preventScroll: true });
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
  async function submit() {
    const wanted = request();
    if (!wanted) return;
    if (!await preview.update()) return preview.node.focus();
    if (loading) return report.focus();
    // The report then says how the file was read.
    if (await load(wanted) && wanted.file === chooser.files?.[0]) preview.clear();
    // The report has told of any fault, so the hint can do without fresh counts.
    collections = await listCollections(signal).catch(() => collections);
    showFate();
  }

  name.addEventListener("input", showFate);
  controls.addEventListener("change", () => preview.update());
  options.node.addEventListener("keydown", (event) => {
    // Enter would load the file before its new reading has been seen.
    if (event.key !== "Enter" || !(event.target instanceof HTMLInputElement)) return;
    event.preventDefault();
    preview.update();
  });
  showFate();
  acceptDrops(zone, choose, signal);
  return [
    heading("Load", "Choose a file of any size, check how it will be read, and load it."),
    h("div", { class: "stack narrow" }, controls, report),
  ];
}

addEventListener("beforeunload", (event) => {
  if (loading) event.preventDefault();
});
