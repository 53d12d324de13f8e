import itertools
import json
import re
import shlex
from types import SimpleNamespace
from urllib.parse import urlencode

import pytest

NAMES = (f"c{number}" for number in itertools.count())


class Importer:
    """Sends files to POST .../import, each into a new collection unless one is named."""

    def __init__(self, server):
        self.server = server

    def send(self, data, into=None, **parameters):
        name = into or next(NAMES)
        query = urlencode(parameters if into else {"create": "true", "k": 8, **parameters})
        response = self.server.request("POST", f"/v1/collections/{name}/import?{query}", data)
        return SimpleNamespace(name=name, response=response)

    def load(self, data, **parameters):
        """The answer, with the collection's `name` and its `points`."""
        sent = self.send(data, **parameters)
        assert sent.response.status == 200, sent.response.text
        return SimpleNamespace(name=sent.name, points=self.points(sent.name), **sent.response.json)

    def refusal(self, data, status=400, **parameters):
        sent = self.send(data, **parameters)
        assert sent.response.status == status, sent.response.text
        return {"name": sent.name, **sent.response.error}

    def follow(self, data, advice, first, **parameters):
        """Loads with the flags that `advice` gives from `first` on, as a shell would read them."""
        flags = re.search(re.escape(first) + r"(?: (?:'[^']*'|\S*[^\s,.;:)]))?"
                          r"(?: --\S+ \S*[^\s,.;:)])*", advice)
        assert flags, advice
        words = shlex.split(flags[0])
        given = {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2])}
        return self.load(data, **parameters, **given)

    def points(self, name):
        """Each id's vector, text or features and its payload; None if there is no collection."""
        response = self.server.request("GET", f"/v1/collections/{name}/export")
        if response.status == 404:
            return None
        rows = [json.loads(line) for line in response.body.splitlines()]
        return {row["id"]: (next(row[key] for key in ("vector", "text", "features", "sketch")
                                 if key in row), row.get("payload", {}))
                for row in rows if "id" in row}


@pytest.fixture(scope="module")
def importer(module_server):
    return Importer(module_server)


@pytest.fixture
def importer_of():
    return Importer


def pytest_make_parametrize_id(val):
    """Whole files would make unreadable names for the cases."""
    return ascii(val[:36]).strip("'") if isinstance(val, (str, bytes)) else None
