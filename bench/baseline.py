"""The suites that measure Taxicab against its first release. Docstrings are as in searching.py."""

import contextlib
import statistics
from dataclasses import replace
from typing import Any

import numpy as np

from contenders import Rig, Stores
from data import BUCKETS, Dataset
from race import Contender, race
from report import NOISE, Report
from searching import add_speed, add_time

MODES: dict[str, dict[str, Any]] = {
    "`rescore`": {}, "`exact`": {"mode": "exact"}, "`estimate`": {"mode": "estimate"}}
MOST_ROWS = 3e7  # that a contender reads for each seed, in the modes where the release reads all


def p99(contender: Contender) -> float:
    return float(np.quantile(contender.seconds, 0.99))


def side_by_side(rig: Rig, report: Report, data: Dataset,
                 searches: dict[str, dict[str, Any]]) -> list[tuple[Contender, Contender]]:
    """Races each search here and in the release, and reports the slowest queries and the memory."""
    with contextlib.ExitStack() as stack:
        own = replace(rig, stack=stack)
        seeds = 2 if data.points_file.stat().st_size > 1e9 else None
        sides = [Stores(own, data, most_seeds=seeds, payloads=True, released=released)
                 for released in (False, True)]
        most = max(int(MOST_ROWS / data.count), 100)
        pairs = [(sides[0].search("", most if "mode" in flags else None, **flags),
                  sides[1].search("", most if "mode" in flags else None, **flags))
                 for flags in searches.values()]
        for mode in "rescore", "exact":
            sides[0].open[0]("search", count=1, mode=mode)
        index_bytes = sides[0].open[0]("describe")["derived_bytes"]
        race([each for pair in pairs for each in pair])
    report.add_table([each for pair in pairs for each in pair],
                     f"{', '.join(searches)}, beside the release")
    for name, (ours, theirs) in zip(searches, pairs):
        report.add(data.title, f"99th percentile of {name} against the release's",
                   p99(ours) / p99(theirs), "at most", NOISE,
                   detail=f"{1e3 * p99(ours):.2f} against {1e3 * p99(theirs):.2f} ms")
    if isinstance(data.points, np.ndarray):
        report.add(data.title, "index bytes for each point, for `rescore` and `exact`",
                   index_bytes / data.count, "at most", 64 + 2 * data.points.shape[1])
    return pairs


def speeds(rig: Rig, report: Report) -> None:
    """each mode against the release, on Fashion-MNIST, SIFT, GloVe and uniform vectors"""
    searches = {**MODES, "a plain scan": {"mode": "exact", "path": "vectors"}}
    library = rig.library
    for data, targets in ((library.byte_images(), (2, 15, 8)), (library.float_images(), (2, 15, 8)),
                          (library.sift(), (3.5, 8, 6)), (library.glove(), (7, 4, 3)),
                          (library.uniform(), (5, 2, None))):
        pairs = side_by_side(rig, report, data, searches)
        for name, (ours, theirs), target in zip(searches, pairs, [*targets, None]):
            add_speed(report, data.title, f"speed of {name} against the release", ours, theirs,
                      target)


def unchanged(rig: Rig, report: Report) -> None:
    """text, long vectors and filters against the release; a short sketch against the usual"""
    filters = {f"a filter of {100 * buckets / BUCKETS:g}%": {"buckets": buckets}
               for buckets in (1, 100, 900)}
    images = rig.library.byte_images()
    work: list[tuple[Dataset | None, dict[str, dict[str, Any]]]] = [
        (rig.library.reuters(), MODES), (rig.library.wide(), MODES), (images, filters)]
    for data, searches in work:
        for name, (ours, theirs) in zip(searches, side_by_side(rig, report, data, searches)
                                        if data else []):
            add_time(report, ours.data.title, f"time of {name} against the release", ours, theirs,
                     NOISE)
    short, usual = Stores(rig, images, "-short", k=8).search("k 8"), Stores(rig, images).search()
    race([short, usual])
    add_time(report, images.title, "time with a k of 8 against 256", short, usual, NOISE)


def live(rig: Rig, report: Report) -> None:
    """the first queries after a start, and queries between writes"""
    for data in rig.library.byte_images(), rig.library.sift():
        stores, old = (Stores(rig, data, most_seeds=1, payloads=True, released=released)
                       for released in (False, True))

        def first_query(released: bool = False, **flags: object) -> Any:
            """The median of some starts. The release has no background to wait for."""
            answers, path = [], (old if released else stores).paths[0]
            for _ in range(5):
                with contextlib.closing(rig.stopwatch(released, data=path,
                                                      queries=data.queries_file)) as stopwatch:
                    answers.append(stopwatch("search", count=1, **flags))
            return {key: statistics.median(answer[key] for answer in answers)
                    for key in ("wall_seconds", "ready_seconds") if key in answers[0]}

        scan = first_query(cold=True, mode="exact", path="vectors")["wall_seconds"]
        first = first_query(cold=True)["wall_seconds"]
        report.add(data.title, "first query after a start against a plain scan then", first / scan,
                   "at most", 1.2, detail=f"{1e3 * first:.0f} against {1e3 * scan:.0f} ms")
        for what, buckets in ("first query", 0), ("first with a filter", 100):
            ours = first_query(cold=True, buckets=buckets)["wall_seconds"]
            theirs = first_query(True, buckets=buckets)["wall_seconds"]
            report.add(data.title, f"time of the {what} against the release", ours / theirs,
                       detail=f"{1e3 * ours:.0f} against {1e3 * theirs:.0f} ms")
        report.add(data.title, "seconds from the first query to full speed",
                   first_query()["ready_seconds"], "at most", 5)

        # A core that has slept through the write's sync is slow to start, whatever was written.
        written = stores.search(writes=True, points=data.points_file, payloads=True)
        quiet, paused = stores.search(), stores.search(pause=1000)
        race([written, quiet, paused])
        for what, other, target in ("none", quiet, 1.5), ("a sleep of 1 ms", paused, None):
            busy, calm = statistics.mean(written.seconds), statistics.mean(other.seconds)
            report.add(data.title, f"time with a write before each query against {what}",
                       busy / calm, "at most" if target else None, target, written.recall,
                       f"{1e3 * busy:.3f} against {1e3 * calm:.3f} ms")
