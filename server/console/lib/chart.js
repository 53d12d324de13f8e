// uPlot, in the page's colours and at its container's width.

import { h } from "./dom.js";

/** A colour of the style sheet. It is looked up at each drawing, so it follows light and dark. */
export function colour(/** @type {string} */ name) {
  return () => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

/**
 * @param {string} label
 * @param {(value: number) => string} format
 * @param {import("uplot").Axis} [more]
 * @returns {import("uplot").Axis}
 */
export function axis(label, format, more) {
  const font = "12px system-ui, sans-serif";
  return {
    label, font, labelFont: font, labelSize: 22, stroke: colour("muted"),
    grid: { stroke: colour("line"), width: 1 },
    ticks: { show: false },
    values: (_, ticks) => ticks.map((tick) => (tick === null ? "" : format(tick))),
    ...more,
  };
}

/**
 * The chart frees itself once its node has left the page.
 * @param {string} description for those who cannot see it
 * @param {Omit<import("uplot").Options, "width" | "height">} options
 * @param {import("uplot").AlignedData} data
 */
export function chart(description, options, data) {
  const node = h("div", { class: "chart", role: "img", "aria-label": description });
  const size = () => ({ width: node.clientWidth || 600, height: node.clientHeight || 320 });
  const plot = new uPlot(
    { ...size(), legend: { show: false }, cursor: { show: false }, ...options }, data, node);
  const scheme = matchMedia("(prefers-color-scheme: dark)");
  const repaint = () => plot.redraw(true, true);
  let shown = false;
  new ResizeObserver((_, observer) => {
    if (node.isConnected) {
      shown = true;
      plot.setSize(size());
      scheme.addEventListener("change", repaint);
    } else if (shown) {
      observer.disconnect();
      scheme.removeEventListener("change", repaint);
      plot.destroy();
    }
  }).observe(node);
  return { node, plot };
}
