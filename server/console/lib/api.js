// Calls the public API, and asks for a key when the server wants one. Paths have no leading slash.

import { parseAnswer } from "./json.js";
import { replaceRefusedKey, storedKey } from "./key.js";
import { queryString } from "./route.js";

/** @typedef {{signal?: AbortSignal, progress?: (share: number) => void}} Options */

const FIRST_PREFIX_BYTES = 2 ** 20;

export class ApiError extends Error {
  /** @param {Schemas["Error"]["error"]} details */
  constructor(details) {
    super(details.message);
    this.details = details;
  }
}

export function collectionPath(/** @type {string} */ name) {
  return `v1/collections/${encodeURIComponent(name)}`;
}

/**
 * fetch() cannot report the progress of an upload, hence XMLHttpRequest.
 * @param {string} method
 * @param {string} path
 * @param {Blob | string | undefined} body
 * @param {Options} options
 * @returns {Promise<XMLHttpRequest>}
 */
function send(method, path, body, { signal, progress }) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const request = new XMLHttpRequest();
    const abort = () => request.abort();
    const key = storedKey();
    request.open(method, path);
    if (key) request.setRequestHeader("Authorization", `Bearer ${key}`);
    if (progress) request.upload.onprogress = ({ loaded, total }) => progress(loaded / total);
    request.onload = () => resolve(request);
    request.onabort = () => reject(signal?.reason);
    request.onerror = () => reject(new Error("The connection to the server failed."));
    request.onloadend = () => signal?.removeEventListener("abort", abort);
    signal?.addEventListener("abort", abort);
    request.send(body);
  });
}

/**
 * The parsed answer. A refusal is thrown as an ApiError.
 * @param {string} method
 * @param {string} path
 * @param {object} [body] a file is sent as it is, and anything else as JSON
 * @param {Options} [options]
 * @returns {Promise<any>}
 */
export async function call(method, path, body, options = {}) {
  const sent = body instanceof Blob ? body : JSON.stringify(body);
  let reply;
  do {
    reply = await send(method, path, sent, options);
  } while (reply.status === 401 && await replaceRefusedKey());
  // A proxy in between may answer with a page of its own.
  if (!reply.getResponseHeader("Content-Type")?.includes("json")) {
    throw new Error(`The server answered ${reply.status} ${reply.statusText}.`);
  }
  const answer = parseAnswer(reply.responseText);
  if (reply.status >= 400) throw new ApiError(answer.error);
  return answer;
}

/** @returns {Promise<Collection[]>} */
export async function listCollections(/** @type {AbortSignal} */ signal) {
  return (await call("GET", "v1/collections", undefined, { signal })).collections;
}

/**
 * @param {string} name
 * @param {Schemas["ListRequest"]} request
 * @param {AbortSignal} signal
 * @returns {Promise<Schemas["Page"]>}
 */
export function listPoints(name, request, signal) {
  return call("POST", `${collectionPath(name)}/points/list`, request, { signal });
}

/**
 * @param {string} name
 * @param {Schemas["Query"]} request
 * @param {AbortSignal} signal
 * @returns {Promise<Schemas["Answer"]>}
 */
export function query(name, request, signal) {
  return call("POST", `${collectionPath(name)}/query`, request, { signal });
}

/**
 * @param {Schemas["PlanRequest"]} request
 * @param {AbortSignal} signal
 * @returns {Promise<Schemas["Plan"]>}
 */
export function plan(request, signal) {
  return call("POST", "v1/plan", request, { signal });
}

/**
 * Creates the collection if it is missing.
 * @param {string} name
 * @param {Blob} body
 * @param {Record<string, string>} parameters
 * @param {Options} options
 * @returns {Promise<Schemas["Imported"]>}
 */
export function importFile(name, body, parameters, options) {
  const search = queryString({ ...parameters, create: "true" });
  return call("POST", `${collectionPath(name)}/import${search}`, body, options);
}

/**
 * How a file would be read. Only its start is sent, and more if the server read all of that.
 * @param {string} name
 * @param {File} file
 * @param {Record<string, string>} parameters
 * @param {AbortSignal} signal
 */
export async function previewImport(name, file, parameters, signal) {
  for (let size = FIRST_PREFIX_BYTES; ; size *= 4) {
    /** @type {(outcome: {bytes_read?: number}) => boolean} */
    const wasEnough = ({ bytes_read = 0 }) => size >= file.size || bytes_read < size;
    try {
      const answer =
        await importFile(name, file.slice(0, size), { ...parameters, dry_run: "true" }, { signal });
      if (wasEnough(answer)) return /** @type {Schemas["Detected"]} */ (answer.detected);
    } catch (error) {
      if (!(error instanceof ApiError) || wasEnough(error.details)) throw error;
    }
  }
}
