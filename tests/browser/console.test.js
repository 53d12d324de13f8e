// Uses the console as a person would. test_console.py starts the servers. The tests share a tab and
// run in order: the first makes the collection that later ones search.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { after, afterEach, test } from "node:test";
import { launch, openTab } from "./browser.js";

const { OPEN_URL, LOCKED_URL, WRITE_KEY, READ_KEY } = process.env;
const MARKUP = "<img src=x onerror=alert(1)>";

const browser = await launch();
const { page, complaints } = await openTab(browser, OPEN_URL);
after(() => browser.close());
afterEach(() => assert.deepEqual(complaints.splice(0), []));

const button = (name) => page.getByRole("button", { name, exact: true });
const link = (name) => page.getByRole("link", { name, exact: true });
const field = (name) => page.getByLabel(name, { exact: true }).locator("visible=true");
const see = (text) => page.locator("main, dialog").getByText(text).first().waitFor();
const results = page.getByRole("list", { name: "Results" }).getByRole("listitem");
const resultIds = () => results.locator(".id").allTextContents();
const figure = (name) => page.locator(`.figures dt:text-is("${name}") + dd`).textContent();

/** Does something that shows a view afresh, and waits until it is there. */
async function navigate(action) {
  const old = await page.locator("h1").elementHandle();
  await action();
  await old.waitForElementState("hidden");
}
const open = (view) => navigate(() => page.getByRole("navigation").getByText(view).click());
const visit = (hash) => navigate(() => page.evaluate((to) => (location.hash = to), hash));
const search = () => navigate(() => button("Search").click());

async function api(method, path, body) {
  const sent = typeof body === "string" ? body : JSON.stringify(body);
  const response = await fetch(`${OPEN_URL}/v1/${path}`, { method, body: sent });
  assert.ok(response.ok, await response.clone().text());
  return response.json();
}

/** Browsers log every 4xx, so a test that causes some says which. */
function expectRefusals(statuses, log = complaints) {
  const logged = log.splice(0).map((line) => Number(line.match(/status of (\d+)/)?.[1]) || line);
  assert.deepEqual(logged, statuses);
}

/** Runs the command on show in a real shell. */
async function runCommand(tab, env) {
  const command = await tab.locator(".command pre").textContent();
  const options = { env: { PATH: process.env.PATH, ...env }, stdio: "pipe" };
  return JSON.parse(execFileSync("sh", ["-c", command], options));
}

async function dropFile(name, text) {
  const dataTransfer = await page.evaluateHandle(([content, fileName]) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([content], fileName));
    return transfer;
  }, [text, name]);
  await page.locator(".drop").dispatchEvent("drop", { dataTransfer });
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

async function tabTo(target) {
  for (let presses = 0; presses < 40; presses++) {
    if (await target.evaluate((node) => node === document.activeElement)) return;
    await page.keyboard.press("Tab");
  }
  assert.fail(`Tab never reaches ${target}`);
}

/** Seeded 8 x 8 images. */
let state = 1;
const randomByte = () => (state = (state * 48271) % 2147483647) % 256;
const IMAGES = Array.from({ length: 300 }, (_, i) =>
  ({ id: `p${i}`, vector: Array.from({ length: 64 }, randomByte), payload: { group: i % 3 } }));

