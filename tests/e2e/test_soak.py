"""256 connections and an import that never stops: no error, no wrong answer, flat memory.

TAXICAB_SOAK_SECONDS sets the length. `./run test -V` shows the figures."""

import multiprocessing
import os
import time

import numpy as np

from harness import TIMEOUT, SANITIZE, Client, wait_until
from traffic import C, Traffic
from wire import metrics

SECONDS = float(os.environ.get("TAXICAB_SOAK_SECONDS", "6"))
CONNECTIONS = 256
MIB = 1 << 20


def thirds(memory):
    return [np.median(third) / MIB for third in np.array_split(memory, 3)]


def is_flat(memory):
    """The sanitizers keep freed memory. The slack is the two batches that an import may hold."""
    _, middle, last = thirds(memory)
    return SANITIZE or last <= middle + 24


def observe(url, queries):
    """The times of queries, and samples of memory. It has a process of its own, so that it does
    not wait for the interpreter behind the other clients."""
    client, times, memory = Client(url), [], []
    wait_until(lambda: (samples := metrics(client))["taxicab_http_connections"] > CONNECTIONS and
               any("/import" in name for name in samples))
    end = time.monotonic() + SECONDS
    # A slow machine may still be warming up. Watching for longer only makes a leak plainer.
    while len(memory) < 3 or time.monotonic() < end + (0 if is_flat(memory) else TIMEOUT):
        for query in queries[np.random.default_rng(len(times)).choice(len(queries), 5)]:
            time.sleep(0.005)
            started = time.perf_counter()
            client.post(C + "/query", {"vector": query})
            times.append(time.perf_counter() - started)
        memory.append(metrics(client)["taxicab_private_memory_bytes"])
    return times, memory


def test_soak(server):
    traffic = Traffic(server, fixed_points=2000, pause=0.5)
    with multiprocessing.get_context("spawn").Pool(1) as process:
        observer = process.apply_async(observe, [server.url, traffic.queries])
        searches, writes, recall, (imports,) = traffic.run(
            CONNECTIONS, [lambda: traffic.importer(500 if SANITIZE else 5000)],
            meanwhile=lambda: observer.wait(SECONDS + 3 * TIMEOUT))
        times, memory = observer.get(0)

    median, p99 = np.percentile(times, [50, 99]) * 1000
    first, middle, last = thirds(memory)
    print(f"\n{searches} searches with recall {recall:.4f}, {writes} writes, {imports} imports"
          f"\nqueries during an import: median {median:.2f} ms, 99th percentile {p99:.2f} ms"
          f"\nprivate memory by thirds: {first:.0f}, {middle:.0f} and {last:.0f} MiB"
          f"\ndata file: {metrics(server)['taxicab_store_file_bytes'] / MIB:.0f} MiB")
    assert is_flat(memory)
    assert " warn " not in server.log and " error " not in server.log
