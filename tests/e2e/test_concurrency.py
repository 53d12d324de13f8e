"""Everything that the server can do at once, at once. It is meant for ThreadSanitizer too."""

import itertools
import os

from answers import graph_rows
from harness import wait_until
from traffic import C, Traffic
from wire import metrics

SECONDS = float(os.environ.get("TAXICAB_MIXED_SECONDS", "3"))
TEXTS = "/v1/collections/texts"


def test_mixed_reads_and_writes(serve):
    server = serve("--threads", 4)
    traffic = Traffic(server, fixed_points=3000)
    some = [point["id"] for point in server.post(C + "/points/list", {"limit": 300})["points"]]
    sizes = itertools.cycle([160, 64])

    def resize(client):
        k = next(sizes)
        client.patch(C, {"k": k})
        return wait_until(lambda: (now := client.get(C))["k"] == k and "resize" not in now)

    def come_and_go(client):
        client.put(TEXTS, {"type": "text", "k": 32})
        client.put(TEXTS + "/points", {"points": [
            {"id": i, "text": f"a w{i}"} for i in range(300)]})
        found = client.post(TEXTS + "/query", {"text": "a w7", "mode": "exact"})["results"][0]
        client.delete(TEXTS)
        return (found["id"], found["distance"]) == ("7", 0)

    def read_what_comes_and_goes(client):
        return client.request("POST", TEXTS + "/query", {"text": "a"}).status in (200, 404, 409)

    def look_on(client):
        client.close()
        return (metrics(client)['taxicab_collection_points{collection="mixed"}'] >= 3000 and
                client.request("GET", "/v1/backup").status == 200 and
                client.request("GET", C + "/export").body.count(b"\n") >= 3000)

    def graph(client):
        rows = graph_rows(client.request("POST", C + "/graph", {
            "limit": 2, "filter": {"has_id": some}}).text)
        return sorted(rows) == some and all(len(row) == 2 for row in rows.values())

    jobs = [lambda job=job: traffic.repeat(job)
            for job in (resize, come_and_go, read_what_comes_and_goes, look_on, graph)]
    traffic.run(8, [*jobs, lambda: traffic.importer(500)], lambda: traffic.over.wait(SECONDS))
