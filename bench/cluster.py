#!/usr/bin/python3
"""How much sooner two shards of one thread each answer a query than one node with one thread.

Two yardsticks run beside them, with no NATS. "two halves" are independent nodes with half of the
points each, which the client asks at once: the best that this machine allows. "one half" is one of
those alone: the best that two machines would allow. All hold the same generated points. They take
turns in laps, so that each runs warm and a slow spell falls on all. It needs two idle cores.
"""

import argparse
import contextlib
import io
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
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

COLLECTION = "/v1/collections/points"
GROUP_SIZE = 100  # points around one centre
LIMIT = 10
LAPS = 4
WARM_UP = 50
SHARES = {"rescore": 1.0, "estimate": 0.1, "exact": 0.2}  # of the queries: these modes are slower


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
    log = folder / "nats.log"
    process = stack.enter_context(running(
        [program, "--addr", "127.0.0.1", "--port", "-1", "--jetstream", "--store_dir",
         str(folder / "nats")], log))
    while not (address := re.search(r"client connections on (\S+)\n", log.read_text())):
        if process.poll() is not None:
            sys.exit(log.read_text())
        time.sleep(0.05)
    return f"nats://{address[1]}"


class Node:
    """A server and a bare client of it: http.client would add a tenth of a millisecond."""

    def __init__(self, stack: contextlib.ExitStack, command: list[str], data: Path) -> None:
        log = data.with_suffix(".log")
        process = stack.enter_context(running(
            [*command, "--data", str(data), "--port", "0", "--threads", "1", "--timeout", "3600"],
            log))
        address = re.search(r"http://(\S+):(\d+)", process.stdout.readline() if process.stdout
                            else "")
        if not address:
            sys.exit(log.read_text())
        self.socket = stack.enter_context(socket.create_connection((address[1], int(address[2]))))
        self.incoming = stack.enter_context(self.socket.makefile("rb"))
        while self.send("GET", "/readyz").receive()[0] != 200:
            time.sleep(0.1)

    def send(self, method: str, path: str, body: bytes = b"") -> "Node":
        self.socket.sendall(f"{method} {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n"
                            f"Content-Length: {len(body)}\r\n\r\n".encode() + body)
        return self

    def receive(self) -> tuple[int, bytes]:
        status, length = int(self.incoming.readline().split()[1]), 0
        while line := self.incoming.readline().strip():
            if line.startswith(b"Content-Length:"):
                length = int(line.split()[1])
        return status, self.incoming.read(length)


def parse(status: int, body: bytes) -> Any:
    if status // 100 != 2:
        sys.exit(f"{status} {body.decode()}")
    return json.loads(body)


