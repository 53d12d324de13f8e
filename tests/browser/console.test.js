// Plans, loads and checks collections as a person would. The first test makes the collection that
// later ones use.

import assert from "node:assert/strict";
import { test } from "node:test";
import { openTab } from "./browser.js";
import {
  api, assertFitsPhone, browser, button, expectRefusals, field, figure, IMAGES, link,
  LOCKED_URL, navigate, nearest, open, OPEN_URL, page, READ_KEY, results, runCommand, see, tabTo,
  visit, WRITE_KEY,
} from "./fixtures.js";

async function dropFile(name, text) {
  const dataTransfer = await page.evaluateHandle(([content, fileName]) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([content], fileName));
    return transfer;
  }, [text, name]);
  await page.locator(".drop").dispatchEvent("drop", { dataTransfer });
}

/** Completes the dialog of a new collection, for vectors of two numbers. */
async function createPairs(name) {
  await field("Name").fill(name);
  await field("Dimension").fill("2");
  await navigate(() => button("Create").click());
  return api("GET", `collections/${name}`);
}

/** Waits until the chart has a pixel of a colour that the style sheet names. */
function seeInChart(name) {
  return page.waitForFunction((property) => {
    const canvas = document.querySelector(".chart canvas");
    if (!canvas) return false;
    const copy = new OffscreenCanvas(canvas.width, canvas.height + 1)
      .getContext("2d", { willReadFrequently: true });
    copy.fillStyle = getComputedStyle(canvas).getPropertyValue(property);
    copy.fillRect(0, 0, 1, 1);
    copy.drawImage(canvas, 0, 1);
    const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
    const pixels = new Uint32Array(data.buffer);
    return pixels.includes(pixels[0], 1);
  }, `--${name}`);
}

test("a plan shows the planner's k and becomes a collection", async () => {
  await see("No collections yet");
  await open("Plan");
  await field("Error ε").press("ArrowLeft");
  await field("Chance of a larger error δ").fill("0");
  await see("With a chance of 99.9999%, all distances from a query to 100,000 points are " +
    "estimated within ±19%.");
  const wish = { epsilon: 0.19, delta: 1e-6, points: 1e5, scope: "query" };
  const { k } = await api("POST", "plan", wish);
  assert.equal(await figure("Sketch length k"), k.toLocaleString("en-US"));
  const markov = await api("POST", "plan", { ...wish, bound: "markov" });
  await page.getByRole("row", { name: `Markov ${markov.k.toLocaleString("en-US")}` }).waitFor();
  for (const [scope, label] of [["pair", "Any one distance"], ["all_pairs", "among 100,000"]]) {
    const other = await api("POST", "plan", { ...wish, scope });
    assert.equal(await page.getByRole("row", { name: label }).locator("td").first().textContent(),
      other.k.toLocaleString("en-US"));
  }
  for (const bound of ["exact", "markov", "lemma"]) await seeInChart(bound);

  await button("Create a collection").click();
  await field("Name").fill("images");
  await field("Dimension").fill("64");
  await navigate(() => button("Create").click());
  assert.equal((await api("GET", "collections/images")).k, k);
});

test("a chosen file is loaded", async () => {
  const buffer = Buffer.from(IMAGES.map((image) => JSON.stringify(image)).join("\n"));
  await page.locator("[type=file]").setInputFiles({ name: "a.ndjson", mimeType: "", buffer });
  await button("Load").click();
  await see("Loaded 300 points into images");
});

test("the accuracy check reports the recall that is there", async () => {
  await open("Accuracy");
  await field("Sample").selectOption("20");
  await button("Run the check").click();
  await see(/^100% of [\d,]+ estimates are within ±19%/); // but for the planned chance of 1e-6
  await seeInChart("exact");

  // With fewer points than queries every point is asked, so the figure can be worked out here.
  const few = IMAGES.slice(0, 18);
  await api("PUT", "collections/rough", { dim: 64, k: 8, seed: 1 });
  await api("PUT", "collections/rough/points", { points: few });
  let hits = 0;
  for (const { id } of few) {
    const found = await api("POST", "collections/rough/query", { id, mode: "estimate" });
    hits += found.results.filter((one) => nearest(id, few).some((t) => t.id === one.id)).length;
  }
  assert.ok(hits < 180);
  await visit("#/accuracy?collection=rough");
  await button("Run the check").click();
  const recall = (mode) => page.getByRole("row", { name: mode }).locator("strong").textContent();
  assert.equal(await recall(/^Exact/), "100%");
  assert.equal(await recall(/^Fast/), await recall(/^Rescore/));
  await see("Fast ran as Rescore for 18 of the 18 queries");
  assert.equal(await recall(/^Estimate/), `${Number((hits / 1.8).toPrecision(3))}%`);
});

