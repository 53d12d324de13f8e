"""The suites that time searches. A suite's docstring is its line of --help."""

import os

from contenders import (GRAPH_LINKS, Rig, Stores, flat_scan, hnswlib, inverted_index,
                        scikit_learn)
from data import BUCKETS
from race import Contender, best_at_recall, race, seconds_at_recall
from report import PROMISE, Report

BATCH = 64


def add_speed(report: Report, work: str, what: str, ours: Contender, other: Contender,
              target: float | None = None) -> None:
    promised = ours.name in ("Taxicab rescore", "Taxicab fast", "Taxicab over HTTP")
    report.add(work, what, other.mean_seconds / ours.mean_seconds, "at least" if target else None,
               target, ours.recall if promised else None, both_times(ours, other))


def add_time(report: Report, work: str, what: str, ours: Contender, other: Contender,
             target: float | None) -> None:
    report.add(work, what, ours.mean_seconds / other.mean_seconds, "at most" if target else None,
               target, None if ours.name == "Taxicab estimate" else ours.recall,
               both_times(ours, other))


def both_times(ours: Contender, other: Contender) -> str:
    return f"{1e3 * ours.mean_seconds:.3f} against {1e3 * other.mean_seconds:.3f} ms"


def add_against_graphs(report: Report, work: str, sweep: list[Contender],
                       graphs: list[list[Contender]], relation: str | None) -> None:
    """At the recall that the default promise gives, and at the recall that it promises."""
    if not graphs:
        return
    default, name = sweep[0], graphs[0][0].name

    def add(what: str, recall: float, seconds: float, relation: str | None) -> None:
        theirs, reached = best_at_recall(graphs, recall)
        report.add(work, f"speed against {name} at {what}", theirs / seconds, relation,
                   1 if relation else None, recall,
                   f"{1e3 * seconds:.3f} against {1e3 * theirs:.3f} ms"
                   + ("" if reached >= recall else ", at which the graph's recall is still lower"))

    add("the same recall", default.recall, default.mean_seconds, relation)
    if max(each.recall for each in sweep) >= PROMISE:
        add(f"a recall of {PROMISE} for both", PROMISE, seconds_at_recall(sweep, PROMISE), None)


def add_size(report: Report, stores: Stores) -> None:
    derived = stores.mean("derived_bytes")
    size, content = stores.mean("file_bytes") + derived, stores.mean("content_bytes") + derived
    report.add("Memory", f"data file against its content: {stores.data.name}", size / content,
               "at most", 1.3, detail=f"{size / 1e6:,.1f} against {content / 1e6:,.1f} MB, "
                                      "the index in both")


def floats(rig: Rig, report: Report) -> None:
    """`rescore` on Fashion-MNIST as floats, at each promise, in process and over HTTP"""
    data = rig.library.float_images()
    stores = Stores(rig, data)
    sweep, batches = stores.promises(), stores.search(batch=BATCH)
    gm = stores.search(most_queries=200, mode="estimate", path="sketches")
    scan = stores.search(most_queries=200, mode="exact", path="vectors")
    served, flat = Stores(rig, data, "-served").serve()(), flat_scan(rig, data)
    graphs = [hnswlib(rig, data, links) for links in GRAPH_LINKS if rig.slow_peers]
    contenders = [
        *sweep, *stores.on_other_kernels(), batches, gm, stores.search(mode="exact"), scan,
        *stores.on_other_kernels(mode="exact"), served, flat, *scikit_learn(data, 50),
        *(each for graph in graphs for each in graph)]
    race(contenders)
    report.add_table(contenders)

    work = f"{data.title}, in process"
    add_speed(report, work, "speed against our gm scan", sweep[0], gm, 8)
    add_speed(report, work, "speed against our exact scan", sweep[0], scan, 25)
    add_against_graphs(report, work, sweep, graphs, "at least")
    add_speed(report, work, f"speed in batches of {BATCH} against singly", batches, sweep[0])
    add_speed(report, f"{data.title}, over HTTP", "speed against a flat scan", served, flat)
    add_size(report, stores)


def byte_images(rig: Rig, report: Report) -> None:
    """the same on Fashion-MNIST as bytes"""
    data = rig.library.byte_images()
    stores = Stores(rig, data)
    sweep = stores.promises()
    exact = stores.search(mode="exact")
    graphs = [hnswlib(rig, data, links) for links in GRAPH_LINKS if rig.slow_peers]
    contenders = [*sweep, *stores.on_other_kernels(), stores.search(batch=BATCH), exact,
                  *stores.on_other_kernels(mode="exact"),
                  Stores(rig, data, "-served").serve()(),
                  *(each for graph in graphs for each in graph)]
    race(contenders)
    report.add_table(contenders)
    work = f"{data.title}, in process"
    add_against_graphs(report, work, sweep, graphs, None)
    add_size(report, stores)


