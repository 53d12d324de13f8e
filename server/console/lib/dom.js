// Builds elements. Strings become text nodes, so no data can turn into markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number | boolean | null | undefined | ((event: any) => unknown)>}
 *   [attributes] a function listens to its event; false and nothing are left out
 * @param {Child[]} children
 */
export function h(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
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
