"""The results, as Markdown, as JSON and as a plot."""

import dataclasses
import json
import math
import operator
import os
import platform
import subprocess
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import faiss
import sklearn
from matplotlib.figure import Figure

from race import Contender

PROMISE = 0.99
NOISE = 1.05  # what "no slower" allows for
RELATIONS = {"at least": operator.ge, "above": operator.gt, "at most": operator.le}
COLUMNS = [
    ("name", "Method", ""), ("setting", "Setting", ""), ("recall", "Recall", ".4f"),
    ("median_ms", "Median ms", ".3f"), ("p99_ms", "p99 ms", ".3f"),
    ("queries_per_second", "Queries/s", ",.0f"), ("build_seconds", "Build s", ".2f"),
    ("bytes_per_point", "Bytes/point", ",.0f"), ("path", "Path", ""),
    ("rescored", "Rescored", ",.0f"), ("queries", "Queries", ","), ("seeds", "Seeds", ""),
]
METHOD = [
    "A speed is queries over time on the wall, for ten neighbours, on one thread unless it says "
    "otherwise. A ratio that rests on `rescore` or `fast` is met only if its measured recall is "
    f"at least {PROMISE}.",
    "Recall is against brute force, and a point as near as the tenth counts. Graphs are compared "
    "at Taxicab's measured recall, by interpolation, with whichever M is quicker there.",
    "In a batch, a query's latency is that of the whole batch. Over HTTP, client and server share "
    "the same cores. In process, texts are already split into words, for every contender.",
    "Taxicab's build ends on disk, with the index for the mode built; its bytes are the data file "
    "with that index. The peers build in memory.",
    "hnswlib has no l1: it is given one here, and compiled for this CPU. FAISS and scikit-learn "
    "are called from Python, one query at a time. Their l1 reads floats only.",
]


@dataclass
class Ratio:
    work: str
    what: str
    measured: float
    relation: str | None = None  # None where there is no target
    target: float | None = None
    recall: float | None = None
    detail: str = ""

    @property
    def verdict(self) -> str:
        if self.relation is None or self.target is None:
            return ""
        if self.recall is not None and self.recall < PROMISE:
            return "**missed** (recall)"
        return "met" if RELATIONS[self.relation](self.measured, self.target) else "**missed**"


def describe_machine(kernel: str) -> dict[str, str]:
    lscpu = subprocess.run(["lscpu"], capture_output=True, text=True, check=True,
                           env={**os.environ, "LC_ALL": "C"}).stdout
    facts = {name.strip(): value.strip()
             for name, _, value in (line.partition(":") for line in lscpu.splitlines())}
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    options = faiss.get_compile_options().strip()
    held_back = "" if "AVX" in options or "NEON" in options else \
        ": it has no wide vector instructions, which holds it back"
    return {
        "CPU": f"{facts.get('Model name', platform.machine())}, "
               f"{len(os.sched_getaffinity(0))} cores",
        "Caches": ", ".join(f"{level} {size}" for level in ("L2", "L3")
                            if (size := facts.get(f"{level} cache") or facts.get(level))),
        "Memory": f"{memory / 2**30:.0f} GiB",
        "System": platform.freedesktop_os_release()["PRETTY_NAME"],
        "Taxicab's kernels": kernel,
        "FAISS": f"{faiss.__version__}, built as {options}{held_back}",
        "scikit-learn": sklearn.__version__,
    }


def markdown_table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join("| " + " | ".join(row) + " |" for row in [heads, ["---"] * len(heads), *rows])


def shown(value: object, style: str) -> str:
    return "" if value is None else format(value, style)


def three_digits(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


@dataclass
class Report:
    machine: dict[str, str]
    ratios: list[Ratio] = field(default_factory=list)
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add_table(self, contenders: Sequence[Contender], topic: str = "") -> None:
        data = contenders[0].data
        title = f"{data.title}, {data.count:,} points" + (f": {topic}" if topic else "")
        self.tables[title] = [contender.summary() for contender in contenders]

    def add(self, work: str, what: str, measured: float, relation: str | None = None,
            target: float | None = None, recall: float | None = None, detail: str = "") -> None:
        self.ratios.append(Ratio(work, what, measured, relation, target, recall, detail))

    def markdown(self) -> str:
        parts = ["# Benchmark",
                 "\n".join(f"- {name}: {fact}" for name, fact in self.machine.items())]
        for title, rows in self.tables.items():
            columns = [column for column in COLUMNS if any(row[column[0]] for row in rows)]
            parts += [f"## {title}", markdown_table(
                [head for _, head, _ in columns],
                ([shown(row[key], style) for key, _, style in columns] for row in rows))]
        parts += ["## Targets", markdown_table(
            ["Work", "Ratio", "Target", "Measured", "Verdict", "Recall", "Detail"],
            ([ratio.work, ratio.what, f"{ratio.relation} {ratio.target}" if ratio.relation else "",
              three_digits(ratio.measured), ratio.verdict, shown(ratio.recall, ".4f"),
              ratio.detail] for ratio in self.ratios))]
        parts += ["## Notes", "\n".join(f"- {note}" for note in [*self.notes, *METHOD])]
        return "\n\n".join(parts) + "\n"

    def plot(self) -> Figure | None:
        panels = {title: rows for title, rows in self.tables.items()
                  if any(row["curve"] for row in rows)}
        if not panels:
            return None
        figure = Figure(figsize=(8, 4 * len(panels)), layout="constrained")
        curves = list(dict.fromkeys(row["curve"] for rows in panels.values() for row in rows
                                    if row["curve"]))
        for number, (title, rows) in enumerate(panels.items(), 1):
            axes = figure.add_subplot(len(panels), 1, number)
            for colour, curve in enumerate(curves):
                points = [(nines(row["recall"]), row["queries_per_second"])
                          for row in rows if row["curve"] == curve]
                points.sort(key=lambda point: (point[0], -point[1]))
                if points:
                    axes.plot(*zip(*points), "o-" if curve.startswith("Taxicab") else "s--",
                              color=f"C{colour}", markersize=4, label=curve)
            ticks = [0.9, 0.99, 0.999, 1]
            axes.set_xticks([nines(tick) for tick in ticks], [str(tick) for tick in ticks])
            axes.set(title=title, xlabel="recall of ten neighbours", yscale="log",
                     ylabel="queries per second, one thread")
            axes.grid(alpha=0.3)
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        return figure

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "results.md").write_text(self.markdown())
        whole = dataclasses.asdict(self)
        for entry, ratio in zip(whole["ratios"], self.ratios):
            entry["met"] = ratio.verdict == "met" if ratio.relation else None
        (folder / "results.json").write_text(json.dumps(whole, indent=1) + "\n")
        (folder / "recall.svg").unlink(missing_ok=True)
        if figure := self.plot():
            figure.savefig(folder / "recall.svg", metadata={"Date": None})


def nines(recall: float) -> float:
    """Spreads out the high recalls, and leaves room on the axis for 1."""
    return -math.log10(1 - recall + 1e-4)
