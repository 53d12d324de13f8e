// The address holds the view and its state, as in #/search?collection=films&id=alien, so that
// Back, reloading and sharing a link all work.

/** @typedef {Record<string, string | null | undefined>} State */

export function currentRoute() {
  const [, name = "", query = ""] = location.hash.match(/^#\/(\w+)\??(.*)/) ?? [];
  return { name, params: new URLSearchParams(query) };
}

/** A query string of the entries that have a value. */
export function queryString(/** @type {State} */ state) {
  const given = Object.entries(state).flatMap(([name, value]) => (value ? [[name, value]] : []));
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
