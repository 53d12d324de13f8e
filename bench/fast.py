"""The suites of fast mode alone. Docstrings are as in searching.py."""

import contextlib
import json
import statistics
import time
from dataclasses import replace
from typing import Any

import numpy as np

from contenders import Rig, Stores
from data import BUCKETS, SIDE, Array, read_images
from programs import COLLECTION, Server
from race import race
from report import PROMISE, Report
from searching import BATCH, add_speed, add_time

TARGETS, LIMITS, TOLERANCE = (0.9, 0.99, 0.999), (1, 10, 100), 0.005
RECOVERY = 2000  # the queries within which the audit should have made up for a shift


def uses(rig: Rig, report: Report) -> None:
    """`fast` with filters, over HTTP, in batches, on a tenth of the points, and after a start"""
    for data in rig.library.byte_images(), rig.library.sift():
        stores = Stores(rig, data, most_seeds=1, payloads=True, mode="fast")
        served = Stores(rig, data, "-served", most_seeds=1, payloads=True, mode="fast")
        # The audit reads the index of exact mode.
        over_http = served.serve(modes=("exact", "fast"))(mode="fast")
        plain = stores.search("no filter", mode="fast")
        filtered = [stores.search(f"{100 * buckets / BUCKETS:g}%", mode="fast", buckets=buckets)
                    for buckets in (10, 100, 500)]
        written = stores.search("a write before each", 500, mode="fast", writes=True,
                                points=data.points_file, payloads=True)
        paused = stores.search("a sleep before each", 500, mode="fast", pause=1000)
        race([plain, over_http, *filtered])
        race([written, paused])
        work = f"{data.title}, `fast`"
        for each in filtered:
            add_time(report, work, f"time at {each.setting} against no filter", each, plain, 3)
        report.add(work, "microseconds added by HTTP",
                   1e6 * (over_http.mean_seconds - plain.mean_seconds), "at most", 60)
        report.add(work, "time with a write before each query against a sleep of 1 ms",
                   statistics.mean(written.seconds) / statistics.mean(paused.seconds))

        stores.reopen(threads=rig.threads)
        singly, batches = (stores.search(f"{rig.threads} threads, batches of {size}", mode="fast",
                                         batch=size) for size in (1, BATCH))
        race([singly, batches])
        add_speed(report, work, f"speed in batches of {BATCH} against singly", batches, singly)
        report.add_table([plain, over_http, *filtered, singly, batches], "uses of fast")

        stores.close()
        start = time.perf_counter()
        with contextlib.closing(Server(rig.library.build, stores.paths[0], rig.threads)) as server:
            while server.query(id="0", mode="fast")["stats"]["path"] != "cells":
                time.sleep(0.05)
        report.add(work, "seconds from a start to full speed", time.perf_counter() - start,
                   "at most", 5)

    few, many = (Stores(rig, rig.library.sift(count), "-scaled", most_seeds=1, mode="fast")
                 .search(mode="fast") for count in (100_000, 1_000_000))
    race([few, many])
    add_time(report, "SIFT, `fast`", "time against a tenth of the points", many, few, 4)


def put_rows(server: Server, ids: Array, rows: Array) -> None:
    """Writes them, and has the cells take them in."""
    server.request("PUT", f"/v1/collections/{COLLECTION}/points", {"points": [
        {"id": id, "vector": row} for id, row in zip(ids.tolist(), rows.tolist())]})
    server.query_until_ready(mode="fast")


def on_their_side(images: Array) -> Array:
    return images.reshape(-1, SIDE, SIDE).transpose(0, 2, 1).reshape(len(images), -1)


def answers_to(server: Server, queries: Array, **fields: object) -> list[Any]:
    bodies = [{"vector": vector, "with_payload": False, **fields} for vector in queries.tolist()]
    return [answer for first in range(0, len(bodies), 100)
            for answer in json.loads(server.request(
                "POST", f"/v1/collections/{COLLECTION}/query/batch",
                {"queries": bodies[first:first + 100]}))["responses"]]


def recall_of(answers: list[Any], truths: list[Any]) -> float:
    return float(np.mean([
        sum(hit["distance"] <= truth["results"][len(answer["results"]) - 1]["distance"]
            for hit in answer["results"]) / len(answer["results"])
        for answer, truth in zip(answers, truths)]))


def add_recalls(report: Report, work: str, server: Server, queries: Array) -> None:
    server.query_until_ready(mode="exact")
    truths = answers_to(server, queries, mode="exact", limit=max(LIMITS))
    for limit in LIMITS:
        server.query_until_ready(mode="fast", limit=limit, recall=max(TARGETS))
        for target in TARGETS:
            answers = answers_to(server, queries, mode="fast", limit=limit, recall=target)
            paths = ", ".join(sorted({answer["stats"]["path"] for answer in answers}))
            recall = recall_of(answers, truths)
            report.add(work, f"recall of {limit} at a target of {target}", recall, "at least",
                       round(target - TOLERANCE, 3), detail=f"{recall:.4f}, by {paths}")


def add_recovery(report: Report, work: str, server: Server, queries: Array) -> None:
    truths = answers_to(server, queries, mode="exact")
    answers = [server.query(vector=vector, mode="fast") for vector in queries.tolist()]
    first = recall_of(answers[:100], truths)
    later = recall_of(answers[RECOVERY:], truths[RECOVERY:])
    report.add(work, f"recall after {RECOVERY:,} queries of another kind", later, "at least",
               PROMISE - TOLERANCE, detail=f"{later:.4f}, from {first:.4f} in the first hundred")


def recalls(rig: Rig, report: Report) -> None:
    """the recall of `fast` against its target, also after the points or the queries change"""
    library = rig.library
    for data in library.byte_images(), library.sift(), library.glove():
        with contextlib.ExitStack() as stack:
            own = replace(rig, stack=stack)
            server = own.server(Stores(own, data, most_seeds=1).paths[0], rig.threads)
            add_recalls(report, data.title, server, data.queries)

    data = library.byte_images()
    turned = on_their_side(read_images("t10k")[:library.scaled(3000, RECOVERY + 100)])
    server = rig.server(rig.empty_store("changing"), rig.threads)
    server.request("PUT", f"/v1/collections/{COLLECTION}", {"dim": SIDE * SIDE})
    ascending = data.points[np.argsort(data.points.sum(axis=1, dtype=np.int64))]
    for ids in np.array_split(np.arange(data.count), 12):
        put_rows(server, ids, ascending[ids])
    add_recalls(report, f"{data.title}, loaded from dark to bright", server, data.queries)
    add_recovery(report, data.title, server, turned)
    for ids in np.array_split(np.arange(0, data.count, 2), 6):
        put_rows(server, ids, on_their_side(ascending[ids]))
    add_recalls(report, f"{data.title}, half replaced by ones on their side", server,
                np.vstack([data.queries[:500], turned[:500]]))
