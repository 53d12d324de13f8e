// The address holds the view and its state, as in #/search?collection=films&id=alien, so that
// Back, reloading and sharing a link all work.

/** @typedef {Record<string, string | string[] | null | undefined>} State a list is repeated */

export function currentRoute() {
  const [, name = "", query = ""] = location.hash.match(/^#\/(\w+)\??(.*)/) ?? [];
  return { name, params: new URLSearchParams(query) };
}

/** A query string of the entries that have a value. */
export function queryString(/** @type {State} */ state) {
  const given = Object.entries(state).flatMap(([name, values]) =>
    [values].flat().flatMap((value) => (value ? [[name, value]] : [])));
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

/**
 * @param {string} view
 * @param {State} [state]
 */
export function linkTo(view, state = {}) {
  return `#/${view}${queryString(state)}`;
}

/**
 * Shows a view, afresh if it is already there.
 * @param {string} view
 * @param {State} [state]
 */
export function go(view, state) {
  const hash = linkTo(view, state);
  if (hash === location.hash) {
    dispatchEvent(new HashChangeEvent("hashchange"));
  } else {
    location.hash = hash;
  }
}

/** Shows the current view again, with some of its state replaced. */
export function amend(/** @type {State} */ changes) {
  const { name, params } = currentRoute();
  const state = Object.fromEntries([...params.keys()].map((key) => [key, params.getAll(key)]));
  go(name, { ...state, ...changes });
}
