// What the *.test.js files share. test_console.py runs each of them against servers of its own. The
// tests of a file share one tab, and run in order.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { after, afterEach } from "node:test";
import { launch, openTab } from "./browser.js";

export const { OPEN_URL, LOCKED_URL, WRITE_KEY, READ_KEY } = process.env;
export const MARKUP = "<img src=x onerror=alert(1)>";

export const browser = await launch();
export const { page, complaints } = await openTab(browser, OPEN_URL);
after(() => browser.close());
afterEach(() => assert.deepEqual(complaints.splice(0), []));

export const button = (name) => page.getByRole("button", { name, exact: true });
export const link = (name) => page.getByRole("link", { name, exact: true });
export const field = (name) => page.getByLabel(name, { exact: true }).locator("visible=true");
export const see = (text) => page.locator("main, dialog").getByText(text).first().waitFor();
export const results = page.getByRole("list", { name: "Results" }).getByRole("listitem");
export const idsIn = (list) =>
  page.getByRole("list", { name: list }).locator(".id").allTextContents();
export const resultIds = () => idsIn("Results");
export const idsOf = (points) => points.map(({ id }) => id);
export const figure = (name) => page.locator(`.figures dt:text-is("${name}") + dd`).textContent();

/** Does something that shows a view afresh, and waits until it is there. */
export async function navigate(action) {
  const old = await page.locator("h1").elementHandle();
  await action();
  await old.waitForElementState("hidden");
}
export const open = (view) => navigate(() => page.getByRole("navigation").getByText(view).click());
export const visit = (hash) => navigate(() => page.evaluate((to) => (location.hash = to), hash));
export const follow = (name) => navigate(() => link(name).click());
export const search = () => navigate(() => button("Search").click());

export async function api(method, path, body) {
  const sent = typeof body === "string" ? body : JSON.stringify(body);
  const response = await fetch(`${OPEN_URL}/v1/${path}`, { method, body: sent });
  assert.ok(response.ok, await response.clone().text());
  return response.json();
}

export async function create(name, settings, points) {
  await api("PUT", `collections/${name}`, { seed: 1, ...settings });
  await api("PUT", `collections/${name}/points`, { points });
}

/** Browsers log every 4xx, so a test that causes some says which. */
export function expectRefusals(statuses, log = complaints) {
  const logged = log.splice(0).map((line) => Number(line.match(/status of (\d+)/)?.[1]) || line);
  assert.deepEqual(logged, statuses);
}

/** Runs the command on show in a real shell. */
export async function runCommand(tab, env) {
  const command = await tab.locator(".command pre").textContent();
  const options = { env: { PATH: process.env.PATH, ...env }, stdio: "pipe" };
  return JSON.parse(execFileSync("sh", ["-c", command], options));
}

export async function tabTo(target) {
  for (let presses = 0; presses < 40; presses++) {
    if (await target.evaluate((node) => node === document.activeElement)) return;
    await page.keyboard.press("Tab");
  }
  assert.fail(`Tab never reaches ${target}`);
}

/** Seeded 8 x 8 images. */
let state = 1;
export const randomByte = () => (state = (state * 48271) % 2147483647) % 256;
export const IMAGES = Array.from({ length: 300 }, (_, i) =>
  ({ id: `p${i}`, vector: Array.from({ length: 64 }, randomByte), payload: { group: i % 3 } }));

/** The candidates by their l1 distance from a vector, worked out by brute force. */
export function ranked(from, candidates) {
  return candidates
    .map(({ id, vector }) =>
      ({ id, distance: vector.reduce((sum, x, i) => sum + Math.abs(x - from[i]), 0) }))
    .sort((a, b) => a.distance - b.distance || (a.id < b.id ? -1 : 1));
}

export function nearest(id, candidates = IMAGES) {
  const from = IMAGES.find((image) => image.id === id).vector;
  return ranked(from, candidates.filter((image) => image.id !== id)).slice(0, 10);
}

/** Visits each address at the width of a phone. */
export async function assertFitsPhone(views) {
  await page.setViewportSize({ width: 360, height: 740 });
  for (const view of views) {
    await visit(`#/${view}`);
    const overflow = await page.evaluate(() => document.body.scrollWidth - innerWidth);
    assert.ok(overflow <= 0, `${view} is ${overflow} px too wide`);
  }
}
