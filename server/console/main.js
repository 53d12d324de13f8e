// Shows the view that the address names. A view returns its content, and may first wait for data.

import { keyButton } from "./lib/key.js";
import { element, fill, h } from "./lib/dom.js";
import { currentRoute, linkTo } from "./lib/route.js";
import { heading, problem } from "./lib/widgets.js";
import { accuracyView } from "./views/accuracy.js";
import { collectionsView } from "./views/collections.js";
import { graphView } from "./views/graph.js";
import { loadView } from "./views/load.js";
import { planView } from "./views/plan.js";
import { pointsView } from "./views/points.js";
import { referenceView } from "./views/reference.js";
import { searchView } from "./views/search.js";

const VIEWS = [
  { name: "collections", label: "Collections", render: collectionsView },
  { name: "plan", label: "Plan", render: planView },
  { name: "load", label: "Load", render: loadView },
  { name: "points", label: "Points", render: pointsView },
  { name: "search", label: "Search", render: searchView },
  { name: "graph", label: "Graph", render: graphView },
  { name: "accuracy", label: "Accuracy", render: accuracyView },
  { name: "api", label: "API", render: referenceView },
];

const main = element("main");
let leaving = new AbortController();

/**
 * @param {string} current
 * @param {string | null} collection goes along from view to view
 */
function showNavigation(current, collection) {
  fill(element("nav"), VIEWS.map(({ name, label }) =>
    h("a", { href: linkTo(name, { collection }), "aria-current": name === current && "page" },
      label)));
}

/**
 * The control in use keeps the focus if the new content has it too. Otherwise the focus goes to
 * what the view marks as its start, or to its heading.
 */
function moveFocus(/** @type {string | undefined} */ id) {
  const same = id && document.getElementById(id);
  const start = element(main.querySelector("[data-start]") ? "[data-start]" : "h1");
  (same || start).focus({ preventScroll: true });
  scrollTo(0, 0);
  // On a phone, results lie below their form.
  if (start.getBoundingClientRect().top > innerHeight / 2) start.scrollIntoView();
}

async function show() {
  const first = !main.querySelector("h1");
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  const { name, params } = currentRoute();
  const view = VIEWS.find((known) => known.name === name) ?? VIEWS[0];
  document.title = `${view.label} · Taxicab`;
  showNavigation(view.name, params.get("collection"));

  main.ariaBusy = "true";
  const content = await view.render({ params, signal }).catch((error) =>
    [heading(view.label), problem(error, h("button", { onclick: show }, "Try again"))]);
  if (signal.aborted) return;
  const focused = document.activeElement?.id;
  fill(main, content);
  main.ariaBusy = "false";
  if (!first) moveFocus(focused);
}

keyButton(element("#key"), show);
addEventListener("hashchange", show);
show();
