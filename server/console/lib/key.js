// The API key. It is kept for this tab only, and sent nowhere but in the Authorization header.

import { element, h } from "./dom.js";
import { ask, field } from "./widgets.js";

const STORED = "taxicab-api-key";

/** @type {Promise<boolean> | null} */
let prompt = null;

export function storedKey() {
  return sessionStorage.getItem(STORED);
}

function store(/** @type {string} */ key) {
  if (key) sessionStorage.setItem(STORED, key);
  else sessionStorage.removeItem(STORED);
  element("#key").hidden = !key;
}

/**
 * @param {string} reason
 * @param {boolean} required
 */
function askFor(reason, required) {
  return ask("API key", { verb: "Use this key" }, ({ key }) => store(key.trim()),
    h("p", {}, reason),
    field("Key", h("input", { name: "key", type: "password", required, pattern: "\\s*[!-~]+\\s*" }),
      "It is kept until this tab is closed."));
}

/** Asks for a key after a 401; false if the user declines. Concurrent requests share one prompt. */
export function replaceRefusedKey() {
  if (!prompt) {
    const reason = storedKey() ? "The server refused that key. Try another."
      : "This server needs an API key.";
    store("");
    prompt = askFor(reason, true).finally(() => (prompt = null));
  }
  return prompt;
}

/**
 * Makes `button` change or forget the key.
 * @param {HTMLElement} button
 * @param {() => unknown} changed
 */
export function keyButton(button, changed) {
  button.hidden = !storedKey();
  button.addEventListener("click", async () => {
    if (await askFor("Give another key, or none to forget this one.", false)) changed();
  });
}