function nearest(id, candidates = IMAGES) {
  const from = IMAGES.find((image) => image.id === id).vector;
  return candidates.filter((image) => image.id !== id)
    .map((image) => ({
      id: image.id, distance: image.vector.reduce((sum, x, i) => sum + Math.abs(x - from[i]), 0),
    }))
    .sort((a, b) => a.distance - b.distance || (a.id < b.id ? -1 : 1)).slice(0, 10);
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

test("a search shows the true neighbours, and a result can be followed", async () => {
  await navigate(() => link("Search it").click());
  await navigate(() => link("Picture of p0").click());
  await field("Mode").selectOption("Exact");
  await search();
  const expected = nearest("p0");
  assert.deepEqual(await resultIds(), expected.map(({ id }) => id));
  assert.deepEqual(await results.locator(".distance").allTextContents(),
    expected.map(({ distance }) => `Distance ${distance.toLocaleString("en-US")}`));
  const greys = await results.locator("canvas").first().evaluate((canvas) =>
    [...canvas.getContext("2d").getImageData(0, 0, 8, 8).data.filter((_, i) => i % 4 === 0)]);
  const { vector } = IMAGES.find(({ id }) => id === expected[0].id);
  const brightest = Math.max(...vector);
  assert.ok(greys.every((grey, i) => Math.abs(grey - (255 * vector[i]) / brightest) <= 0.5));

  await navigate(() => results.first().getByText("More like this").click());
  assert.deepEqual(await resultIds(), nearest(expected[0].id).map(({ id }) => id));
  await navigate(() => page.goBack());
  assert.deepEqual(await resultIds(), expected.map(({ id }) => id));
});

test("a vector and a filter can be typed", async () => {
  await page.getByRole("radio", { name: "Vector" }).check();
  await field("Vector to match").fill(IMAGES[0].vector.join(" "));
  const expected = nearest("p0", IMAGES.filter(({ payload }) => payload.group === 1));
  for (const filter of ["group >= 1, group != 2", '{"key": "group", "match": {"value": 1}}']) {
    await field("Filter").fill(filter);
    await search();
    assert.deepEqual(await resultIds(), expected.map(({ id }) => id));
  }
  await field("Filter").fill("group 1");
  await search();
  await see("Filter: expected a field, a comparison and a value");
});

test("the bars draw the estimates and intervals to one scale", async () => {
  await visit("#/search?collection=images&id=p7");
  const answer = await runCommand(page);
  const values = answer.results.flatMap(({ distance, interval }) => [distance, ...interval]);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const drawn = await results.locator(".bar").evaluateAll((bars) => bars.map((bar) => {
    const { left, width } = bar.getBoundingClientRect();
    const [band, tick, dot] = [...bar.children].map((mark) => mark.getBoundingClientRect());
    return [band.left, band.right, tick.x + tick.width / 2, dot.x + dot.width / 2]
      .map((x) => (x - left) / width);
  }));
  assert.equal(drawn.length, 10);
  answer.results.forEach(({ interval, estimate, distance }, row) => {
    [...interval, estimate, distance].forEach((value, i) =>
      assert.ok(Math.abs(drawn[row][i] - (value - least) / (most - least)) < 0.005));
  });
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
  await throttle(100_000);
  await button("Use sample drawings").click();
  await button("Load").click();
  await see(/KiB of [\d.]+\sMiB/);
  assert.ok(await page.getByRole("progressbar").evaluate(({ value }) => value > 0 && value < 1));
  await button("Stop").click();
  await see("You stopped it.");
  await throttle(-1);
  await button("Load").click();
  await see("Loaded 3,000 points into shapes");
});

test("ids, texts and payloads stay as they are, in the page and in the command", async () => {
  const awkward = "it's \"$(echo x)\" `y` \\ ! %2F&a=#\u202e";
  const digits = "9007199254740993";
  await api("PUT", "collections/texts", { type: "text" });
  await api("PUT", "collections/texts/points", `{"points": [
    {"id": ${digits}, "text": "oil ${MARKUP}",
     "payload": {"${MARKUP}": "${MARKUP}", "n": ${digits}, "list": [0.10000000000000000001]}},
    {"id": "..", "text": "oil rose", "payload": {"n": 9007199254740992, "tags": "a, b"}},
    {"id": "${MARKUP}", "text": "wheat"}, ${JSON.stringify({ id: awkward, text: awkward })}]}`);
  await visit("#/search?collection=texts");
  await field("Text to match").fill(awkward);
  await search();
  const ids = await resultIds();
  assert.deepEqual(ids.toSorted(), ["..", digits, MARKUP, awkward]);
  assert.deepEqual((await runCommand(page)).results.map(({ id }) => id), ids);
  const row = results.filter({ hasText: digits });
  assert.equal(await row.locator(".glimpse").textContent(), `oil ${MARKUP}`);
  assert.deepEqual(await row.locator("dt, dd").allTextContents(),
    [MARKUP, MARKUP, "n", digits, "list", "[0.10000000000000000001]"]);
  assert.equal(await page.locator("main img").count(), 0);

  for (const id of [digits, "..", awkward]) {
    await navigate(() => results.filter({ has: page.getByText(id, { exact: true }) })
      .getByText("More like this").click());
    assert.equal(await page.locator(".origin .id").textContent(), id);
    assert.deepEqual((await runCommand(page)).results.map((one) => one.id), await resultIds());
  }
  assert.ok(!(await page.locator(".command pre").textContent()).includes("\u202e"));
  for (const [filter, id] of [[`n = ${digits}`, digits], ['tags = "a, b"', ".."]]) {
    await field("Filter").fill(filter);
    await search();
    assert.deepEqual(await resultIds(), [id]);
  }
});

test("sparse vectors are searched, even with no originals", async () => {
  await api("PUT", "collections/baskets", { type: "sparse", keep_vectors: false, seed: 1 });
  await api("PUT", "collections/baskets/points",
    { points: [{ id: "pie", features: { apples: 3 } }, { id: "four", features: { 4: 2 } }] });
  await visit("#/search?collection=baskets");
  await page.getByRole("radio", { name: "Vector" }).check();
  const typed = { pie: '{"apples": 3}', four: '{"indices": [4], "values": [2]}' };
  for (const [id, vector] of Object.entries(typed)) {
    await field("Vector to match").fill(vector);
    await search();
    assert.equal((await resultIds())[0], id);
    assert.equal(await results.locator(".distance").first().textContent(), "Distance ≈ 0");
  }
  await open("Accuracy");
  await see("baskets keeps only sketches");
});

test("a plan, a new collection and a load can each have another metric", async () => {
  const create = async (name) => {
    await field("Name").fill(name);
    await field("Dimension").fill("2");
    await navigate(() => button("Create").click());
    return api("GET", `collections/${name}`);
  };
  await open("Plan");
  await field("Estimator").selectOption("median");
  await field("Metric").selectOption("cosine");
  const { k } = await api("POST", "plan",
    { metric: "cosine", epsilon: 0.2, points: 1e5, scope: "query" });
  await page.getByRole("row", { name: `Exact ${k.toLocaleString("en-US")}` }).waitFor();
  assert.equal(await field("Estimator").count(), 0);
  await button("Create a collection").click();
  const planned = await create("planned");
  assert.deepEqual([planned.metric, planned.k], ["cosine", k]);

  await open("Collections");
  await see("dense · 2 dimensions · cosine");
  await button("New collection").click();
  await field("Metric").selectOption("l2");
  const plain = await create("plain");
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

test("the keyboard alone can search, follow a result and drop a collection", async () => {
  const enter = () => navigate(() => page.keyboard.press("Enter"));
  await visit("#/plan?collection=images");
  await page.reload();
  await tabTo(link("Search"));
  await enter();
  await tabTo(field("Id of a point"));
  await page.keyboard.type("p5");
  await enter();
  assert.equal(await page.evaluate(() => document.activeElement.name), "id");
  const [first] = await resultIds();
  await tabTo(link(`More like this: ${first}`));
  await enter();
  assert.equal(await page.locator(".origin .id").textContent(), first);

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
  await page.setViewportSize({ width: 360, height: 740 });
  await page.emulateMedia({ colorScheme: "dark" });
  assert.ok(await ground() < 50);
  for (const view of ["plan", "load", "search?collection=texts&text=oil", "accuracy", "api", ""]) {
    await visit(`#/${view}`);
    const overflow = await page.evaluate(() => document.body.scrollWidth - innerWidth);
    assert.ok(overflow <= 0, `${view} is ${overflow} px too wide`);
  }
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
