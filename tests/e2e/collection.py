"""A collection on a test server, for the tests of its routes."""

import copy
import io
import itertools
import json
from urllib.parse import quote, urlencode

import numpy as np

from harness import wait_until

NUMBERS = itertools.count()


class Collection:
    """Made under a fresh name, with a fixed seed unless one is given."""

    def __init__(self, client, **settings):
        self.client, self.name = client, f"c{next(NUMBERS)}"
        self.path = f"/v1/collections/{self.name}"
        self.created = client.put(self.path, {"seed": 1, **settings}, expect=201)
        del self.created["index"]

    def through(self, client):
        """The same collection over another connection."""
        other = copy.copy(self)
        other.client = client
        return other

    def describe(self):
        """Without `index`, which depends on the queries so far."""
        description = self.client.get(self.path)
        del description["index"]
        return description

    def ready(self):
        """The size of the index, once it is built."""
        return self.client.ready(self.path)

    def resize(self, **accuracy):
        self.client.patch(self.path, accuracy)
        return self.settled()

    def settled(self):
        """The description, once no resize is running."""
        return wait_until(lambda: "resize" not in (now := self.describe()) and now, "the resize")

    def post(self, route, **body):
        return self.client.post(f"{self.path}/{route}", body)

    def put(self, *points):
        assert self.client.put(f"{self.path}/points", {"points": points}) == {
            "upserted": len(points)}
        return self

    def put_rows(self, rows, payloads=None):
        """Stores dense rows under the ids 0, 1, 2 and so on."""
        return self.put(*({"id": i, "vector": row, "payload": payloads and payloads[i]}
                          for i, row in enumerate(np.asarray(rows).tolist())))

    def load(self, rows, **parameters):
        """The same through an import, which is quicker for many."""
        file = io.BytesIO()
        np.save(file, rows)
        self.client.post(f"{self.path}/import?{urlencode(parameters)}", file.getvalue())
        return self

    def add(self, id, **increment):
        return self.post("points/update", updates=[{"id": id, "add": increment}])

    def point_path(self, id):
        return f"{self.path}/points/{quote(str(id), safe='')}"

    def get(self, id):
        return self.client.get(self.point_path(id))

    def results(self, **query):
        return self.post("query", **query)["results"]

    def nearest(self, **query):
        return [(hit["id"], hit["distance"]) for hit in self.results(**query)]

    def ids(self, **query):
        return [hit["id"] for hit in self.results(**query)]

    def listed(self, **listing):
        return [point["id"] for point in self.post("points/list", limit=10000, **listing)["points"]]

    def export(self):
        response = self.client.request("GET", f"{self.path}/export")
        assert response.status == 200, response.text
        return [json.loads(line) for line in response.body.splitlines()]

    def npy(self, parameters="", **body):
        response = self.client.request("POST", f"{self.path}/matrix?format=npy{parameters}", body)
        assert response.status == 200, response.text
        return np.load(io.BytesIO(response.body))

    def refusal(self, method, route, body=None, headers=None):
        """The status, code and message of a request that must fail."""
        return refusal(self.client, method, self.path + route, body, headers)


def refusal(client, method, path, body=None, headers=None):
    response = client.request(method, path, body, headers)
    assert response.status >= 400, response.text[:300]
    return response.status, response.error["code"], response.error["message"]


def brute_force(rows, origin, limit=10, among=None):
    """(id, distance) of the nearest rows, in the order that the server promises."""
    among = np.arange(len(rows)) if among is None else np.asarray(among, int)
    distances = np.abs(np.asarray(rows)[among].astype(float) - origin).sum(axis=1)
    pairs = sorted(zip(distances.tolist(), map(str, among)))[:limit]
    return [(id, distance) for distance, id in pairs]
