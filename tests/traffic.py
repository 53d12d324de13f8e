"""Mixed reads and writes on one collection, with every answer checked.

Fixed points lie near the origin, and all that is written lies far from it and from each other. So
the right answers near the origin never change, and a writer knows the neighbours of its points."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

C = "/v1/collections/mixed"
DIM, LIMIT, OWN_POINTS = 64, 10, 4
FAR = 10000


class Traffic:
    def __init__(self, server, fixed_points, pause=0):
        """A user waits up to `pause` seconds between requests: hundreds of threads that never do
        would starve each other of the interpreter."""
        self.server, self.pause, self.over = server, pause, threading.Event()
        random = np.random.default_rng(0)
        centres = random.integers(0, 200, (fixed_points // 50, DIM))
        fixed, self.queries = (
            centres[random.integers(len(centres), size=n)] + random.integers(0, 50, (n, DIM))
            for n in (fixed_points, 100))
        self.distances = [np.abs(fixed - query).sum(axis=1) for query in self.queries]
        server.put(C, {"dim": DIM, "k": 64, "seed": 3})
        server.put(C + "/points", {"points": [
            {"id": i, "vector": row, "payload": {"odd": i % 2}} for i, row in enumerate(fixed)]})

    def search(self, client, random):
        """Returns how many of the true neighbours came back."""
        which, odd = random.integers(len(self.queries)), random.random() < 0.3
        mode = "exact" if random.random() < 0.2 else "rescore"
        request = {"vector": self.queries[which], "mode": mode, "limit": LIMIT}
        if odd:
            request["filter"] = {"must": [{"key": "odd", "match": {"value": 1}}]}
        results = client.post(C + "/query", request)["results"]
        truth = self.distances[which]
        found = [result["distance"] for result in results]
        assert found == sorted(truth[int(result["id"])] for result in results)
        assert len({result["id"] for result in results}) == LIMIT
        assert not odd or all(int(result["id"]) % 2 for result in results)
        last = np.sort(truth[1::2] if odd else truth)[LIMIT - 1]
        hits = sum(distance <= last for distance in found)
        assert hits == LIMIT or mode == "rescore"
        return hits

    def change(self, client, random, home, own):
        """Changes one of the points in `own`, and finds exactly those around `home`."""
        name = f"at {home[0]} #{random.integers(OWN_POINTS)}"
        step = random.integers(0, 10, DIM)
        if name not in own or random.random() < 0.4:
            own[name] = home + step
            client.put(C + "/points", {"points": [{"id": name, "vector": own[name]}]})
        elif random.random() < 0.5:
            own[name] = own[name] + step
            client.post(C + "/points/update", {"updates": [{"id": name, "add": {"vector": step}}]})
        else:
            del own[name]
            assert client.post(C + "/points/delete", {"ids": [name]}) == {"deleted": 1}
        request = {"vector": home, "max_distance": FAR * DIM // 4, "recall": 1 - 1e-9}
        results = client.post(C + "/query", request)["results"]
        assert {result["id"]: result["distance"] for result in results} == {
            name: (vector - home).sum() for name, vector in own.items()}

    def user(self, number):
        """One connection. Returns its searches, their hits, and its writes."""
        client, random = self.server.client(), np.random.default_rng([1, number])
        home, own = np.full(DIM, FAR * (number + 1)), {}
        searches = hits = writes = 0
        while not (self.over.wait(random.uniform(0, self.pause)) and searches and writes):
            if random.random() < 0.25:
                self.change(client, random, home, own)
                writes += 1
            else:
                hits += self.search(client, random)
                searches += 1
        return searches, hits, writes

    def importer(self, rows):
        """Imports the same ids back to back. Returns how often."""
        vectors = np.random.default_rng(2).integers(0, 256, (rows, DIM)) - FAR
        body = "".join(json.dumps({"id": f"row {i}", "vector": vector.tolist()}) + "\n"
                       for i, vector in enumerate(vectors)).encode()
        return self.repeat(lambda client: client.post(C + "/import?format=ndjson", body)["imported"]
                           == rows)

    def repeat(self, request):
        """Calls request(client), which must return true, until the end. Returns how often."""
        client, count = self.server.client(), 0
        while not (self.over.is_set() and count):
            assert request(client)
            count += 1
        return count

    def run(self, users, others, meanwhile):
        """Runs the users and the other jobs for as long as `meanwhile` takes. Returns the numbers
        of searches and writes, the recall, and what the other jobs returned."""
        with ThreadPoolExecutor(users + len(others)) as threads:
            running = [threads.submit(self.user, number) for number in range(users)]
            running += [threads.submit(job) for job in others]
            for job in running:
                job.add_done_callback(lambda _: self.over.set())
            try:
                meanwhile()
            finally:
                self.over.set()
        outcomes = [job.result() for job in running]
        searches, hits, writes = np.sum(outcomes[:users], axis=0)
        recall = hits / (searches * LIMIT)
        # The promise is 0.99. Only 100 queries are drawn, so allow four standard errors of those.
        assert recall >= 0.99 - 4 * (0.99 * 0.01 / (len(self.queries) * LIMIT)) ** 0.5
        return searches, writes, recall, outcomes[users:]