def scans(rig: Rig, report: Report) -> None:
    """the gm scan against reading its bytes and against logf; the median and the MLE"""
    stores = Stores(rig, rig.library.byte_images())
    gm, median, mle = (stores.search(most_queries=200, mode="estimate", path="sketches",
                                     estimator=estimator)
                       for estimator in ("gm", "median", "mle"))
    read = stores.yardstick("Reading the sketches", "read-sketches", 200)
    logf = stores.yardstick("A scan with logf", "logf-scan", 10)
    contenders = [gm, *stores.on_other_kernels(most_queries=200, mode="estimate", path="sketches"),
                  median, mle, read, logf]
    race(contenders)
    report.add_table(contenders, "scans")
    add_speed(report, "The gm scan", "speed against reading the same bytes", gm, read, 0.8)
    add_speed(report, "The gm scan", "speed against a scan with logf", gm, logf, 20)
    add_time(report, "Estimators", "time of the median against the gm", median, gm, 2)
    add_time(report, "Estimators", "time of the MLE against the gm", mle, gm, 2)


def filters(rig: Rig, report: Report) -> None:
    """filters that let in 0.1%, 10% and 90% of the points"""
    for data in rig.library.byte_images(), rig.library.float_images():
        stores = Stores(rig, data, "-filtered", payloads=True)
        plain = stores.search("no filter")
        filtered = [stores.search(f"{100 * buckets / BUCKETS:g}%", buckets=buckets)
                    for buckets in (1, 100, 900)]
        race([plain, *filtered])
        report.add_table([plain, *filtered], "filters")
        for each in filtered:
            add_time(report, f"Filters, {data.name}", f"time at {each.setting} against no filter",
                     each, plain, 1.5)


def cores(rig: Rig, report: Report) -> None:
    """queries per second on two cores against one"""
    if len(os.sched_getaffinity(0)) < 2:
        report.notes.append("Two cores were not measured: there is only one.")
        return
    data = rig.library.float_images()
    stores = Stores(rig, data)
    one = stores.search("1 thread")
    shared = Stores(rig, data, "-shared")
    shared.reopen(threads=2)
    two = shared.search("2 threads, 2 callers", callers=2)
    alone = shared.search("2 threads, 1 caller")
    served = []
    for count, label in (1, "1 core"), (2, "2 cores"):
        over_http = Stores(rig, data, f"-on-{count}").serve(count)
        served.append(over_http(f"{label}, 4 connections", callers=4))
    race([one, two, alone, *served])
    report.add_table([one, two, alone, *served], "two cores")
    add_speed(report, "Two cores", "speed against one, in process", two, one, 1.7)
    add_speed(report, "Two cores", "speed against one, over HTTP", served[1], served[0], 1.7)


def text(rig: Rig, report: Report) -> None:
    """Reuters R8, beside scikit-learn and a plain inverted index (needs --datasets)"""
    data = rig.library.reuters()
    if not data:
        report.notes.append("Reuters R8 was skipped: give its folder with --datasets.")
        return
    stores = Stores(rig, data)
    rescore = stores.search()
    exact = stores.search(mode="exact")
    served = Stores(rig, data, "-served").serve()()
    inverted, scikit = inverted_index(rig, data), scikit_learn(data, 200)
    estimate = stores.search(most_queries=100, mode="estimate")
    contenders = [rescore, *stores.on_other_kernels(), exact,
                  *stores.on_other_kernels(mode="exact"), stores.search(batch=BATCH),
                  stores.search(most_queries=100, path="codes"), estimate, served, inverted,
                  *scikit]
    race(contenders)
    report.add_table(contenders)
    quicker = min(scikit, key=lambda each: each.mean_seconds)
    report.add_comparison("text", "l1", [], [rescore, exact, estimate, inverted, quicker],
                          [rescore, inverted])
    add_speed(report, "Reuters R8, over HTTP", "speed against scikit-learn", served, quicker, 20)
    work = "Reuters R8, in process"
    add_time(report, work, "time of exact, which does not project, against an inverted index",
             exact, inverted, 1.5)
    add_time(report, work, "time of rescore, which does, against the same", rescore, inverted, None)
    add_size(report, stores)


def wide(rig: Rig, report: Report) -> None:
    """16,384 dimensions"""
    stores = Stores(rig, rig.library.wide(), most_seeds=2)
    rescore, scan = stores.search(), stores.search(most_queries=100, mode="exact", path="vectors")
    contenders = [rescore, *stores.on_other_kernels(), stores.search(batch=BATCH),
                  stores.search(most_queries=200, mode="estimate"), stores.search(mode="exact"),
                  scan]
    race(contenders)
    report.add_table(contenders)
    add_speed(report, "16,384 dimensions", "speed against our exact scan, projection included",
              rescore, scan, 15)
    add_size(report, stores)


def million(rig: Rig, report: Report) -> None:
    """a million SIFT descriptors against 100,000, and on all the cores"""
    few, many = (Stores(rig, rig.library.sift(count), most_seeds=2)
                 for count in (100_000, 1_000_000))
    small, large = few.search(), many.search()
    contenders = [large, *many.on_other_kernels(), many.search(batch=BATCH)]
    race([small, *contenders])
    many.reopen(threads=rig.threads)
    threaded = many.search(f"{rig.threads} threads, 1 caller")
    race([threaded])
    report.add_table([small])
    report.add_table([*contenders, threaded])
    work = "A million points"
    add_time(report, work, "time against a tenth of the points", large, small, 10)
    add_speed(report, work, f"speed of one query on {rig.threads} threads against one", threaded,
              large)
    add_size(report, many)
