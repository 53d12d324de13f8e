"""Speed against recall, as the manual shows it."""

import math
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

Curves = dict[str, list[tuple[float, float]]]  # each method's recalls and queries per second

LEAST_RECALL = 0.85  # of what is drawn
TICKS = 0.9, 0.99, 0.999, 1
STYLES = {  # the marker and line, and a colour that the colour-blind can tell from the others
    "Taxicab fast": ("o-", "#d55e00"), "Taxicab rescore": ("*", "#e69f00"),
    "Taxicab exact": ("D", "#8c3b00"), "hnswlib": ("s--", "#0072b2"),
    "FAISS IVF": ("^--", "#009e73"), "Plain inverted index": ("s", "#0072b2"),
}
OTHER_STYLE = "x", "#555555"


def nines(recall: float) -> float:
    """Spreads out the high recalls, and leaves room on the axis for 1."""
    return -math.log10(1 - recall + 1e-4)


def save_plot(path: Path, panels: dict[str, Curves]) -> None:
    # Text stays text, and ids are fixed, so that the files are small and change only with the data.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "taxicab"}):
        figure = Figure(figsize=(2 + 3 * len(panels), 3.1), layout="constrained")
        row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
        lines = {}
        for axes, (title, curves) in zip(row, panels.items()):
            for name, curve in curves.items():
                points = [(nines(recall), speed) for recall, speed in curve
                          if recall >= LEAST_RECALL]
                if points:
                    style, colour = STYLES.get(name, OTHER_STYLE)
                    lines[name], = axes.plot(*zip(*points), style, color=colour,
                                             markersize=10 if style == "*" else 4.5)
            axes.set(xlabel="recall of ten neighbours", yscale="log",
                     xlim=(nines(LEAST_RECALL), nines(1) + 0.2))
            axes.set_title(title, fontsize="medium")
            axes.set_xticks([nines(tick) for tick in TICKS], [str(tick) for tick in TICKS])
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(alpha=0.3)
        row[0].set_ylabel("queries per second, one core")
        row[0].yaxis.set(major_locator=LogLocator(subs=(1, 3)),
                         minor_locator=NullLocator(),
                         major_formatter=StrMethodFormatter("{x:,.0f}"))
        row[-1].legend(lines.values(), lines, loc="center left", bbox_to_anchor=(1, 0.5),
                       frameon=False)
        figure.savefig(path, metadata={"Date": None, "Creator": None})
