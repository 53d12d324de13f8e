// Searches as a person would.

import assert from "node:assert/strict";
import { before, test } from "node:test";
import {
  api, assertFitsPhone, field, IMAGES, link, MARKUP, navigate, nearest, page, resultIds, results,
  runCommand, search, see, tabTo, visit,
} from "./fixtures.js";

before(async () => {
  await api("PUT", "collections/images", { dim: 64, seed: 1 });
  await api("PUT", "collections/images/points", { points: IMAGES });
});

test("a search shows the true neighbours, and a result can be followed", async () => {
  await visit("#/search?collection=images");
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

test("a search fits a phone", () => assertFitsPhone(["search?collection=texts&text=oil"]));
