// The cards of the collections: what they promise, and how they follow a build.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as pause } from "node:timers/promises";
import { api, button, field, IMAGES, open, page, see, visit } from "./fixtures.js";

const card = (name) => page.getByRole("region", { name, exact: true });
const figuresOf = (name) => card(name).locator(".figures > div").evaluateAll((all) =>
  Object.fromEntries(all.map(({ children: [dt, dd] }) =>
    [dt.textContent, dd.firstChild.textContent])));
const percent = (share) => `${Number((100 * share).toPrecision(3))}%`;

test("a card leads with the recall, and with the error only where estimates rank", async () => {
  const { epsilon } = await api("PUT", "collections/images", { dim: 64 });
  await api("PUT", "collections/images/points", { points: IMAGES });
  await api("PUT", "collections/texts", { type: "text" });
  const lean = await api("PUT", "collections/lean",
    { dim: 64, keep_vectors: false, k: 4096, scope: "query", points: 1000 });
  await open("Collections");

  const images = await figuresOf("images");
  assert.deepEqual(Object.entries(images).slice(0, 3),
    [["Points", "300"], ["Recall by default", "≥ 99%"], ["Recall in fast mode", "No audit yet"]]);
  await card("images").locator(".sketches")
    .getByText(`any one distance is estimated within ±${percent(epsilon)}`).waitFor();
  assert.deepEqual(Object.keys(await figuresOf("texts")), ["Points", "Recall by default", "Size"]);
  assert.equal((await figuresOf("lean"))["Error of distances"], `±${percent(lean.epsilon)}`);
  await card("lean").getByText("all distances from a query to 1,000 points").waitFor();
  assert.equal(await card("Cluster").count(), 0);
});

test("the check measures the fast mode, and the card shows its audit", async () => {
  let state = 1;
  const random = () => (state = (state * 48271) % 2147483647) % 1000;
  const points = Array.from({ length: 6000 }, (_, id) =>
    ({ id, vector: Array.from({ length: 8 }, random) }));
  await api("PUT", "collections/many", { dim: 8, k: 16, seed: 1 });
  await api("PUT", "collections/many/points", { points });
  await visit("#/accuracy?collection=many");
  await field("Sample").selectOption("20");
  await button("Run the check").click();
  await page.getByRole("row", { name: /^Fast/ }).waitFor();
  assert.equal(await page.getByText("Fast ran as Rescore").count(), 0);

  for (let id = 0; !(await api("GET", "collections/many")).index.audit; id++) {
    await api("POST", "collections/many/query", { vector: points[id % 6000].vector, mode: "fast" });
    await pause(5);
  }
  // Audits go on in the background, so the card is compared with the answer that it was given.
  const answer = page.waitForResponse("**/v1/collections");
  await open("Collections");
  const { index } = (await (await answer).json()).collections.find(({ name }) => name === "many");
  assert.equal((await figuresOf("many"))["Recall in fast mode"], percent(index.audit.recall));
});

test("a build is followed while it runs and the view is open, and no longer", async () => {
  // A real build may be over before the page looks, so the server's list is amended.
  let running = { resize: { k: 512, progress: 0.25 }, index: { ready: false, bytes: 0 } };
  await page.route("**/v1/collections", async (route) => {
    const { collections } = await api("GET", "collections");
    const images = collections.find(({ name }) => name === "images");
    await route.fulfill({ json: { collections: [{ ...images, ...running }] } });
  });
  await open("Plan");
  await page.evaluate(() => {
    // The page's pauses end when the test says so.
    globalThis.pauses = [];
    globalThis.setTimeout = (resume) => globalThis.pauses.push(resume);
  });
  /** Ends the pauses, and gives how many there were and how many requests followed. */
  const tick = () => page.evaluate(async () => {
    const { send } = XMLHttpRequest.prototype;
    const answers = [];
    XMLHttpRequest.prototype.send = function (body) {
      answers.push(new Promise((done) => this.addEventListener("loadend", done)));
      send.call(this, body);
    };
    const ended = globalThis.pauses.splice(0).map((resume) => resume());
    await new Promise(requestAnimationFrame);
    XMLHttpRequest.prototype.send = send;
    await Promise.all(answers);
    return [ended.length, answers.length];
  });

  await open("Collections");
  await see("Building an index");
  await see("Changing k from 256 to 512: 25% done");
  await button("Drop").focus();
  running = { resize: { k: 512, progress: 0.75 } };
  assert.deepEqual(await tick(), [1, 1]);
  await see("75% done");
  assert.equal(await page.getByRole("progressbar").evaluate(({ value }) => value), 0.75);
  assert.equal(await page.evaluate(() => document.activeElement.textContent), "Drop");

  await open("API");
  assert.deepEqual(await tick(), [1, 0]);

  await open("Collections");
  await api("PATCH", "collections/images", { k: 512 });
  while ((await api("GET", "collections/images")).resize) await pause(5);
  running = {};
  assert.deepEqual(await tick(), [1, 1]);
  await see("Sketch length k = 512");
  assert.equal(await page.getByRole("progressbar").count(), 0);
  assert.deepEqual(await tick(), [0, 0]);
});
