// A request as a command for a POSIX shell.

import { announce, h } from "./dom.js";
import { storedKey } from "./key.js";

/** Nothing is special between single quotes, but for the quote itself. */
function quote(/** @type {string} */ word) {
  return `'${word.replaceAll("'", "'\\''")}'`;
}

/** Escapes the control and formatting characters that JSON allows and a terminal would act on. */
function printable(/** @type {string} */ json) {
  const escape = (/** @type {string} */ unit) =>
    `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return json.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (found) =>
    found.split("").map(escape).join(""));
}

/**
 * The key itself is left out, since commands get pasted into chats and histories.
 * @param {string} method
 * @param {string} path
 * @param {object | string} [body] JSON, or the bytes of a file
 */
export function curlCommand(method, path, body) {
  const implied = method === (body ? "POST" : "GET");
  return [
    `curl ${implied ? "" : `-X ${method} `}${quote(new URL(path, location.href).href)}`,
    storedKey() && '-H "Authorization: Bearer $TAXICAB_API_KEY"',
    typeof body === "string" ? `--data-binary ${quote(body)}`
      : body && `-d ${quote(printable(JSON.stringify(body)))}`,
  ].filter(Boolean).join(" \\\n  ");
}

/**
 * @param {string} title
 * @param {string} command
 */
export function commandBox(title, command) {
  const text = h("pre", { tabindex: 0 }, command);
  const button = h("button", { type: "button", class: "quiet", onclick: copy }, "Copy");
  async function copy() {
    try {
      await navigator.clipboard.writeText(command);
      button.textContent = "Copied";
    } catch {
      // Plain HTTP has no clipboard, except on localhost.
      getSelection()?.selectAllChildren(text);
      button.textContent = "Selected: copy it now";
    }
    announce(button.textContent);
  }
  button.addEventListener("blur", () => (button.textContent = "Copy"));
  return h("figure", { class: "command" }, h("figcaption", {}, title, button), text);
}
