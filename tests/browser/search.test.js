// Searches as a person would.

import assert from "node:assert/strict";
import { before, test } from "node:test";
import {
  api, assertFitsPhone, create, field, follow, idsIn, idsOf, IMAGES, link, MARKUP, navigate,
  nearest, page, randomByte, ranked, resultIds, results, runCommand, search, see, tabTo, visit,
} from "./fixtures.js";

const modes = () => field("Mode").locator("option").allTextContents();
const promise = () => page.locator(".promise").textContent();

before(() => create("images", { dim: 64 }, IMAGES));

test("a search shows the true neighbours, and a result can be followed", async () => {
  await visit("#/search?collection=images&pictures=on");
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

test("bars are for estimate mode or on request, and share one scale", async () => {
  const bars = results.locator(".bar");
  await visit("#/search?collection=images&id=p7&mode=estimate");
  assert.equal(await bars.count(), 10);
  await visit("#/search?collection=images&id=p7");
  assert.equal(await bars.count(), 0);
  await visit("#/search?collection=images&id=p7&mode=exact");
  await navigate(() => field("Estimates").click());
  const answer = await runCommand(page);
  const values = answer.results.flatMap(({ distance, interval }) => [distance, ...interval]);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const drawn = await bars.evaluateAll((all) => all.map((bar) => {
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
  assert.deepEqual(await modes(), ["Estimate"]);
  await page.getByRole("radio", { name: "Features" }).check();
  const typed = { pie: '{"apples": 3}', four: '{"indices": [4], "values": [2]}' };
  for (const [id, vector] of Object.entries(typed)) {
    await field("Features to match").fill(vector);
    await search();
    assert.equal((await resultIds())[0], id);
    assert.equal(await results.locator(".distance").first().textContent(), "Distance ≈ 0");
  }
});

test("the keyboard alone can search and follow a result", async () => {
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
});

test("the results lead with the promise of the mode that ran", async () => {
  const chance = (share) =>
    `Distances are exact, and each true neighbour is found with a chance of at least ${share}.`;
  await visit("#/search?collection=images&id=p1");
  assert.deepEqual(await modes(), ["Rescore", "Fast", "Exact", "Estimate"]);
  assert.equal(await promise(), chance("99%"));
  await field("Recall").fill("0.9995");
  await search();
  assert.equal(await promise(), chance("99.95%"));
  assert.match(await page.locator(".command pre").textContent(), /"recall":0.9995,/);

  await field("Mode").selectOption("Fast");
  await search();
  assert.ok((await promise()).startsWith(`${chance("99.95%")}It ran as rescore`));
  const promises = { Exact: /no neighbour is missed/, Estimate: /are estimated/ };
  for (const [mode, words] of Object.entries(promises)) {
    await field("Mode").selectOption(mode);
    assert.equal(await field("Recall").count(), 0);
    await search();
    assert.match(await promise(), words);
    const answer = await runCommand(page);
    assert.equal(answer.mode, mode.toLowerCase());
    assert.deepEqual(await resultIds(), idsOf(answer.results));
  }
  await visit("#/search?collection=texts");
  assert.deepEqual(await modes(), ["Rescore", "Exact", "Estimate"]);
});

test("fast mode gives its target and the audited recall", async () => {
  await create("many", { dim: 8, k: 8 }, Array.from({ length: 6000 }, (_, id) =>
    ({ id, vector: Array.from({ length: 8 }, randomByte) })));
  const audit = async () => (await api("GET", "collections/many")).index.audit;
  const request = { id: "0", mode: "fast", recall: 0.9 };
  while (!await audit()) await api("POST", "collections/many/query", { ...request, path: "cells" });

  // Audits go on in the background, so the figure is the one that the page itself was given.
  const described = page.waitForResponse(/v1\/collections$/);
  await visit("#/search?collection=many&id=0&mode=fast&recall=0.9");
  const { collections } = await (await described).json();
  const { index } = collections.find(({ name }) => name === "many");
  assert.equal(await promise(), "Distances are exact, and the aim is to find 90% of the true " +
    "neighbours on average; the audit measured " +
    `${Number((100 * index.audit.recall).toPrecision(3))}% on ` +
    `${Math.min(index.audit.queries, 100)} of the latest searches.`);
});

test("results are liked, unliked and removed again", async () => {
  async function assertSearchedFrom(like, unlike) {
    const mean = (ids, i) =>
      ids.reduce((sum, id) => sum + IMAGES[id.slice(1)].vector[i], 0) / ids.length;
    const vector = IMAGES[0].vector.map((_, i) =>
      (unlike.length ? 2 * mean(like, i) - mean(unlike, i) : mean(like, i)));
    const others = IMAGES.filter(({ id }) => !like.includes(id) && !unlike.includes(id));
    assert.deepEqual(await resultIds(), idsOf(ranked(vector, others).slice(0, 10)));
    assert.deepEqual([await idsIn("Nearest to"), await idsIn("Unlike")], [like, unlike]);
  }
  await visit("#/search?collection=images&id=p2&mode=exact");
  const [liked] = await resultIds();
  await follow(`Like: ${liked}`);
  await assertSearchedFrom(["p2", liked], []);
  const [unliked] = await resultIds();
  await follow(`Unlike: ${unliked}`);
  await search();
  await page.reload();
  await results.first().waitFor();
  await assertSearchedFrom(["p2", liked], [unliked]);
  await follow("Remove: p2");
  await assertSearchedFrom([liked], [unliked]);
  assert.equal(await link(`Remove: ${liked}`).count(), 0);
  await follow(`Remove: ${unliked}`);
  await assertSearchedFrom([liked], []);

  await visit("#/search?collection=images&like=p2&like=gone&mode=exact");
  await see("Not stored");
  assert.deepEqual(await resultIds(), idsOf(nearest("p2")));
});

test("likes are not offered where the server cannot mix points", async () => {
  await create("angles", { dim: 64, metric: "cosine", keep_vectors: false }, IMAGES.slice(0, 2));
  await visit("#/search?collection=angles&id=p0");
  assert.deepEqual(await results.getByRole("link").allTextContents(), ["More like this", "Graph"]);
});

test("pages run through all the matches, and back", async () => {
  const group = IMAGES.filter(({ payload }) => payload.group === 1);
  const expected = idsOf(ranked(IMAGES[0].vector, group));
  await visit("#/search?collection=images&id=p0&mode=exact&limit=50&filter=group=1");
  assert.equal(await link("Previous").count(), 0);
  await follow("Next");
  await see("Neighbours 51 to 100");
  assert.deepEqual(await resultIds(), expected.slice(50));
  assert.equal(await link("Next").count(), 0);
  await follow("Previous");
  assert.deepEqual(await resultIds(), expected.slice(0, 50));
  await follow("Next");
  await search();
  assert.deepEqual(await resultIds(), expected.slice(0, 50));
});

test("a title heads a result, and features go by name", async () => {
  await create("recipes", { type: "sparse" }, [
    { id: "a", features: { flour: 1, apples: 3 }, payload: { name: "Tart", TITLE: MARKUP } },
    { id: "b", features: { [MARKUP]: 2, "salt: 1, fine": -4 },
      payload: { title: 7, Name: "Brine" } },
    { id: "c", vector: { indices: [4, 9], values: [1, 20] }, payload: { subtitle: "None" } },
  ]);
  await visit("#/search?collection=recipes&mode=exact");
  await page.getByRole("radio", { name: "Features" }).check();
  await field("Features to match").fill("apples: 2, flour, apples");
  await search();
  const texts = (selector) => results.locator(selector).allTextContents();
  assert.deepEqual(await texts(".name"), [`${MARKUP} a`, "Brine b", "c"]);
  assert.deepEqual(await texts("dt"), ["name", "title", "subtitle"]);
  assert.deepEqual((await texts(".glimpse")).map((text) => text.replaceAll("\u00a0", " ")),
    ["apples: 3, flour: 1", `salt: 1, fine: -4, ${MARKUP}: 2`, "9: 20, 4: 1"]);
  assert.deepEqual(await texts(".distance"), ["Distance 0", "Distance 10", "Distance 25"]);
  assert.equal(await page.locator("main img").count(), 0);

  for (const [typed, id] of [[`"salt: 1, fine": -4, ${MARKUP}: 2`, "b"], ["9: 20, 4", "c"]]) {
    await field("Features to match").fill(typed);
    await search();
    assert.deepEqual([(await resultIds())[0], (await texts(".distance"))[0]], [id, "Distance 0"]);
  }
  await field("Features to match").fill("apples: many");
  await search();
  await see("Features: expected a name and a number");
});

test("only pictures are drawn as pictures, unless the user says otherwise", async () => {
  const bell = (away, width) => Math.exp(-((away / width) ** 2));
  const spot = (n, i) => bell(Math.hypot(i % 10 - 3 - n % 4, Math.floor(i / 10) - 3 - n / 4), 3);
  const kinds = [
    ["spots", true, spot],
    ["centred", true, (n, i) => spot(n, i) - 0.5],
    ["histograms", false, (n, i) => bell(i - 40 - n, 30)],
    ["counts", false, randomByte],
    ["zeros", false, () => 0],
  ];
  for (const [name, drawn, value] of kinds) {
    await create(name, { dim: 100, k: 8 }, Array.from({ length: 11 }, (_, id) =>
      ({ id, vector: Array.from({ length: 100 }, (__, i) => value(id, i)) })));
    await visit(`#/search?collection=${name}&id=0`);
    assert.equal(await results.locator("canvas").count(), drawn ? 10 : 0, name);
    await navigate(() => field("Pictures").click());
    await navigate(() => results.first().getByText("More like this").click());
    assert.equal(await results.locator("canvas").count(), drawn ? 0 : 10, name);
  }
});

test("a search fits a phone", () => assertFitsPhone([
  "search?collection=texts&text=oil", "search?collection=recipes&like=a&unlike=b&estimates=on",
]));
