"""The suite of l2 and the cosine. Docstrings are as in searching.py."""

import contextlib
import statistics
from dataclasses import replace
from pathlib import Path

import ivf
from contenders import GRAPH_LINKS, SEARCH_EFS, WIDE_EFS, Rig, Stores, flat_scan, hnswlib
from data import Dataset
from fast import add_at_recall, add_build, fast_sweep
from programs import Failure
from race import Contender, race, seconds_at_recall, up_to_recall
from report import PROMISE, Report
from searching import add_speed

EFS = *SEARCH_EFS, *WIDE_EFS, 1800, 2560, 3600, 5120  # as many as the recall needs
GRAPH_TARGET, SCAN_TARGET = 1.5, 3
METHOD = ("For l2 and the cosine, hnswlib has its own distances: L2SpaceI's on bytes, L2Space on "
          "floats, and InnerProductSpace on normalised floats. The flat scan reads bytes as bytes, "
          "from huge pages. No peer is charged for normalising.")


def add_against_ivf(report: Report, work: str, sweep: list[Contender],
                    peers: list[list[Contender]]) -> None:
    add_at_recall(report, work, sweep, peers, PROMISE, None)
    overhead = statistics.median(lap["overhead_seconds"] for peer in peers for each in peer
                                 for _, lap in each.laps)
    report.add(work, "microseconds of Python taken off each of FAISS's queries", 1e6 * overhead)


def build_index(stores: Stores, mode: str) -> dict[str, float]:
    """The seconds until that mode is at full speed, and the bytes of all the indexes then."""
    return {"seconds": stores.open[0]("search", count=1, mode=mode)["ready_seconds"],
            "bytes": stores.open[0]("describe")["derived_bytes"]}


def beside_peers(rig: Rig, report: Report, data: Dataset, faiss_python: Path | None,
                 has_targets: bool) -> None:
    # A store keeps its cells once it has them, so the other indexes are weighed first.
    stores = Stores(rig, data, most_seeds=1, mode="exact")
    stores.reopen(threads=rig.threads)
    _, sums, cells = (build_index(stores, mode) for mode in ("exact", "rescore", "fast"))
    stores.reopen()
    graphs = [up_to_recall(hnswlib(rig, data, links, EFS), PROMISE)
              for links in GRAPH_LINKS if rig.slow_peers]
    ivfs = ivf.sweeps(rig, faiss_python, data, PROMISE) if faiss_python else []
    exact, rescore = (stores.search(curve=f"Taxicab {mode}", mode=mode)
                      for mode in ("exact", "rescore"))
    sweep, flat = fast_sweep(stores), flat_scan(rig, data)
    for each in sweep:
        each.build_seconds = stores.mean("seconds") + cells["seconds"]
        each.bytes_per_point = (stores.mean("file_bytes") + cells["bytes"]) / data.count
    contenders = [*sweep, rescore, exact, stores.search(most_queries=100, mode="estimate"),
                  stores.search(most_queries=50, mode="exact", path="vectors"), flat,
                  *(each for peer in graphs + ivfs for each in peer)]
    race(contenders)
    report.add_table(contenders)

    work = data.title
    report.add(work, f"ms of `fast` at a recall of {PROMISE}",
               1e3 * seconds_at_recall(sweep, PROMISE),
               detail=f"asked for that, {1e3 * sweep[0].mean_seconds:.3f} ms and a recall of "
                      f"{sweep[0].recall:.4f}")
    if graphs:
        add_at_recall(report, work, sweep, graphs, PROMISE, GRAPH_TARGET if has_targets else None)
        add_build(rig, report, data, graphs, None)
    if ivfs:
        add_against_ivf(report, work, sweep, ivfs)
    add_speed(report, work, "speed of `exact` against a flat scan", exact, flat,
              SCAN_TARGET if has_targets else None)
    add_speed(report, work, "speed of `rescore` against a flat scan", rescore, flat)
    for modes, index in ("`rescore` and `exact`", sums), ("those and `fast`", cells):
        report.add(work, f"index bytes for each point, for {modes}", index["bytes"] / data.count)
    for each in exact, flat:
        if each.recall < 1:
            report.notes.append(f"**{each.name} missed true neighbours** on {work}.")


def speeds(rig: Rig, report: Report) -> None:
    """l2 and the cosine, beside hnswlib, FAISS's IVF and a flat scan"""
    report.notes.append(METHOD)
    faiss_python = None
    if rig.slow_peers:
        try:
            faiss_python = ivf.install()
            report.notes.append(f"FAISS's IVF is conda-forge's {ivf.VERSION}, with AVX2.")
        except Failure as failure:
            report.notes.append(f"FAISS's IVF was left out: {str(failure).splitlines()[0]}")
    library = rig.library
    for data, has_targets in ((library.float_images("l2"), False),
                              (library.sift(metric="l2"), True), (library.glove("cosine"), True)):
        with contextlib.ExitStack() as stack:
            beside_peers(replace(rig, stack=stack), report, data, faiss_python, has_targets)
