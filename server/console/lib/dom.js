// Builds elements. Strings become text nodes, so no data can turn into markup.

/**
 * A function listens to its event; false and nothing are left out.
 * @typedef {Record<string,
 *   string | number | boolean | null | undefined | ((event: any) => unknown)>} Attributes
 */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes]
 * @param {Child[]} children
 */
export function h(tag, attributes = {}, ...children) {
  return build(document.createElement(tag), attributes, children);
}

/**
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/**
 * @template {Element} Made
 * @param {Made} made
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function build(made, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") {
      made.addEventListener(name.replace(/^on/, ""), value);
    } else if (value !== false && value !== null && value !== undefined) {
      made.setAttribute(name, value === true ? "" : String(value));
    }
  }
  fill(made, children);
  return made;
}

/**
 * @param {Child} child
 * @returns {(Node | string)[]}
 */
function flatten(child) {
  return Array.isArray(child) ? child.flatMap(flatten) : child ? [child] : [];
}

/**
 * Replaces what `parent` holds.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function fill(parent, ...children) {
  parent.replaceChildren(...flatten(children));
}

/** An element that the page is known to have. */
export function element(/** @type {string} */ selector) {
  return /** @type {HTMLElement} */ (document.querySelector(selector));
}

/** Tells a screen reader of a change away from the focus. */
export function announce(/** @type {string} */ text) {
  element("#announcer").textContent = text;
}

/** The named controls of a form. An unticked box and a disabled control are absent. */
export function valuesOf(/** @type {HTMLFormElement} */ source) {
  return /** @type {Record<string, string>} */ (Object.fromEntries(new FormData(source)));
}

/**
 * A form that never leaves the page.
 * @param {string} className
 * @param {(values: Record<string, string>) => unknown} submit
 * @param {Child[]} children
 */
export function form(className, submit, ...children) {
  const made = h("form", { class: className, autocomplete: "off" }, children);
  made.addEventListener("submit", (event) => {
    event.preventDefault();
    submit(valuesOf(made));
  });
  return made;
}
