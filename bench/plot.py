"""Speed against recall, as the manual shows it."""

import math
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

Curves = dict[str, list[tuple[float, float]]]  # each method's recalls and queries per second

LEAST_RECALL = 0.85  # of what is drawn
TICKS = 0.9, 0.99, 0.999, 1
STYLES = {  # the marker and line, and a colour that the colour-blind can tell from the others
    "Taxicab fast": ("o-", "#d55e00"), "Taxicab rescore": ("*", "#e69f00"),
    "Taxicab exact": ("D", "#8c3b00"), "Taxicab estimate": ("v", "#cc79a7"),
    "hnswlib": ("s--", "#0072b2"), "FAISS IVF": ("^--", "#009e73"),
    "Plain inverted index": ("s", "#0072b2"),
}
OTHER_STYLE = "x", "#555555"
SPEED, THOUSANDS = "queries per second, one core", "{x:,.0f}"
SETTINGS = {
    # Text stays text, and ids are fixed, so that the files are small and change only with the data.
    "svg.fonttype": "none", "svg.hashsalt": "taxicab",
    "axes.titlesize": "medium", "axes.spines.top": False, "axes.spines.right": False,
}


def nines(recall: float) -> float:
    """Spreads out the high recalls, and leaves room on the axis for 1."""
    return -math.log10(1 - recall + 1e-4)


def draw_curves(panels: dict[str, Curves]) -> Figure:
    figure = Figure(figsize=(2 + 3 * len(panels), 3.1), layout="constrained")
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    lines = {}
    for axes, (title, curves) in zip(row, panels.items()):
        for name, curve in curves.items():
            points = [(nines(recall), speed) for recall, speed in curve if recall >= LEAST_RECALL]
            if points:
                style, colour = STYLES.get(name, OTHER_STYLE)
                lines[name], = axes.plot(*zip(*points), style, color=colour,
                                         markersize=10 if style == "*" else 4.5)
        axes.set(title=title, xlabel="recall of ten neighbours", yscale="log",
                 xlim=(nines(LEAST_RECALL), nines(1) + 0.2))
        axes.set_xticks([nines(tick) for tick in TICKS], [str(tick) for tick in TICKS])
        axes.grid(alpha=0.3)
    row[0].set_ylabel(SPEED)
    row[0].yaxis.set(major_locator=LogLocator(subs=(1, 3)), minor_locator=NullLocator(),
                     major_formatter=THOUSANDS)
    row[-1].legend(lines.values(), lines, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure


def draw_bars(panels: dict[str, Curves]) -> Figure:
    """For methods that have one setting each, and so no curve."""
    figure = Figure(figsize=(8, 2.2 * len(panels)), layout="constrained")
    for axes, (title, curves) in zip(figure.subplots(len(panels), squeeze=False)[:, 0],
                                     panels.items()):
        recalls, speeds = zip(*(point for point, in curves.values()))
        bars = axes.barh(list(curves), speeds,
                         color=[STYLES.get(name, OTHER_STYLE)[1] for name in curves])
        axes.bar_label(bars, [f"recall {recall:.3g}" for recall in recalls], padding=4)
        axes.set(title=title, xlabel=SPEED, xmargin=0.15)
        axes.xaxis.set_major_formatter(THOUSANDS)
        axes.invert_yaxis()
    return figure


def save_plot(path: Path, panels: dict[str, Curves]) -> None:
    has_curves = any(len(curve) > 1 for curves in panels.values() for curve in curves.values())
    with matplotlib.rc_context(SETTINGS):
        figure = draw_curves(panels) if has_curves else draw_bars(panels)
        figure.savefig(path, metadata={"Date": None, "Creator": None})
