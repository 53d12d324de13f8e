"""Clients that keep writing to the collection c, of one dimension, whatever befalls the nodes."""

import contextlib
import http.client
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from harness import wait_until

C = "/v1/collections/c"
COUNTERS = [f"counter{i}" for i in range(8)]


class Writer:
    """Writes a new point and adds 1 to every counter, over and over. As a client should, it repeats
    a request that failed on the next node, with the same key."""

    def __init__(self, name, nodes, first):
        self.name, self.nodes, self.current = name, nodes, first
        self.rounds = self.retries = 0
        self.stopping = threading.Event()

    def run(self):
        while not self.stopping.is_set():
            key = f"{self.name}-{self.rounds}"
            self.insist("PUT", "/points", {"points": [{"id": key, "vector": [self.rounds]}]})
            self.insist("POST", "/points/update",
                        {"updates": [{"id": id, "add": {"vector": [1]}} for id in COUNTERS]},
                        {"Idempotency-Key": key})
            self.rounds += 1
            time.sleep(0.005)

    def insist(self, method, path, body, headers=None):
        def acknowledged():
            with (contextlib.suppress(OSError, http.client.HTTPException),
                  contextlib.closing(self.nodes[self.current].client()) as client):
                response = client.request(method, C + path, body, headers)
                assert response.status in (200, 503), response.text
                if response.status == 200:
                    return True
            self.retries += 1
            self.current = (self.current + 1) % len(self.nodes)
            return False
        wait_until(acknowledged, "a write to go through")


@contextlib.contextmanager
def writing(nodes, first_nodes):
    """A running Writer for each number in `first_nodes`."""
    writers = [Writer(f"w{i}", nodes, first) for i, first in enumerate(first_nodes)]
    with ThreadPoolExecutor(len(writers)) as threads:
        for writer in writers:
            writer.running = threads.submit(writer.run)
        try:
            yield writers
        finally:
            for writer in writers:
                writer.stopping.set()
        for writer in writers:
            writer.running.result()


def go_on(writers):
    """Waits for ten more rounds of each."""
    goals = [writer.rounds + 10 for writer in writers]
    wait_until(lambda: any(writer.running.done() for writer in writers) or
               all(writer.rounds >= goal for writer, goal in zip(writers, goals)), "more writes")


def expected_points(writers):
    """The vector of each id that they have written."""
    totals = {id: [sum(writer.rounds for writer in writers)] for id in COUNTERS}
    return totals | {f"{writer.name}-{i}": [i] for writer in writers for i in range(writer.rounds)}
