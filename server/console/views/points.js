// A collection's points in the order of their ids, a page at a time.

import { call, collectionPath, listPoints } from "../lib/api.js";
import { commandBox, curlCommand } from "../lib/curl.js";
import { announce, form, h } from "../lib/dom.js";
import { explore, linkWithin, pager, picturesToggle } from "../lib/explore.js";
import { filterField, parseFilter } from "../lib/filter.js";
import { count, counted } from "../lib/format.js";
import { pointLink, pointRow } from "../lib/point.js";
import { go } from "../lib/route.js";
import { problem } from "../lib/widgets.js";

/** @typedef {import("../lib/explore.js").Context} Context */

const PAGE_POINTS = 24;

/**
 * @param {Context} context
 * @param {Point} point
 */
function row(context, point) {
  const from = (/** @type {string} */ view) => linkWithin(context, view, { id: point.id });
  return pointRow(point, context.pictures,
    [pointLink("Search", point, from("search")), pointLink("Graph", point, from("graph"))]);
}

async function page(/** @type {Context} */ context) {
  const { collection, params, state, with_vector, pictures, signal } = context;
  const path = `${collectionPath(collection.name)}/points`;
  // The API pages forward only, so the address keeps the cursor of every page up to this one.
  const cursors = params.getAll("after");
  const linkAfter = (/** @type {string[]} */ after) =>
    linkWithin(context, "points", { filter: state.filter, after });
  const filter = parseFilter(state.filter ?? "");
  const request = { filter, after: cursors.at(-1), limit: PAGE_POINTS, with_vector };
  const [{ points, next }, { count: matches }] = await Promise.all([
    listPoints(collection.name, request, signal),
    filter ? call("POST", `${path}/count`, { filter }, { signal }) : collection,
  ]);
  const all = counted(collection.count, "point");
  const title = filter ? `${count(matches)} of ${all} ${matches === 1 ? "matches" : "match"}` : all;
  const asked = Boolean(filter) || cursors.length > 0;
  announce(title);
  return [
    h("section", { class: "card stack", tabindex: -1, "data-start": asked },
      h("header", {},
        h("div", {}, h("h2", {}, title),
          points.length > 0 && h("small", {},
            `Page ${count(cursors.length + 1)}, by id in alphabetical order`)),
        picturesToggle(context)),
      h("ul", { class: pictures ? "rows tiles" : "rows", "aria-label": "Points" },
        points.map((point) => row(context, point))),
      pager(cursors.length > 0 && linkAfter(cursors.slice(0, -1)),
        next !== null && linkAfter([...cursors, next]))),
    commandBox("The same request", curlCommand("POST", `${path}/list`, request)),
  ];
}

export function pointsView(/** @type {Visit} */ visit) {
  const purpose = () => "What a collection holds.";
  return explore({ name: "points", title: "Points", purpose }, visit, async (context) => {
    const { picker, state, sample } = context;
    return [
      form("card stack", (values) => go("points", { ...values, pictures: state.pictures }),
        picker, filterField(state.filter, sample),
        h("button", { id: "apply", class: "primary" }, "Apply the filter")),
      await page(context).catch(problem),
    ];
  });
}
