"""The suites that race every mode against the strongest peers, for the tables and plots of the
manual. Docstrings are as in searching.py."""

import contextlib
import statistics
from dataclasses import dataclass, field, replace
from pathlib import Path

import ivf
from contenders import GRAPH_LINKS, SEARCH_EFS, Rig, Stores, flat_scan, hnswlib
from data import Dataset
from loading import run_import
from programs import Failure
from race import Contender, best_at_recall, race, try_out, up_to_recall
from report import PROMISE, RECALLS, Report
from searching import add_speed

EFS = *SEARCH_EFS, 450, 640, 900, 1280, 1800, 2560, 3600, 5120  # as many as the recall needs
SWEEP = 0.9, 0.95, 0.97, 0.98, 0.995, 0.998, 0.999, 0.9995  # asked of `fast`, beside the default


@dataclass
class Case:
    kind: str
    column: str
    data: Dataset
    graph_targets: dict[float, float] = field(default_factory=dict)  # by recall
    scan_target: float | None = None
    build_target: float | None = None


def add_at_recall(report: Report, work: str, sweep: list[Contender], peer: list[list[Contender]],
                  recall: float, target: float | None) -> None:
    ours, reached = best_at_recall([sweep], recall)
    theirs, theirs_reached = best_at_recall(peer, recall)
    report.add(work, f"speed of `fast` against {peer[0][0].name} at a recall of {recall}",
               theirs / ours, "at least" if target else None, target,
               reached if reached < recall else None,
               f"{1e3 * ours:.3f} against {1e3 * theirs:.3f} ms"
               + (f", at which the peer's recall is {theirs_reached:.4f}"
                  if theirs_reached < recall else ""))


def index_bytes(stores: Stores, mode: str) -> float:
    """Has the index of that mode built, and gives the bytes a point of all the indexes then."""
    stores.open[0]("search", count=1, mode=mode)
    return float(stores.open[0]("describe")["derived_bytes"] / stores.data.count)


def fast_sweep(stores: Stores) -> list[Contender]:
    """The default recall, then the others."""
    sweep = [stores.search(mode="fast", recall=recall) for recall in (PROMISE, *SWEEP)]
    # The highest recall has the calibration made again, from more queries, for all of them.
    stores.open[0]("search", count=1, mode="fast", recall=max(SWEEP))
    return sweep


def peer_sweeps(rig: Rig, data: Dataset, flat: Contender,
                faiss_python: Path | None) -> tuple[list[list[Contender]], list[list[Contender]]]:
    """hnswlib's and FAISS's, each until it has the highest recall or is slower than a scan."""
    most_seconds = try_out([flat], 0, parts=1)[0].mean_seconds
    return ([up_to_recall(hnswlib(rig, data, links, EFS), max(RECALLS), most_seconds)
             for links in GRAPH_LINKS if rig.slow_peers],
            ivf.sweeps(rig, faiss_python, data, RECALLS, most_seconds) if faiss_python else [])


def beside_peers(rig: Rig, report: Report, case: Case, faiss_python: Path | None) -> None:
    data, work = case.data, case.data.title
    # A store keeps its cells once it has them, so the other indexes are weighed first.
    stores = Stores(rig, data, most_seeds=1, mode="exact")
    stores.reopen(threads=rig.threads)
    _, without_cells, with_cells = (index_bytes(stores, mode)
                                    for mode in ("exact", "rescore", "fast"))
    stores.reopen()
    flat = flat_scan(rig, data)
    graphs, ivfs = peer_sweeps(rig, data, flat, faiss_python)
    peers = [peer for peer in (graphs, ivfs) if peer]
    rescore, exact = stores.search(), stores.search(mode="exact")
    singles = [rescore, exact, stores.search(most_queries=100, mode="estimate"), flat]
    sweep = fast_sweep(stores)
    file_bytes = stores.mean("file_bytes") / data.count
    build_seconds = run_import(rig, data, data.points_file, mode="fast").seconds
    for each in sweep:
        each.build_seconds, each.bytes_per_point = build_seconds, file_bytes + with_cells
    contenders = [*sweep, *singles, *(each for ladder in graphs + ivfs for each in ladder)]
    race(contenders)
    report.add_table(contenders, "beside the peers")
    quickest_builds = [min((ladder[0] for ladder in peer), key=lambda each: each.build_seconds or 0)
                       for peer in peers]
    report.add_comparison(case.kind, case.column, [[sweep], *peers], singles,
                          [sweep[0], *quickest_builds])

    for peer, built in zip(peers, quickest_builds):
        for recall in RECALLS:
            add_at_recall(report, work, sweep, peer, recall,
                          case.graph_targets.get(recall) if peer is graphs else None)
        target = case.build_target if peer is graphs else None
        report.add(work, f"time from the file to full speed against {built.name}'s build",
                   build_seconds / (built.build_seconds or 0), "at most" if target else None,
                   target)
    if ivfs:
        report.add(work, "microseconds of Python taken off each of FAISS's queries",
                   1e6 * statistics.median(lap["overhead_seconds"] for ladder in ivfs
                                           for each in ladder for _, lap in each.laps))
    add_speed(report, work, "speed of `exact` against a flat scan", exact, flat, case.scan_target)
    add_speed(report, work, "speed of `rescore` against a flat scan", rescore, flat)
    for what, size in (("the data file", file_bytes),
                       ("the index of `rescore` and `exact`", without_cells),
                       ("that and the index of `fast`", with_cells)):
        report.add(work, f"bytes for each point, of {what}", size)
    for each in exact, flat:
        if each.recall < 1:
            report.notes.append(f"**{each.name} missed true neighbours** on {work}.")


def run_cases(rig: Rig, report: Report, cases: list[Case]) -> None:
    faiss_python = None
    if rig.slow_peers:
        try:
            faiss_python = ivf.install()
            report.machine["FAISS"] = f"conda-forge's {ivf.VERSION}, with AVX2"
        except Failure as failure:
            report.machine["FAISS"] = f"left out: {str(failure).splitlines()[0]}"
    for case in cases:
        with contextlib.ExitStack() as stack:
            beside_peers(replace(rig, stack=stack), report, case, faiss_python)


def l1(rig: Rig, report: Report) -> None:
    """every mode beside hnswlib, FAISS's IVF and a flat scan, on Fashion-MNIST, SIFT and GloVe"""
    library = rig.library
    run_cases(rig, report, [
        Case("images", "l1, bytes", library.byte_images(), {0.99: 1.5}),
        Case("images", "l1, floats", library.float_images(), {0.99: 2.5}),
        Case("sift", "l1", library.sift(), {0.99: 2, 0.999: 2}, build_target=0.1),
        Case("glove", "l1", library.glove(), {0.99: 5})])


def l2_and_cosine(rig: Rig, report: Report) -> None:
    """the same for l2 and the cosine"""
    library = rig.library
    run_cases(rig, report, [
        Case("images", "l2, floats", library.float_images("l2")),
        Case("sift", "l2", library.sift(metric="l2"), {0.99: 1.5}, scan_target=3),
        Case("glove", "cosine", library.glove("cosine"), {0.99: 1.5}, scan_target=3)])
