// The parts that the views share.

import { fill, form, h } from "./dom.js";

/** @typedef {Record<string, string>} Choices labels by value */

/**
 * @param {string} title
 * @param {string} [purpose]
 * @param {Child} [action]
 */
export function heading(title, purpose, action) {
  return h("div", { class: "heading" },
    h("div", {}, h("h1", { tabindex: -1 }, title), purpose && h("p", { class: "muted" }, purpose)),
    action);
}

/**
 * @param {string} label
 * @param {HTMLElement} control its name becomes its id
 * @param {Child} [hint]
 */
export function field(label, control, hint) {
  control.id ||= `field-${control.getAttribute("name")}`;
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  return h("div", { class: "field" },
    h("label", { for: control.id }, label), control,
    hint && h("small", { id: `${control.id}-hint` }, hint));
}

/**
 * @param {string} name
 * @param {Choices} choices
 * @param {string | null} [chosen]
 */
export function select(name, choices, chosen) {
  return h("select", { name }, Object.entries(choices).map(([value, label]) =>
    h("option", { value, selected: value === chosen }, label)));
}

/**
 * Radio buttons in a row.
 * @param {string} title
 * @param {string} name
 * @param {Choices} choices
 * @param {string} chosen
 */
export function segments(title, name, choices, chosen) {
  return h("fieldset", { class: "field" }, h("legend", {}, title),
    h("div", { class: "segments" }, Object.entries(choices).map(([value, label]) =>
      h("label", {}, h("input", { type: "radio", name, value, checked: value === chosen }),
        label))));
}

/**
 * @param {string} label
 * @param {string} name
 * @param {string} hint
 * @param {boolean} [checked]
 */
export function checkbox(label, name, hint, checked) {
  return h("label", { class: "check" },
    h("input", { type: "checkbox", name, value: "true", checked }),
    h("span", {}, label, h("small", {}, hint)));
}

/** @param {[label: string, value: string, note?: string][]} entries */
export function figures(entries) {
  return h("dl", { class: "figures" }, entries.map(([label, value, note]) =>
    h("div", {}, h("dt", {}, label), h("dd", {}, value, note && h("small", {}, note)))));
}

/**
 * @param {string[]} columns
 * @param {Child[][]} rows the first cell of each names it
 */
export function table(columns, rows) {
  return h("table", {},
    h("thead", {}, h("tr", {}, columns.map((name) => h("th", { scope: "col" }, name)))),
    h("tbody", {}, rows.map(([first, ...rest]) =>
      h("tr", {}, h("th", { scope: "row" }, first), rest.map((cell) => h("td", {}, cell))))));
}

/** @param {[mark: string, label: string][]} entries a mark is a list of class names */
export function legend(entries) {
  return h("ul", { class: "legend" }, entries.map(([mark, label]) =>
    h("li", {}, h("span", { class: `mark ${mark}` }), label)));
}

/**
 * @param {unknown} error
 * @param {Child[]} more
 */
export function problem(error, ...more) {
  return h("div", { class: "problem", role: "alert" },
    h("p", {}, error instanceof Error ? error.message : String(error)), more);
}

/** A button that shows the view afresh. */
export function retry() {
  return h("button", { onclick: () => dispatchEvent(new HashChangeEvent("hashchange")) },
    "Try again");
}

/**
 * Stands where there is nothing to show yet, and says what to do.
 * @param {string} title
 * @param {string} advice
 * @param {Child[]} actions
 */
export function blank(title, advice, ...actions) {
  return h("div", { class: "card blank" },
    h("h2", {}, title), h("p", { class: "muted" }, advice),
    h("div", { class: "actions" }, actions));
}

/**
 * A modal form. It stays open and shows the error if `act` throws.
 * @param {string} title
 * @param {{verb: string, destructive?: boolean}} confirm its button
 * @param {(values: Record<string, string>) => unknown} act
 * @param {Child[]} content
 * @returns {Promise<boolean>} false if it was dismissed
 */
export function ask(title, { verb, destructive }, act, ...content) {
  const outcome = h("div");
  /** @param {Record<string, string>} values */
  async function submit(values) {
    try {
      await act(values);
      dialog.close("done");
    } catch (error) {
      fill(outcome, problem(error));
    }
  }
  /** @type {HTMLDialogElement} */
  const dialog = h("dialog", { "aria-label": title },
    form("stack", submit, h("h2", {}, title), content, outcome,
      h("div", { class: "actions" },
        h("button", { type: "button", onclick: () => dialog.close() }, "Cancel"),
        h("button", { class: destructive ? "danger" : "primary" }, verb))));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => {
    dialog.remove();
    resolve(dialog.returnValue === "done");
  }));
}
