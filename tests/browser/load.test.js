// Previews files, changes how they are read, and loads them.

import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { adviceIn } from "../../server/console/lib/advice.js";
import { api, button, expectRefusals, field, MARKUP, page, see, visit } from "./fixtures.js";

const HOMES = "id,x,y,district,town\na,0.5,2,02134,Ulm\nb,1.5,7,10001,Köln\n";

const preview = page.getByRole("region", { name: "Preview" });
const names = async () => (await api("GET", "collections")).collections.map(({ name }) => name);
const roles = () => preview.locator(".roles select")
  .evaluateAll((menus) => menus.map(({ value }) => value));
const decision = (name) => preview.locator(`dt:text-is("${name}") + dd`).textContent();

/** Does something that has the file read again, and waits for the new reading. */
async function reread(action) {
  const old = await preview.getByRole("heading").elementHandle();
  await action();
  await old.waitForElementState("hidden");
}
const setPart = (name, role) => reread(() => field(`Part of ${name}`).selectOption(role));

async function choose(name, content) {
  await visit(`#/load?for=${name}`);
  await page.locator("[type=file]")
    .setInputFiles({ name, mimeType: "", buffer: Buffer.from(content) });
  await preview.getByRole("heading").waitFor();
}

/** Presses Load, and gives one of the points. */
async function load(collection, id) {
  await button("Load").click();
  await see(new RegExp(`^Loaded .* into ${collection}$`));
  return api("GET", `collections/${collection}/points/${id}`);
}

test("the decisions and notes come first, and nothing is stored for them", async () => {
  await choose("homes.csv", HOMES);
  assert.deepEqual(await roles(), ["id", "vector", "vector", "vector", "payload"]);
  assert.deepEqual([await decision("format"), await decision("dim")], ["csv", "3"]);
  await see("district is in the vector, but looks like codes with leading zeros");
  await see("02134 · 10001");

  await setPart("district", "payload");
  assert.equal(await decision("dim"), "2");
  assert.equal(await preview.locator(".note").count(), 0);
  assert.deepEqual(await names(), []);
  assert.deepEqual(await load("homes", "a"),
    { id: "a", vector: [0.5, 2], payload: { district: "02134", town: "Ulm" } });
});

test("the next file forgets those choices, and is read to suit the collection", async () => {
  await page.locator("[type=file]").setInputFiles({
    name: "homes.2.csv", mimeType: "", buffer: Buffer.from("district,y,x,id\n20095,4,3,c\n"),
  });
  await preview.getByRole("heading").waitFor();
  assert.deepEqual(await roles(), ["payload", "vector", "vector", "id"]);
  assert.equal(await button("Detect again").count(), 0);
  assert.deepEqual((await load("homes", "c")).vector, [3, 4]);
});

test("a note's advice is a button, and can be taken back", async () => {
  await choose("advised.csv", HOMES);
  await reread(() => button("Use --columns x,y").click());
  assert.equal(await decision("dim"), "2");
  await reread(() => button("Detect again").click());
  assert.equal(await decision("dim"), "3");

  await page.getByText("Options").click();
  await field("Vector columns").fill("y");
  await reread(() => page.keyboard.press("Enter"));
  assert.deepEqual(await roles(), ["id", "payload", "vector", "payload", "payload"]);
  assert.deepEqual(await names(), ["homes"]);
});

test("only whole suggestions count as advice", () => {
  assert.deepEqual(adviceIn("say which with --header or --header=false"),
    [{ header: "true" }, { header: "false" }]);
  assert.deepEqual(adviceIn("To take it in, use --columns a,b.c --fill-missing 0.5."),
    [{ columns: "a,b.c", fill_missing: "0.5" }]);
  for (const message of ["name them with --id and --feature", "--columns names the points.",
    "see --columns, --text and --delimiter", "load with --columns LIST."]) {
    assert.deepEqual(adviceIn(message), [], message);
  }
});

test("a doubt holds the load back until it is settled", async () => {
  await choose("doubt.csv", "7,2,3\n9,5,6\n");
  await see("could be ids (--id 1) or values (--id none)");
  await button("Load").click();
  await page.locator(".preview:focus").waitFor();
  expectRefusals([400]);
  await reread(() => button("Use --id 1").click());
  assert.deepEqual((await load("doubt", 9)).vector, [5, 6]);
});

