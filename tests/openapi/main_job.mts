// Plans, creates, fills and searches a collection. ./taxicab.mjs is generated from /openapi.json.
import createClient from "openapi-fetch";
import type { paths } from "./taxicab.mjs";

const client = createClient<paths>({ baseUrl: process.argv[2] });
const params = { path: { name: "plane" } };
const id = "doc/2024 é#1";

const plan = await client.POST("/v1/plan", { body: { epsilon: 0.2 } });
await client.PUT("/v1/collections/{name}", { params, body: { dim: 2, k: plan.data?.k } });
await client.PUT("/v1/collections/{name}/points", {
  params,
  body: {
    points: [
      { id: 7, vector: [2, 2], payload: { year: 1999 } },
      { id, vector: [3, 0], payload: { year: 2024 } },
      { id: "old", vector: [0, 0], payload: { year: 1950 } },
    ],
  },
});

const collection = await client.GET("/v1/collections/{name}", { params });
const answer = await client.POST("/v1/collections/{name}/query", {
  params,
  body: { vector: [0, 0], filter: { must: [{ key: "year", range: { gte: 1990 } }] } },
});
const point = await client.GET("/v1/collections/{name}/points/{id}", {
  params: { path: { name: "plane", id } },
});
const refused = await client.POST("/v1/collections/{name}/query", {
  params,
  body: { vector: [0] },
});

// @ts-expect-error The types must be sharp enough to catch a wrong mode.
void (() => client.POST("/v1/collections/{name}/query", { params, body: { mode: "quick" } }));

console.log(
  JSON.stringify({
    count: collection.data?.count,
    nearest: answer.data?.results.map((result) => [result.id, result.distance]),
    point: point.data?.vector,
    refusal: refused.error?.error.code,
  }),
);
