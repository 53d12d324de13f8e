"""The results, as Markdown, as JSON and as plots."""

import dataclasses
import json
import operator
import os
import platform
import subprocess
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import sklearn

from plot import Curves, save_plot
from race import Contender, best_at_recall, pareto_front

PROMISE = 0.99
RECALLS = PROMISE, 0.999  # at which methods are compared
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
    "hnswlib has no l1: it is given one here. It is compiled for this CPU, as is the flat scan, "
    "which reads from huge pages. Both read bytes as bytes. No peer is charged for normalising.",
    "FAISS's fast scan has no l1 either, so there l2 finds its candidates and l1 ranks them. "
    "scikit-learn is called from Python, one query at a time.",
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


@dataclass
class Comparison:
    """One data set and metric: a column of the manual's table, and a panel of its plot."""

    title: str
    figures: dict[str, str]
    curves: Curves


def describe_machine(kernel: str) -> dict[str, str]:
    lscpu = subprocess.run(["lscpu"], capture_output=True, text=True, check=True,
                           env={**os.environ, "LC_ALL": "C"}).stdout
    facts = {name.strip(): value.strip()
             for name, _, value in (line.partition(":") for line in lscpu.splitlines())}
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return {
        "CPU": f"{facts.get('Model name', platform.machine())}, "
               f"{len(os.sched_getaffinity(0))} cores",
        "Caches": ", ".join(f"{level} {size}" for level in ("L2", "L3")
                            if (size := facts.get(f"{level} cache") or facts.get(level))),
        "Memory": f"{memory / 2**30:.0f} GiB",
        "System": platform.freedesktop_os_release()["PRETTY_NAME"],
        "Taxicab's kernels": kernel,
        "scikit-learn": sklearn.__version__,
    }


def markdown_table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join("| " + " | ".join(row) + " |" for row in [heads, ["---"] * len(heads), *rows])


def shown(value: object, style: str) -> str:
    return "" if value is None else format(value, style)


def three_digits(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def two_digits(value: float) -> str:
    return f"{value:,.0f}" if value >= 9.95 else f"{value:#.2g}"


def time_and_shortfall(seconds: float, recall: float, wanted: float) -> str:
    return two_digits(1e3 * seconds) + (f" (recall {recall:.4f})" if recall < wanted else "")


@dataclass
class Report:
    machine: dict[str, str]
    comparisons: dict[str, dict[str, Comparison]] = field(default_factory=dict)  # by kind of data
    ratios: list[Ratio] = field(default_factory=list)
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add_table(self, contenders: Sequence[Contender], topic: str = "") -> None:
        data = contenders[0].data
        title = f"{data.title}, {data.count:,} points" + (f": {topic}" if topic else "")
        self.tables[title] = [contender.summary() for contender in contenders]

    def add_comparison(self, kind: str, column: str, methods: Sequence[list[list[Contender]]],
                       singles: Sequence[Contender], built: Sequence[Contender]) -> None:
        """A method has sweeps of settings, and a single has one. `built` have a build to show."""
        figures = {f"{sweeps[0][0].name} at {recall}, ms":
                   time_and_shortfall(*best_at_recall(sweeps, recall), recall)
                   for recall in RECALLS for sweeps in methods}
        figures |= {f"{each.name}, ms": time_and_shortfall(each.mean_seconds, each.recall, 0.99995)
                    for each in singles}
        figures |= {f"{each.name}, build s": two_digits(each.build_seconds or 0) for each in built}
        figures |= {f"{each.name}, bytes a point": f"{each.bytes_per_point:,.0f}" for each in built}
        fronts = [*(pareto_front(each for sweep in sweeps for each in sweep) for sweeps in methods),
                  *([each] for each in singles)]
        data = singles[0].data
        self.comparisons.setdefault(kind, {})[column] = Comparison(
            data.title + (", l1" if data.metric == "l1" else ""), figures,
            {front[0].name: [(each.recall, 1 / each.mean_seconds) for each in front]
             for front in fronts})

    def add(self, work: str, what: str, measured: float, relation: str | None = None,
            target: float | None = None, recall: float | None = None, detail: str = "") -> None:
        self.ratios.append(Ratio(work, what, measured, relation, target, recall, detail))

    def markdown(self) -> str:
        parts = ["# Benchmark",
                 "\n".join(f"- {name}: {fact}" for name, fact in self.machine.items())]
        for kind, compared in self.comparisons.items():
            names = dict.fromkeys(name for each in compared.values() for name in each.figures)
            parts += [f"## Summary: {kind}", f"![Speed against recall](performance-{kind}.svg)",
                      markdown_table(["", *compared], (
                          [name, *(each.figures.get(name, "") for each in compared.values())]
                          for name in names))]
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

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "results.md").write_text(self.markdown())
        whole = dataclasses.asdict(self)
        for entry, ratio in zip(whole["ratios"], self.ratios):
            entry["met"] = ratio.verdict == "met" if ratio.relation else None
        (folder / "results.json").write_text(json.dumps(whole, indent=1) + "\n")
        for kind, compared in self.comparisons.items():
            save_plot(folder / f"performance-{kind}.svg",
                      {each.title: each.curves for each in compared.values()})