test("a dropped file's fault is shown with its line and cause", async () => {
  await open("Load");
  await field("Collection").fill("");
  await dropFile("my pairs.ndjson", '{"vector":[1,2]}\n{"vector":[3,4]}\n{"vector":[5]}\n');
  await button("Load").click();
  await see("Line 3 could not be loaded");
  await see("expected 2 values, got 1");
  expectRefusals([400]);
  await button("Load again, skipping bad rows").click();
  await see("Loaded 2 points into my-pairs");
  await see("Skipped 1 bad row");
});

test("a load shows its progress, and can be stopped and begun again", async () => {
  const devtools = await page.context().newCDPSession(page);
  const throttle = (uploadThroughput) => devtools.send("Network.emulateNetworkConditions",
    { offline: false, latency: 0, downloadThroughput: -1, uploadThroughput });
  await devtools.send("Network.enable");
  await button("Use sample drawings").click();
  await page.getByRole("region", { name: "Preview" }).getByText("576").waitFor();
  await throttle(100_000);
  await button("Load").click();
  await see(/KiB of [\d.]+\sMiB/);
  assert.ok(await page.getByRole("progressbar").evaluate(({ value }) => value > 0 && value < 1));
  await button("Stop").click();
  await see("You stopped it.");
  await throttle(-1);
  await button("Load").click();
  await see("Loaded 3,000 points into shapes");
});

test("the accuracy check says when there are no originals", async () => {
  await api("PUT", "collections/baskets", { type: "sparse", keep_vectors: false });
  await api("PUT", "collections/baskets/points", { points: [{ id: "pie", features: { a: 3 } }] });
  await visit("#/accuracy?collection=baskets");
  await see("baskets keeps only sketches");
});

test("a plan, a new collection and a load can each have another metric", async () => {
  await open("Plan");
  await field("Estimator").selectOption("median");
  await field("Metric").selectOption("cosine");
  const { k } = await api("POST", "plan",
    { metric: "cosine", epsilon: 0.2, points: 1e5, scope: "query" });
  await page.getByRole("row", { name: `Exact ${k.toLocaleString("en-US")}` }).waitFor();
  assert.equal(await field("Estimator").count(), 0);
  await button("Create a collection").click();
  const planned = await createPairs("planned");
  assert.deepEqual([planned.metric, planned.k], ["cosine", k]);

  await open("Collections");
  await see("dense · 2 dimensions · cosine");
  await button("New collection").click();
  await field("Metric").selectOption("l2");
  const plain = await createPairs("plain");
  assert.deepEqual([plain.metric, plain.normalize], ["l2", false]);

  await field("Collection").fill("triangle");
  await field("Metric").selectOption("l2");
  await dropFile("a.csv", "id,x,y\na,0,0\nb,3,4\n");
  await button("Load").click();
  await see("Loaded 2 points into triangle");
  await visit("#/search?collection=triangle&id=a");
  await see("by ℓ₂ distance");
  assert.equal(await results.locator(".distance").textContent(), "Distance 5");
});

test("a plan and a new collection can have the sparse projection", async () => {
  const settings = ({ projection, bound, k }) => [projection, bound, k];
  await open("Plan");
  await field("Metric").selectOption("l2");
  await field("Projection").selectOption("sparse");
  const { k } = await api("POST", "plan", {
    metric: "l2", projection: "sparse", bound: "markov", epsilon: 0.2, points: 1e5, scope: "query",
  });
  await page.getByRole("row", { name: `Markov ${k.toLocaleString("en-US")}` }).waitFor();
  assert.equal(await page.getByRole("row", { name: /^Exact/ }).count(), 0);
  await button("Create a collection").click();
  assert.deepEqual(settings(await createPairs("planned-sparse")), ["sparse", "markov", k]);

  await open("Collections");
  await button("New collection").click();
  await field("Metric").selectOption("cosine");
  await field("Projection").selectOption("sparse");
  assert.deepEqual(settings(await createPairs("plain-sparse")), ["sparse", "lemma", 256]);
});

