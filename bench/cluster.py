#!/usr/bin/python3
"""How much sooner two shards of one thread each answer a query than one node with one thread.

Both hold the same generated points, under the same seed. One client sends each query to both in
turn over HTTP, so that a slow spell of the machine falls on both. It needs two idle cores.
"""

import argparse
import contextlib
import http.client
import json
import os
import re
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

COLLECTION = "/v1/collections/points"
GROUP_SIZE = 100  # points around one centre
WARM_UP = 50  # queries, by which the codes are built


@contextlib.contextmanager
def running(command: list[str], log: Path) -> Iterator["subprocess.Popen[str]"]:
    settings = {name: value for name, value in os.environ.items()
                if not name.startswith("TAXICAB_") or name == "TAXICAB_KERNEL"}
    with log.open("w") as errors, subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors,
                                                   env=settings, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def start_nats(stack: contextlib.ExitStack, folder: Path) -> str:
    program = shutil.which("nats-server") or shutil.which("nats-server", path="/usr/sbin")
    if not program:
        sys.exit("nats-server is not installed")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    stack.enter_context(running([program, "--addr", "127.0.0.1", "--port", str(port), "--jetstream",
                                 "--store_dir", str(folder / "nats")], folder / "nats.log"))
    return f"nats://127.0.0.1:{port}"


class Node:
    def __init__(self, stack: contextlib.ExitStack, binary: str, data: Path, *flags: str) -> None:
        log = data.with_suffix(".log")
        process = stack.enter_context(running(
            [binary, "serve", "--data", str(data), "--port", "0", "--threads", "1", "--timeout",
             "3600", *flags], log))
        address = re.search(r"http://(\S+)", process.stdout.readline() if process.stdout else "")
        if not address:
            sys.exit(log.read_text())
        self.connection = http.client.HTTPConnection(address[1])
        while self.request("GET", "/readyz")[0] != 200:
            time.sleep(0.1)

    def request(self, method: str, path: str, body: bytes = b"") -> tuple[int, bytes]:
        self.connection.request(method, path, body)
        response = self.connection.getresponse()
        return response.status, response.read()

    def call(self, method: str, path: str, body: bytes) -> tuple[Any, float]:
        """The answer, and the seconds that it took."""
        start = time.perf_counter()
        status, answer = self.request(method, path, body)
        seconds = time.perf_counter() - start
        if status // 100 != 2:
            sys.exit(f"{method} {path}: {status} {answer.decode()}")
        return json.loads(answer), seconds


def generate(folder: Path, points: int, queries: int, dim: int) -> tuple[bytes, list[list[int]]]:
    """Bytes scattered around random centres: the points as an .npy file, and the queries."""
    random = np.random.default_rng(1)
    centres = random.integers(0, 224, (max(1, points // GROUP_SIZE), dim), np.uint8)
    rows = centres[random.integers(0, len(centres), points + queries)]
    rows += random.integers(0, 32, rows.shape, np.uint8)
    np.save(folder / "points.npy", rows[:points])
    return (folder / "points.npy").read_bytes(), rows[points:].tolist()


def search(node: Node, origin: list[int], mode: str) -> tuple[set[str], float]:
    query = json.dumps({"vector": origin, "mode": mode}).encode()
    answer, seconds = node.call("POST", COLLECTION + "/query", query)
    return {hit["id"] for hit in answer["results"]}, seconds


def compare(nodes: dict[str, Node], origins: list[list[int]], truths: list[set[str]],
            mode: str) -> None:
    times: dict[str, list[float]] = {name: [] for name in nodes}
    recalls: dict[str, list[float]] = {name: [] for name in nodes}
    for origin, truth in zip(origins, truths):
        for name, node in nodes.items():
            found, seconds = search(node, origin, mode)
            times[name].append(seconds)
            recalls[name].append(len(found & truth) / len(truth))
    medians = [statistics.median(times[name][WARM_UP:]) for name in nodes]
    columns = [f"{name} {median * 1000:.3f} ms, recall {statistics.mean(recalls[name]):.3f}"
               for name, median in zip(nodes, medians)]
    print(f"{mode:9} {'; '.join(columns)}; ratio {medians[0] / medians[1]:.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--points", type=int, default=1_000_000)
    parser.add_argument("--dim", type=int, default=128)
    parser.add_argument("--queries", type=int, default=300, help="timed, in each mode")
    parser.add_argument("--modes", nargs="+", default=["rescore", "estimate", "exact"])
    options = parser.parse_args()

    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="taxicab-bench.")))
        npy, origins = generate(folder, options.points, WARM_UP + options.queries, options.dim)
        nats = start_nats(stack, folder)
        single = Node(stack, options.binary, folder / "single")
        shards = [Node(stack, options.binary, folder / f"shard{i}", "--nats", nats,
                       "--shard", f"{i}/2") for i in range(2)]
        print(f"{options.points:,} points of {options.dim} bytes; medians of {options.queries}")
        nodes = {"one node": single, "two shards": shards[0]}
        for name, node in nodes.items():
            node.call("PUT", COLLECTION, json.dumps({"dim": options.dim, "seed": 1}).encode())
            _, seconds = node.call("POST", COLLECTION + "/import?format=npy", npy)
            print(f"{name}: loaded in {seconds:.1f} s", flush=True)
        truths = [search(single, origin, "exact")[0] for origin in origins]
        for mode in options.modes:
            compare(nodes, origins, truths, mode)


if __name__ == "__main__":
    main()