test("the ids and features of a long table change places", async () => {
  await choose("ratings.csv", "userId,movieId,rating,timestamp\n" +
    "1,10,4,964982703\n1,30,5,964981247\n2,10,3,964982224\n");
  assert.deepEqual(await roles(), ["id", "feature", "value", "unused"]);
  await setPart("movieId", "id");
  assert.deepEqual(await roles(), ["feature", "id", "value", "unused"]);
  assert.deepEqual((await load("ratings", 10)).features, { 1: 4, 2: 3 });
});

test("the layout can change, and with it the parts on offer", async () => {
  await choose("shops.csv", "id,name,city,size\na,corner shop,Ulm,30\nb,mall,Bonn,900\n");
  assert.deepEqual(await roles(), ["id", "payload", "payload", "vector"]);
  await reread(() => field("Layout").selectOption("text"));
  assert.deepEqual(await field("Part of city").locator("option").allTextContents(),
    ["Id", "Text", "Payload"]);
  await field("Part of city").focus();
  await setPart("city", "text");
  assert.equal(await page.evaluate(() => document.activeElement.ariaLabel), "Part of city");
  await setPart("id", "payload");
  assert.deepEqual(await load("shops", 1),
    { id: "1", text: "Bonn", payload: { id: "b", name: "mall", size: 900 } });
});

test("a refused choice leaves the columns there for a second one", async () => {
  await choose("two.csv", 'id,embedding,other\na,"[1,2,3]","[4,5,6]"\nb,"[7,8,9]","[1,1,2]"\n');
  await setPart("other", "vector");
  await see("holds whole vectors: name it alone");
  expectRefusals([400]);
  await setPart("embedding", "payload");
  assert.deepEqual((await load("two", "a")).vector, [4, 5, 6]);
});

test("headings, values and notes stay text, and any heading can be chosen", async () => {
  await choose("odd.csv", `id,"a,b",2,${MARKUP},tag\np,1.5,2.5,007,${MARKUP}\nq,4.5,5.5,012,x\n`);
  await preview.locator(".note").getByText(`${MARKUP} is in the vector`).waitFor();
  await see(`${MARKUP} · x`);
  await setPart("2", "payload");
  assert.equal(await page.locator("main img").count(), 0);
  await page.setViewportSize({ width: 360, height: 740 });
  assert.ok(await page.evaluate(() => document.body.scrollWidth <= innerWidth));
  assert.deepEqual((await load("odd", "p")).vector, [1.5, 7]);
});

test("a wide table is folded, and of a large file only the start is sent", async () => {
  const row = (cell) => Array.from({ length: 100 }, (_, i) => cell(i)).join();
  const rows = Array.from({ length: 3000 }, (_, r) => row((i) => Math.sin(r + i).toFixed(16)));
  const content = [row((i) => `e${i}`), ...rows, ""].join("\n");
  await page.evaluate(() => {
    const { send } = XMLHttpRequest.prototype;
    globalThis.sent = [];
    XMLHttpRequest.prototype.send = function (body) {
      if (body instanceof Blob) globalThis.sent.push(body.size);
      send.call(this, body);
    };
  });
  const sent = () => page.evaluate(() => globalThis.sent.splice(0));

  // A mebibyte is too few of these rows to decide by.
  await choose("wide.csv", content);
  assert.ok(content.length > 5 * 2 ** 20);
  assert.deepEqual(await sent(), [2 ** 20, 4 * 2 ** 20]);
  assert.equal((await roles()).length, 3);
  await button("Show 97 more: e2 to e98").click();
  await setPart("e50", "payload");
  await see("--columns e0-e49,e51-e99");
  assert.equal(await decision("dim"), "99");

  // The cut makes the first prefix a damaged file, which is no fault of the whole.
  await choose("wide.csv.gz", gzipSync(content, { level: 0 }));
  assert.deepEqual([await decision("compression"), await decision("dim")], ["gzip", "100"]);
  expectRefusals([400]);
});
