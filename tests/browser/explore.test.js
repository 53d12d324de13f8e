// Browses points and walks their graph as a person would.

import assert from "node:assert/strict";
import { before, test } from "node:test";
import {
  api, assertFitsPhone, button, create, expectRefusals, field, follow, idsIn, idsOf, IMAGES, link,
  MARKUP, navigate, nearest, open, page, resultIds, runCommand, see, tabTo, visit,
} from "./fixtures.js";

const AWKWARD_IDS = ["..", "a&id=b#c%2F", MARKUP, "x".repeat(255)];
const nodes = page.getByRole("list", { name: "Neighbours" }).getByRole("link");
const centre = () => page.locator(".centre .id").textContent();
const press = (name) => navigate(() => button(name).click());

before(async () => {
  await create("images", { dim: 64 }, IMAGES);
  await create("titled", { dim: 1 }, Array.from({ length: 32 }, (_, i) => ({
    id: AWKWARD_IDS[i] ?? i, vector: [i * i], payload: { title: `${MARKUP} ${"long ".repeat(i)}` },
  })));
});

/** The pairs of ids that paths join, found from where on the screen each path ends. */
function drawnPairs(selector) {
  return page.locator(selector).evaluateAll((paths) => paths.map((path) =>
    [0, path.getTotalLength()].map((length) => {
      const { x, y } = path.getPointAtLength(length).matrixTransform(path.getScreenCTM());
      return [...document.querySelectorAll(".node")].find((node) => {
        const { left, right, top, bottom } = node.getBoundingClientRect();
        return left < x && x < right && top < y && y < bottom;
      }).querySelector(".id").textContent;
    }).sort().join()).sort());
}

async function assertGraphOf(id, candidates = IMAGES) {
  const expected = nearest(id, candidates);
  const ids = idsOf(expected);
  assert.equal(await centre(), id);
  assert.deepEqual(await idsIn("Neighbours"), ids);
  assert.deepEqual(await nodes.locator(".distance").allTextContents(),
    expected.map(({ distance }) => `Distance ${distance.toLocaleString("en-US")}`));
  assert.deepEqual(await drawnPairs("path.spoke"), ids.map((to) => [id, to].sort().join()).sort());

  const finds = (a, b) => idsOf(nearest(a, candidates)).includes(b);
  const pairs = (ways) => ids.flatMap((a) => ids
    .filter((b) => a < b && finds(a, b) + finds(b, a) === ways).map((b) => `${a},${b}`)).sort();
  assert.ok(pairs(1).length && pairs(2).length);
  assert.deepEqual(await drawnPairs("path.edge:not(.mutual)"), pairs(1));
  assert.deepEqual(await drawnPairs("path.mutual"), pairs(2));
}

test("the points that match a filter are counted, and paged forward and back", async () => {
  await open("Points");
  await page.getByRole("heading", { name: "300 points", exact: true }).waitFor();
  await field("Filter").fill("group = 2");
  await press("Apply the filter");
  await see("100 of 300 points match");
  const pages = [await idsIn("Points")];
  while (await link("Next").count()) {
    await follow("Next");
    pages.push(await idsIn("Points"));
  }
  assert.deepEqual(pages.flat(), idsOf(IMAGES.filter(({ payload }) => payload.group === 2)).sort());
  assert.deepEqual(idsOf((await runCommand(page)).points), pages.pop());
  await page.reload();
  while (pages.length) {
    await follow("Previous");
    assert.deepEqual(await idsIn("Points"), pages.pop());
  }
  assert.equal(await link("Previous").count(), 0);
});

test("a filter that is wrong, or matches nothing, says so and can be mended", async () => {
  await field("Filter").fill("group");
  await press("Apply the filter");
  await see("Filter: expected a field");
  await field("Filter").fill("group = 9");
  await press("Apply the filter");
  await see("0 of 300 points match");
  assert.deepEqual(await idsIn("Points"), []);
});

test("a listed point leads to its search and to its graph", async () => {
  await visit("#/points?collection=images");
  await follow("Search: p10");
  assert.deepEqual(await resultIds(), idsOf(nearest("p10")));
  await navigate(() => page.goBack());
  await follow("Graph: p10");
  await assertGraphOf("p10");
});

test("the graph is walked by mouse and keyboard, and keeps its filter", async () => {
  const group = IMAGES.filter(({ payload }) => payload.group === 1);
  await field("Filter").fill("group = 1");
  await press("Draw");
  const second = nearest("p10", group)[0].id;
  await navigate(() => nodes.first().click());
  await assertGraphOf(second, group);

  const third = nearest(second, group)[2].id;
  await page.mouse.move(0, 0);
  await tabTo(nodes.nth(2));
  assert.deepEqual(await drawnPairs("path.chosen"),
    (await drawnPairs(".graph path")).filter((pair) => pair.split(",").includes(third)));
  await navigate(() => page.keyboard.press("Enter"));
  await assertGraphOf(third, group);
  await navigate(() => page.goBack());
  assert.equal(await centre(), second);
});

test("a graph of no point, or of a lone one, says so", async () => {
  await visit("#/graph?collection=images&id=gone");
  await page.getByRole("alert").getByText("gone").waitFor();
  expectRefusals([404]);
  await create("lone", { type: "text" }, [{ id: "only", text: "oil" }]);
  await visit("#/graph?collection=lone");
  await follow("Graph: only");
  await see("0 neighbours");
});

test("ids and titles stay text in the list and in the graph", async () => {
  await visit("#/graph?collection=titled&id=4");
  for (const id of AWKWARD_IDS) {
    await navigate(() => nodes.locator(".id").getByText(id, { exact: true }).click());
    assert.equal(await centre(), id);
    const found = await api("POST", "collections/titled/query", { id });
    assert.deepEqual(await nodes.locator(".title").allTextContents(),
      found.results.map(({ payload }) => payload.title));
    assert.equal(await page.locator("main img").count(), 0);
  }
  await open("Points");
  const first = await idsIn("Points");
  await follow("Next");
  const { points } = await api("POST", "collections/titled/points/list", {});
  assert.deepEqual([...first, ...await idsIn("Points")], idsOf(points));
  assert.equal(await page.locator("main img").count(), 0);
});

test("on a phone the views fit, and no node covers another", async () => {
  await assertFitsPhone(["points?collection=titled", "points?collection=images&pictures=on"]);
  const graphs = [1, 4, 5, 7, 10, 30].map((limit) => `titled&id=20&limit=${limit}`);
  for (const graph of [...graphs, "images&id=p0&pictures=on"]) {
    await assertFitsPhone([`graph?collection=${graph}`]);
    const boxes = await page.locator(".node").evaluateAll((all) =>
      all.map((node) => node.getBoundingClientRect().toJSON()));
    assert.ok(boxes.length > 1);
    boxes.forEach((a, i) => assert.ok(boxes.slice(0, i).every((b) =>
      a.right <= b.left || b.right <= a.left || a.bottom <= b.top || b.bottom <= a.top), graph));
  }
});
