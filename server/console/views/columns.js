// The columns of a table, each with a menu of the parts that its layout allows.

import { fill, h } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { table } from "../lib/widgets.js";

/** @typedef {Schemas["TableColumn"]} Column */
/** @typedef {Column["role"]} Role */

/** @type {Record<Role, string>} */
const ROLES = {
  id: "Id", vector: "Vector", text: "Text", feature: "Feature", value: "Value", payload: "Payload",
  unused: "Left out",
};

/**
 * A file of payloads has no layout.
 * @type {Record<string, {allowed: Role[], needed: Role[]}>}
 */
const LAYOUTS = {
  wide: { allowed: ["id", "vector", "payload"], needed: ["vector"] },
  text: { allowed: ["id", "text", "payload"], needed: ["text"] },
  long: { allowed: ["id", "feature", "value", "payload"], needed: ["id", "feature"] },
  "": { allowed: ["id", "payload"], needed: [] },
};

const MIN_FOLDED = 8;

const isSingle = (/** @type {Role} */ role) => !["vector", "payload", "unused"].includes(role);

/**
 * The first and last index of each run of indices that pass.
 * @param {boolean[]} passes
 */
function runsOf(passes) {
  return passes.flatMap((passing, first) => {
    if (!passing || passes[first - 1]) return [];
    const end = passes.indexOf(false, first);
    return [[first, (end < 0 ? passes.length : end) - 1]];
  });
}

/**
 * The parameters of an import that give the columns these roles.
 * @param {Column[]} columns
 * @param {string} layout
 * @returns {Record<string, string>}
 */
function parametersFor(columns, layout) {
  const holder = (/** @type {Role} */ role) => columns.find((one) => one.role === role)?.selector;
  // Ranges keep the address short, however wide the table is.
  const vector = runsOf(columns.map(({ role }) => role === "vector")).map(([first, last]) =>
    (last - first < 3 ? columns.slice(first, last + 1).map(({ selector }) => selector).join()
      : `${columns[first].selector}-${columns[last].selector}`));
  return {
    layout, id: holder("id") ?? "none", columns: vector.join(), text: holder("text") ?? "",
    feature: holder("feature") ?? "", value: holder("value") ?? (layout === "long" ? "none" : ""),
  };
}

/**
 * A column that held a part which only one can have swaps with the new holder, or becomes payload.
 * @param {Column[]} columns
 * @param {Column} column
 * @param {Role} role
 */
function assign(columns, column, role) {
  const holder = isSingle(role) && columns.find((one) => one.role === role);
  if (holder) holder.role = isSingle(column.role) ? column.role : "payload";
  column.role = role;
}

/**
 * @param {Column[]} columns their roles follow the user's choices
 * @param {string} layout
 * @param {Set<number>} unfolded the columns that the user has asked to see; it is added to
 * @param {(parameters: Record<string, string>) => void} changed
 */
export function columnTable(columns, layout, unfolded, changed) {
  const { allowed, needed } = LAYOUTS[layout];
  const node = h("div", { class: "roles" });

  /** @type {(column: Column, index: number) => Child[]} */
  function row(column, index) {
    const { name, role, examples, noted } = column;
    const isNeeded = needed.includes(role) &&
      columns.every((one) => one === column || one.role !== role);
    const menu = h("select", { id: `role-${index}`, "aria-label": `Part of ${name}` },
      [...new Set([...allowed, role])].map((value) => h("option", {
        value, selected: value === role,
        disabled: !allowed.includes(value) || (isNeeded && value === "payload"),
      }, ROLES[value])));
    menu.addEventListener("change", () => {
      assign(columns, column, /** @type {Role} */ (menu.value));
      unfolded.add(index);
      const parameters = parametersFor(columns, layout);
      // An index that was detected counts as row numbers, which never replace other points. Once
      // it is named, it would be an id like any other.
      const idIsKept = parameters.id !== "none" && role !== "id" && column.role !== "id";
      if (idIsKept && layout !== "long") delete parameters.id;
      changed(parameters);
    });
    return [
      [name, noted && h("span", { class: "noted" }, "see note"),
        h("small", {}, examples.map((example) => example || "(empty)").join(" · "))],
      h("div", { class: "field" }, menu),
    ];
  }

  /** @type {(first: number, last: number) => Child[]} */
  function foldedRow(first, last) {
    function unfold() {
      for (let index = first; index <= last; index++) unfolded.add(index);
      draw();
      document.getElementById(`role-${first}`)?.focus();
    }
    return [
      h("button", { type: "button", class: "quiet", onclick: unfold },
        `Show ${count(last - first + 1)} more: ${columns[first].name} to ${columns[last].name}`),
      h("span", { class: "muted" }, ROLES[columns[first].role]),
    ];
  }

  function draw() {
    const isPlain = columns.map(({ role, noted }, index) => !noted && !unfolded.has(index) &&
      [-2, -1, 1].every((step) => columns[index + step]?.role === role));
    const folds = new Map(runsOf(isPlain).filter(([first, last]) => last - first >= MIN_FOLDED)
      .map(([first, last]) => [first, last]));
    const rows = [];
    for (let index = 0; index < columns.length; index++) {
      const last = folds.get(index);
      rows.push(last ? foldedRow(index, last) : row(columns[index], index));
      index = last ?? index;
    }
    fill(node, table(["Column, and its first values", "Part"], rows));
  }
  draw();
  return node;
}
