// The console on a node of a real cluster, which tests/cluster/test_console_view.py starts: two
// replicas of shard 0, and one of shard 1, whose process this test stops.

import assert from "node:assert/strict";
import { test } from "node:test";
import { api, assertFitsPhone, expectRefusals, MARKUP, open, page, see } from "./fixtures.js";

const card = page.getByRole("region", { name: "Cluster" });
const rows = () => card.locator("tbody tr").evaluateAll((all) =>
  all.map(({ cells }) => [...cells].map((cell) => cell.firstChild.textContent)));

test("the shards and their replicas are listed, with their lag", async () => {
  await api("PUT", "collections/texts", { type: "text" });
  const { shards } = await api("GET", "cluster");
  // Positions move twice a second, so the page is given a real answer with fixed ones.
  await page.route("**/v1/cluster", async (route) => {
    const json = await api("GET", "cluster");
    for (const one of json.shards[0].replicas) one.position = one.name === "a" ? 5000 : 3766;
    await route.fulfill({ json });
  });
  await open("Collections");
  await see("2 shards · 3 replicas ready");
  assert.deepEqual(await rows(), [["Shard 0", "a", "Ready", "0"],
    ["Shard 0", "b", "Ready", "1,234"], ["Shard 1", MARKUP, "Ready", "0"]]);
  assert.deepEqual(await card.locator("td small").allTextContents(),
    ["this node", ...["b", MARKUP].map((name) =>
      shards.flatMap(({ replicas }) => replicas).find((one) => one.name === name).id.slice(0, 8))]);
  await page.getByRole("region", { name: "texts" }).waitFor();
  await page.unrouteAll({ behavior: "wait" });
  await assertFitsPhone(["collections?narrow"]);
});

test("a shard that goes down is seen at once, and also with no list of collections", async () => {
  process.kill(Number(process.env.LAST_NODE_PID));
  await see("No replica is ready for shard 1.");
  await card.getByText("Left").waitFor();
  await open("Collections");
  await page.getByRole("alert").getByText("shard 1").waitFor();
  await see("2 shards · 2 replicas ready");
  expectRefusals([503]);
});
