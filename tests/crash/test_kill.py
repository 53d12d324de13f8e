"""kill -9 in the middle of every kind of write: what was acknowledged is there, and no batch is
half there. TAXICAB_KILL_ROUNDS sets the number of rounds.

Each writer keeps to points of its own, so it knows what they must be, but for its last request."""

import http.client
import json
import os
import random
import time
from concurrent.futures import ThreadPoolExecutor

from harness import SANITIZE, cli, wait_until

ROUNDS = int(os.environ.get("TAXICAB_KILL_ROUNDS", 2 if "thread" in SANITIZE else 5))
C = "/v1/collections/c"
DIM, ENOUGH_FOR_CELLS = 24, 4096


def point(name, version):
    vector = list(random.Random(f"{name} {version}").randbytes(DIM))
    return {"id": name, "vector": vector, "payload": {"version": version, "of": name[:-2]}}


def version_of(name, stored):
    """The version that is stored, or None; it must be whole."""
    if name not in stored:
        return None
    version = stored[name]["payload"]["version"]
    assert stored[name] == point(name, version)
    return version


class Writer:
    """`write` sends one request. `settle` checks the store after a kill, and takes it as the truth.
    `pending` is what the request that got no answer would have done."""

    def __init__(self, name):
        self.name, self.random = name, random.Random(name)
        self.sent = self.acknowledged = 0
        self.pending = None

    def run(self, client):
        try:
            while True:
                self.sent += 1
                self.write(client)
                self.pending = None
                self.acknowledged += 1
        except (OSError, http.client.HTTPException):
            client.close()


class Batches(Writer):
    """Replaces or deletes groups of eight points, a group to a request."""

    def __init__(self, name):
        super().__init__(name)
        self.versions = {f"{name}-{group}": None for group in range(20)}

    @staticmethod
    def members(group):
        return [f"{group}-{i}" for i in range(8)]

    def write(self, client):
        group = self.random.choice(list(self.versions))
        version = self.sent if self.random.random() < 0.7 else None
        self.pending = group, version
        if version:
            client.put(C + "/points", {"points": [point(n, version) for n in self.members(group)]})
        else:
            client.post(C + "/points/delete", self.random.choice([
                {"ids": self.members(group)},
                {"filter": {"must": [{"key": "of", "match": {"value": group}}]}}]))
        self.versions[group] = version

    def settle(self, client, stored):
        for group, expected in self.versions.items():
            (found,) = {version_of(name, stored) for name in self.members(group)}
            assert found == expected or (group, found) == self.pending
            self.versions[group] = found


class Increments(Writer):
    """Adds 1 to two points at once. After a kill it repeats its last request, with the same key."""

    def write(self, client):
        updates = [{"id": self.name + side, "add": {"vector": [1] * DIM}} for side in "ab"]
        client.post(C + "/points/update", {"updates": updates},
                    headers={"Idempotency-Key": f"{self.name} {self.sent}"})

    def settle(self, client, stored):
        first, second = (stored[self.name + side]["vector"] for side in "ab")
        assert first == second and first in ([self.sent - 1] * DIM, [self.sent] * DIM)
        self.write(client)
        for side in "ab":
            assert client.get(f"{C}/points/{self.name}{side}")["vector"] == [self.sent] * DIM


class Imports(Writer):
    """Imports the same ids again and again. One that is cut off may keep its first rows."""

    def __init__(self, name):
        super().__init__(name)
        self.versions = {f"{name}-{i}": None for i in range(300)}

    def write(self, client):
        self.pending = self.sent
        lines = (json.dumps(point(name, self.sent)).encode() + b"\n" for name in self.versions)
        assert client.post(C + "/import?format=ndjson", lines)["imported"] == len(self.versions)
        self.versions = dict.fromkeys(self.versions, self.sent)

    def settle(self, client, stored):
        found = {name: version_of(name, stored) for name in self.versions}
        kept = list(found.values()).count(self.pending)
        assert list(found.values()) == [self.pending] * kept + list(self.versions.values())[kept:]
        self.versions = found


class Resizes(Writer):
    k = 64

    def write(self, client):
        self.pending = None
        wait_until(lambda: "resize" not in client.get(C))
        self.pending = self.random.choice([k for k in (32, 64, 200, 512) if k != self.k])
        client.patch(C, {"k": self.pending})
        self.k = self.pending

    def settle(self, client, stored):
        wait_until(lambda: "resize" not in client.get(C))
        found = client.get(C)["k"]
        assert found in (self.k, self.pending)
        self.k = found


class Searches(Writer):
    """Writes nothing. It keeps the builder at work on the cells."""

    QUERY = {"mode": "fast", "recall": 0.98, "limit": 1}

    def write(self, client):
        client.post(C + "/query", {"vector": point("query", self.sent)["vector"], **self.QUERY})

    def settle(self, client, stored):
        responses = assert_each_finds_itself(client, stored, **self.QUERY, path="cells")
        assert {each["stats"]["path"] for each in responses} == {"cells"}


def read_all(server):
    rows = map(json.loads, server.request("GET", C + "/export").text.splitlines())
    return {row["id"]: {key: row[key] for key in row if key != "collection"}
            for row in rows if "id" in row}


def assert_each_finds_itself(server, stored, **query):
    points = [row for row in stored.values() if "payload" in row]
    queries = [{"vector": row["vector"], **query} for row in points]
    responses = server.post(C + "/query/batch", {"queries": queries})["responses"]
    nearest = [(each["results"][0]["id"], each["results"][0]["distance"]) for each in responses]
    assert nearest == [(row["id"], 0) for row in points]
    return responses


def test_nothing_acknowledged_is_lost(server):
    server.put(C, {"dim": DIM, "k": Resizes.k, "seed": 1})
    server.put(C + "/points", {"points": [{"id": i, "vector": point(str(i), 0)["vector"]}
                                          for i in range(ENOUGH_FOR_CELLS)]})
    writers = [Batches("one"), Batches("two"), Imports("import"), Resizes("resize"),
               Increments("counter"), Searches("search")]
    delays = random.Random(1)
    for _ in range(ROUNDS):
        before = [writer.acknowledged for writer in writers]
        with ThreadPoolExecutor(len(writers)) as threads:
            running = [threads.submit(writer.run, server.client()) for writer in writers]
            try:
                wait_until(lambda: any(each.done() for each in running) or
                           all(w.acknowledged > count for w, count in zip(writers, before)))
                time.sleep(delays.uniform(0, 0.2))
                early = [each.result() for each in running if each.done()]
            finally:
                server.kill()
        assert not early and not any(each.result() for each in running)

        server.start()
        stored = read_all(server)
        assert server.get(C)["count"] == len(stored)
        # A point is at an estimated 0 from its own vector only if its sketch belongs to it.
        assert_each_finds_itself(server, stored, mode="estimate", limit=1)
        for writer in writers:
            writer.settle(server, stored)
    server.stop()
    cli("check", "--data", server.data)
    print({writer.name: writer.acknowledged for writer in writers})
