// What a search found, and before the first search, some points to start from.

import { announce, h } from "../lib/dom.js";
import { count, counted, milliseconds, number } from "../lib/format.js";
import { picture, pointSummary } from "../lib/point.js";
import { legend } from "../lib/widgets.js";

/** @typedef {(id: string) => string} LinkFrom the address of a search from that point */

const STARTING_ROWS = 8;

/**
 * @param {Point} point
 * @param {LinkFrom} linkFrom
 */
function moreLikeThis({ id }, linkFrom) {
  return h("a", { class: "more", href: linkFrom(id), "aria-label": `More like this: ${id}` },
    "More like this");
}

/**
 * @param {Point[]} points
 * @param {LinkFrom} linkFrom
 */
export function startingPoints(points, linkFrom) {
  const pictures = points.map(picture);
  return h("section", { class: "card stack" },
    h("h2", {}, "Pick a point to see its neighbours"),
    pictures.every(Boolean)
      ? h("div", { class: "gallery" }, points.map(({ id }, i) =>
        h("a", { href: linkFrom(id), title: id }, pictures[i])))
      : h("ul", { class: "rows" }, points.slice(0, STARTING_ROWS).map((point) =>
        h("li", {}, pointSummary(point), moreLikeThis(point, linkFrom)))));
}

/**
 * All bars share one scale, which just holds them.
 * @param {Schemas["Result"]} result
 * @param {{least: number, span: number}} scale
 * @param {boolean} exact
 */
function measures({ distance, estimate, interval }, { least, span }, exact) {
  /** @type {(kind: string, from: number, to?: number) => Node} */
  const mark = (kind, from, to) => {
    const made = h("span", { class: `mark ${kind}` });
    made.style.left = `${(100 * (from - least)) / span}%`;
    if (to !== undefined) made.style.width = `${(100 * (to - from)) / span}%`;
    return made;
  };
  return h("div", { class: "measures" },
    h("strong", { class: "distance" },
      h("span", { class: "unseen" }, "Distance "), `${exact ? "" : "≈ "}${number(distance)}`),
    h("div", { class: "bar", "aria-hidden": "true" },
      interval && mark("band", interval[0], interval[1]),
      estimate !== undefined && mark("tick", estimate),
      exact && mark("dot", distance)),
    interval && estimate !== undefined && h("small", {},
      `estimate ${number(estimate)} (${number(interval[0])} to ${number(interval[1])})`));
}

function effort(/** @type {Schemas["Answer"]} */ { mode, stats }) {
  const rescored = mode === "rescore" ? `, ${count(stats.rescored)} measured exactly` : "";
  return `${counted(stats.scanned, "point")} searched in ${milliseconds(stats.took_ms)}${rescored}`;
}

/**
 * @param {Schemas["Answer"]} answer
 * @param {Point | undefined} origin the point that the search started from
 * @param {LinkFrom} linkFrom
 */
export function resultList(answer, origin, linkFrom) {
  const { mode, results } = answer;
  const exact = mode !== "estimate";
  const drawn = results.flatMap(({ distance, interval = [] }) => [distance, ...interval]);
  const least = Math.min(...drawn);
  const scale = { least, span: Math.max(...drawn) - least || 1 };
  const title = results.length ? counted(results.length, "neighbour") : "No point matches";
  /** @type {[string, string][]} */
  const marks = [["dot", "Distance"], ["tick", "Estimate"], ["band", "95% interval"]];
  announce(title);
  return h("section", { class: "card stack", tabindex: -1, "data-start": true },
    origin && h("div", { class: "origin" }, h("small", {}, "Nearest to"), pointSummary(origin)),
    h("header", {},
      h("div", {}, h("h2", {}, title), h("small", {}, effort(answer))),
      results.length > 0 && legend(marks.slice(exact ? 0 : 1, mode === "exact" ? 1 : 3))),
    h("ol", { class: "rows", "aria-label": "Results" }, results.map((result) =>
      h("li", {}, pointSummary(result), measures(result, scale, exact),
        moreLikeThis(result, linkFrom)))));
}
