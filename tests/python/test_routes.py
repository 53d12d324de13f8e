"""Every route of the API, through the client, and what the package needs and promises."""

import doctest
import json
import re

import numpy as np
import pytest
import taxicab
from harness import ROOT, cli
from reference import python, stored
from taxicab import __main__ as command

API = json.loads((ROOT / "api" / "openapi.json").read_text())


def use_every_route(client, folder):
    assert client.healthy() and client.ready()
    assert client.openapi()["paths"].keys() == API["paths"].keys()
    assert "taxicab_build_info" in client.metrics()
    assert client.plan(epsilon=0.3)["k"] < client.plan(epsilon=0.1)["k"]
    with pytest.raises(taxicab.NotFoundError):
        client.cluster()

    shops = client.create_collection("shops", dim=2)
    assert shops.upsert([{"id": "1", "vector": np.zeros(2), "payload": {"n": np.int8(3)}},
                         {"id": "2", "vector": [1, 2]}, {"id": "3", "vector": [5, 5]}]) == 3
    updates = [{"id": "2", "add": {"vector": np.ones(2)}}, {"id": "9", "payload": {}}]
    assert shops.update(updates) == {"updated": 1, "missing": ["9"]}
    assert shops.get("1") == taxicab.Point(id="1", vector=[0, 0], payload={"n": 3})
    assert shops.count() == 3 and shops.count({"key": "n", "range": {"gt": 2}}) == 1
    assert repr(shops.query([0, 0], limit=1, mode="exact")) == (
        "[Hit(id='1', distance=0.0, payload={'n': 3})]")
    assert shops.kneighbors([[6, 6]], 1)[1].tolist() == [["3"]]
    assert shops.distance({"id": "1"}, {"id": "2"})["distance"] == 5
    assert shops.matrix(mode="exact", condensed=True)[0].tolist() == [5, 10, 5]
    assert sorted(shops.iter_graph(1))[0] == ("1", ["2"], [5])
    assert "k" in shops.resize(k=8) and shops.describe()["count"] == 3

    shops.export(folder / "shops.ndjson")
    copy = client.load("copy", folder / "shops.ndjson")
    assert stored(copy) == {1: [0, 0], 2: [2, 3], 3: [5, 5]}
    client.backup(folder / "all.mdb")
    cli("restore", folder / "all.mdb", "--data", folder / "restored")

    client.set_alias("live", "copy")
    assert client.aliases() == {"live": "copy"} and client.collection("live").count() == 3
    client.delete_alias("live")
    assert client.aliases() == {}

    assert shops.delete("1") and not shops.delete("1")
    assert shops.delete_many(filter={"must_not": [{"has_id": ["3"]}]}) == 1
    client.delete_collection("shops")
    client.delete_collection("shops", missing_ok=True)
    assert [each["name"] for each in client.collections()] == ["copy"]


def test_the_client_has_every_route(server, tmp_path):
    with taxicab.Client(server.url) as client:
        use_every_route(client, tmp_path)
        used = re.findall(r'^taxicab_http_requests_total\{method="(\w+)",route="([^"]+)"',
                          client.metrics(), re.MULTILINE)
    routes = {(method.upper(), path) for path, methods in API["paths"].items()
              for method in methods if method != "parameters"}
    assert routes and routes - set(used) == set()


def test_the_command_has_every_parameter_of_an_import():
    parameters = API["paths"]["/v1/collections/{name}/import"]["post"]["parameters"]
    switches = {each["name"]: each["schema"].get("type") == "boolean" for each in parameters
                if each.get("in") == "query"
                and each["name"] not in ("filename", "create", "dry_run")}
    assert switches == {**dict.fromkeys(command.WITH_VALUE, False),
                        **dict.fromkeys(command.SWITCHES, True)}


def test_the_version_is_that_of_the_server():
    assert taxicab.__version__ in cli("--version").stdout.split()


def test_the_example_in_the_docstring():
    failed, tried = doctest.testmod(taxicab)
    assert tried and not failed


def test_only_numpy_and_urllib3_are_needed(tmp_path):
    (tmp_path / "a.parquet").write_bytes(b"PAR1\x15")
    (tmp_path / "a.h5").write_bytes(b"\x89HDF\r\n")
    printed = python("-c", """if True:
        import sys
        sys.modules.update(dict.fromkeys("scipy pandas sklearn pyarrow h5py openpyxl".split()))
        import taxicab
        with taxicab.local() as client:
            points = client.load("points", [[0], [2]])
            print(points.kneighbors([[3]], 1)[1])
            for call in (points.graph, lambda: points.load("a.parquet"),
                         lambda: points.load("a.h5"), lambda: __import__("taxicab.sklearn")):
                try:
                    call()
                except ImportError as error:
                    print(str(error).rpartition(": ")[2])""", cwd=tmp_path).stdout.decode()
    assert printed.splitlines() == ["[[1]]", "pip install scipy", "pip install pyarrow",
                                    "pip install h5py", "pip install scikit-learn"]
