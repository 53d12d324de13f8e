// The shards and their replicas, as the node that serves the console sees them.

import { call } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { count, counted } from "../lib/format.js";
import { poll } from "../lib/poll.js";
import { problem, retry, table } from "../lib/widgets.js";

/** @typedef {Schemas["Cluster"]} Cluster */

/** @type {Record<Schemas["Replica"]["state"], [label: string, tone: string]>} */
const STATES = {
  ready: ["Ready", "good"], joining: ["Joining", "busy"], catching_up: ["Catching up", "busy"],
  stuck: ["Stuck", "bad"], silent: ["Silent", "bad"], left: ["Left", "gone"],
};

/**
 * @param {Cluster["shards"][number]} shard
 * @param {string} ownId
 * @returns {Child[][]}
 */
function replicaRows({ shard, replicas }, ownId) {
  if (replicas.length === 0) return [[`Shard ${shard}`, "None", "–", "–"]];
  const furthest = Math.max(...replicas.map(({ position }) => position));
  return replicas.toSorted((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }))
    .map(({ id, name, state, position }) => {
      const [label, tone] = STATES[state];
      return [
        `Shard ${shard}`,
        [name, h("small", {}, id === ownId ? "this node" : id.slice(0, 8))],
        h("span", { class: `state ${tone}` }, label),
        state === "left" ? "–" : count(furthest - position),
      ];
    });
}

function describe(/** @type {Cluster} */ { name, node, shards }) {
  const ready = shards.reduce((sum, shard) => sum + shard.ready, 0);
  const down = shards.filter((shard) => shard.ready === 0).map(({ shard }) => shard);
  return [
    h("div", {}, h("h2", {}, `Cluster ${name}`),
      h("p", { class: "muted" },
        `${counted(shards.length, "shard")} · ${counted(ready, "replica")} ready`)),
    !node.ready && h("p", { class: "note" }, `This node is not ready: ${node.reason}`),
    down.length > 0 && h("p", { class: "note" },
      `No replica is ready for shard ${down.join(", ")}. Requests that need one fail.`),
    table(["Shard", "Node", "State", "Lag"], shards.flatMap((one) => replicaRows(one, node.id))),
    h("small", {}, "Lag is how many log entries a replica is behind the furthest of its shard, " +
      "as last heard. A few are usual."),
  ];
}

/** Null on a lone server. Nodes come and go unannounced, so the card keeps asking. */
export async function clusterCard(/** @type {AbortSignal} */ signal) {
  // A lone server would answer /v1/cluster with a 404, which browsers log as an error.
  const page = await fetch(location.pathname, { method: "HEAD", signal });
  if (!page.headers.has("Taxicab-Cluster")) return null;
  const card = h("section", { class: "card stack cluster", "aria-label": "Cluster" });
  async function update() {
    fill(card, describe(await call("GET", "v1/cluster", undefined, { signal })));
    return true;
  }
  await update();
  poll(update, signal).catch((error) => fill(card, problem(error, retry())));
  return card;
}