test("a plan past the limit says so", async () => {
  await open("Plan");
  await field("Error ε").press("Home");
  await see("longer than the limit of 65,536");
  assert.ok(await button("Create a collection").isDisabled());
});

test("the reference has every route, and its examples run", async () => {
  const { paths } = await (await fetch(`${OPEN_URL}/openapi.json`)).json();
  const routes = Object.entries(paths).flatMap(([path, item]) => Object.keys(item)
    .filter((key) => key !== "parameters").map((method) => method.toUpperCase() + path));
  await open("API");
  const shown = await page.locator(".route > summary").evaluateAll((summaries) =>
    summaries.map(({ children }) => children[0].textContent + children[1].textContent));
  assert.deepEqual(shown.toSorted(), routes.toSorted());
  await page.getByText("Create a collection", { exact: true }).click();
  await see("keep_vectors");
  assert.equal((await runCommand(page)).name, "films");

  // Three levels down are the routes, their answers, and the fields within those.
  for (let level = 0; level < 3; level++) {
    await page.evaluate(() => Promise.all([...document.querySelectorAll("details:not([open])")]
      .map((details) => new Promise((done) => {
        details.ontoggle = done;
        details.open = true;
      }))));
  }
  assert.doesNotMatch(await page.locator("main").textContent(), /undefined|\[object/);
});

test("the keyboard alone can drop a collection", async () => {
  const enter = () => navigate(() => page.keyboard.press("Enter"));
  await visit("#/plan?collection=images");
  await page.reload();
  await tabTo(link("Collections"));
  await enter();
  const card = page.getByRole("region", { name: "films" });
  await tabTo(card.getByRole("button", { name: "Drop" }));
  await page.keyboard.press("Enter");
  await page.keyboard.press("Escape");
  await page.locator("dialog").waitFor({ state: "detached" });
  await api("GET", "collections/films");
  await page.keyboard.press("Enter");
  await page.keyboard.press("Tab");
  await enter();
  assert.equal(await card.count(), 0);
  assert.equal((await fetch(`${OPEN_URL}/v1/collections/films`)).status, 404);
});

test("every view fits a phone, and follows the dark scheme", async () => {
  const ground = () => page.evaluate(() =>
    parseInt(getComputedStyle(document.documentElement).backgroundColor.slice("rgb(".length)));
  assert.ok(await ground() > 200);
  await page.emulateMedia({ colorScheme: "dark" });
  assert.ok(await ground() < 50);
  await assertFitsPhone(["plan", "load", "accuracy", "api", ""]);
});

test("the key is asked for when needed, and kept out of sight", async () => {
  const { page: tab, complaints: log } = await openTab(browser, LOCKED_URL);
  const answer = async (question, key) => {
    await tab.getByRole("dialog").getByText(question).waitFor();
    await tab.keyboard.type(key);
    await tab.keyboard.press("Enter");
    await tab.getByText(question).waitFor({ state: "detached" });
  };
  const create = async () => {
    await tab.getByRole("button", { name: "New collection" }).click();
    await tab.keyboard.type("notes");
    await tab.getByRole("radio", { name: "Text" }).check();
    await tab.getByRole("button", { name: "Create" }).click();
  };
  await tab.getByRole("button", { name: "Cancel" }).click();
  await tab.getByRole("button", { name: "Try again" }).click();
  await answer("This server needs an API key.", "wrong");
  await answer("The server refused that key.", READ_KEY);
  await create();
  await tab.getByRole("alert").getByText("may only read").waitFor();
  await tab.keyboard.press("Escape");
  await tab.getByRole("button", { name: "API key" }).click();
  await answer("Give another key", WRITE_KEY);
  await tab.reload();
  await create();

  const buffer = Buffer.from('{"text": "oil rose"}\n{"text": "wheat fell"}\n');
  await tab.locator("[type=file]").setInputFiles({ name: "a.ndjson", mimeType: "", buffer });
  await tab.getByRole("button", { name: "Load", exact: true }).click();
  await tab.getByRole("link", { name: "Search it" }).click();
  await tab.getByText("More like this").first().click();
  assert.equal((await runCommand(tab, { TAXICAB_API_KEY: READ_KEY })).results.length, 1);
  assert.ok(!(tab.url() + await tab.content()).includes(WRITE_KEY));
  expectRefusals([401, 401, 401, 403], log);
});