def generate(seed: int, count: int, points: int, dim: int) -> NDArray[np.uint8]:
    """Rows of bytes, scattered around random centres."""
    random = np.random.default_rng(seed)
    centres = random.integers(0, 224, (max(1, points // GROUP_SIZE), dim), np.uint8)
    rows: NDArray[np.uint8] = centres[random.integers(0, len(centres), count)]
    rows += random.integers(0, 32, rows.shape, np.uint8)
    return rows


def load(nodes: list[Node], points: NDArray[np.uint8], seed: int) -> float:
    """Gives each node an equal share, all at once, and returns the seconds that it took."""
    def post(node: Node, file: io.BytesIO) -> None:
        parse(*node.send("POST", COLLECTION + "/import?format=npy", file.getvalue()).receive())

    files = [io.BytesIO() for _ in nodes]
    settings = json.dumps({"dim": points.shape[1], "seed": seed}).encode()
    for node, file, share in zip(nodes, files, np.array_split(points, len(nodes))):
        np.save(file, share)
        parse(*node.send("PUT", COLLECTION, settings).receive())
    start = time.perf_counter()
    with ThreadPoolExecutor() as threads:
        list(threads.map(post, nodes, files))
    return time.perf_counter() - start


def search(nodes: list[Node], origin: list[int], mode: str) -> tuple[list[float], float]:
    """The least distances that the nodes find between them, and the seconds until all answered."""
    query = json.dumps({"vector": origin, "mode": mode, "limit": LIMIT}).encode()
    start = time.perf_counter()
    for node in nodes:
        node.send("POST", COLLECTION + "/query", query)
    replies = [node.receive() for node in nodes]
    seconds = time.perf_counter() - start
    distances = [hit["distance"] for reply in replies for hit in parse(*reply)["results"]]
    return sorted(distances)[:LIMIT], seconds


@dataclass
class Record:
    seconds: list[float] = field(default_factory=list)
    recalls: list[float] = field(default_factory=list)


def race(contenders: dict[str, list[Node]], origins: list[list[int]], mode: str,
         records: dict[str, Record]) -> None:
    spare, timed = origins[:WARM_UP], origins[WARM_UP:]
    timed = timed[:max(LAPS, round(len(timed) * SHARES[mode]))]
    radii = [search(contenders["one node"], origin, "exact")[0][-1]
             for origin in timed if mode == "rescore"]
    names = list(contenders)
    for nodes in contenders.values():
        search(nodes, spare[0], mode)
        while not all(parse(*node.send("GET", COLLECTION).receive())["index"]["ready"]
                      for node in nodes):
            time.sleep(0.02)
    for lap in range(LAPS):
        for name in names[lap:] + names[:lap]:
            for origin in spare[:WARM_UP if lap == 0 and mode == "rescore" else 2]:
                search(contenders[name], origin, mode)
            for i in range(lap, len(timed), LAPS):
                distances, seconds = search(contenders[name], timed[i], mode)
                records[name].seconds.append(seconds)
                if radii and name != "one half":
                    records[name].recalls.append(sum(d <= radii[i] for d in distances) / LIMIT)


def measure(options: argparse.Namespace, seed: int, records: dict[str, dict[str, Record]]) -> None:
    rows = generate(seed, options.points + WARM_UP + options.queries, options.points, options.dim)
    cores = sorted(os.sched_getaffinity(0))
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="taxicab-bench.")))

        def start(name: str, i: int, *flags: str) -> Node:
            pin = ["taskset", "-c", str(cores[i % len(cores)])] if options.pin else []
            return Node(stack, [*pin, options.binary, "serve", *flags], folder / f"{name}{i}")

        nats = start_nats(stack, folder)
        shards = [start("shard", i, "--nats", nats, "--shard", f"{i}/2") for i in range(2)]
        contenders = {"one node": [start("single", 0)], "two shards": shards[:1],
                      "two halves": [start("half", i) for i in range(2)]}
        loads = [f"{name} {load(nodes, rows[:options.points], seed):.1f} s"
                 for name, nodes in contenders.items()]
        print(f"seed {seed}, loading: {', '.join(loads)}", flush=True)
        os.sync()  # or NATS's files would be written out during the laps
        contenders["one half"] = contenders["two halves"][:1]
        for mode in options.modes:
            race(contenders, rows[options.points:].tolist(), mode, records[mode])


def report(mode: str, records: dict[str, Record]) -> None:
    base = records["one node"].seconds
    averages: list[Callable[[list[float]], float]] = [statistics.median, statistics.fmean]
    title = f"{mode}, {len(base)} queries"
    print(f"\n{title:24} median ms  ratio    mean ms  ratio  slowest ms  recall")
    for name, record in records.items():
        columns = [f"{of(record.seconds) * 1000:10.3f} {of(base) / of(record.seconds):6.2f}"
                   for of in averages]
        columns.append(f"{max(record.seconds) * 1000:11.1f}")
        recall = f"{statistics.fmean(record.recalls):7.3f}" if record.recalls else ""
        print(f"{name:23} {' '.join(columns)} {recall}".rstrip())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--points", type=int, default=1_000_000)
    parser.add_argument("--dim", type=int, default=128)
    parser.add_argument("--seeds", type=int, default=2, help="each makes new points and sketches")
    parser.add_argument("--queries", type=int, default=400, help="for each seed, in rescore mode")
    parser.add_argument("--modes", nargs="+", choices=SHARES, default=list(SHARES))
    parser.add_argument("--pin", action="store_true",
                        help="keep each node to one core, as if the two were on two machines")
    options = parser.parse_args()

    print(f"{options.points:,} points of {options.dim} bytes")
    records: dict[str, dict[str, Record]] = {mode: defaultdict(Record) for mode in options.modes}
    for seed in range(1, options.seeds + 1):
        measure(options, seed, records)
    for mode in options.modes:
        report(mode, records[mode])


if __name__ == "__main__":
    main()
