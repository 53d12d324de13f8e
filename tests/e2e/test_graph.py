"""Every point's neighbours."""

import contextlib
import http.client
import json
import os
import re
import subprocess

import numpy as np
import pytest
from scipy.sparse import csr_matrix
from scipy.spatial.distance import cdist

from answers import csr_rows, graph_rows, load_npz
from collection import Collection, brute_force
from harness import BINARY, SANITIZE, TIMEOUT, environment

ROWS = np.random.default_rng(1).integers(0, 12, (400, 4))
ROWS[7] = ROWS[8] = ROWS[9]


def expected_rows(rows, limit, among=None, within=np.inf):
    among = range(len(rows)) if among is None else among
    return {str(i): [pair for pair in brute_force(rows, rows[i], len(rows), among)
                     if pair[0] != str(i) and pair[1] <= within][:limit] for i in among}


def graph(collection, **body):
    response = collection.client.request("POST", f"{collection.path}/graph", body)
    assert response.status == 200, response.text
    return graph_rows(response.text)


def npz(collection, **body):
    return load_npz(collection.client.request("POST", f"{collection.path}/graph?format=npz", body))


@pytest.fixture(scope="module")
def points(module_server):
    return Collection(module_server, dim=4).put_rows(ROWS, [{"odd": i % 2} for i in range(400)])


@pytest.mark.parametrize("body, expected", [
    ({}, {"limit": 10}),
    ({"limit": 1}, {"limit": 1}),
    ({"limit": 500}, {"limit": 500}),
    ({"max_distance": 0}, {"limit": None, "within": 0}),
    ({"max_distance": 18}, {"limit": None, "within": 18}),
    ({"max_distance": 4, "limit": 3}, {"limit": 3, "within": 4}),
    ({"filter": {"key": "odd", "match": {"value": 1}}}, {"limit": 10, "among": range(1, 400, 2)}),
    ({"filter": {"has_id": [5]}}, {"limit": 10, "among": [5]}),
    ({"filter": {"has_id": []}}, {"limit": 10, "among": []}),
], ids=str)
def test_both_formats_equal_brute_force(points, body, expected):
    expected = expected_rows(ROWS, **expected)
    assert graph(points, mode="exact", **body) == expected
    assert csr_rows(npz(points, mode="exact", **body)) == expected


def test_scipy_takes_the_arrays(points):
    arrays = npz(points, mode="exact", max_distance=44)
    order = arrays["ids"].astype(int)
    matrix = csr_matrix((arrays["distances"], arrays["indices"], arrays["indptr"]))
    assert np.array_equal(matrix.toarray(), cdist(ROWS[order], ROWS[order], "cityblock"))


@pytest.mark.parametrize("settings, mode", [
    ({"type": "text"}, "exact"), ({"type": "text"}, "estimate"),
    ({"type": "text", "keep_vectors": False}, None), ({"type": "sparse"}, "exact")], ids=str)
def test_a_row_is_the_query_from_its_id(module_server, settings, mode):
    random = np.random.default_rng(2)
    counts = [dict(zip("abcdefgh", random.poisson(1, 8).tolist())) for _ in range(60)] + [{}]
    texts = Collection(module_server, k=64, **settings).put(
        *({"id": f'é"{i}', "features": row} for i, row in enumerate(counts)))
    assert graph(texts, limit=4, mode=mode) == {
        id: texts.nearest(id=id, limit=4, mode=mode) for id in texts.listed()}


def test_a_row_may_be_longer_than_any_limit(module_server):
    count = 10100
    wide = Collection(module_server, type="sparse", k=2).put(
        {"id": "centre", "features": {}},
        *({"id": i, "features": {str(i): 1}} for i in range(count)))
    rows = graph(wide, mode="exact", max_distance=1)
    assert rows.pop("centre") == [(id, 1) for id in sorted(map(str, range(count)))]
    assert list(rows.values()) == [[("centre", 1)]] * count


def test_long_rows_among_short_ones(module_server):
    """A batch that is sized for the short ones meets more neighbours than a round may hold."""
    values = np.r_[np.arange(1, 3001), np.zeros(600)]
    arrays = npz(Collection(module_server, dim=1, k=2).load(values[:, None]), max_distance=0)
    ids = arrays["ids"].astype(int)
    assert np.array_equal(np.sort(ids), np.arange(3600)) and not arrays["distances"].any()
    assert np.array_equal(np.diff(arrays["indptr"]), np.where(ids < 3000, 0, 599))
    assert np.array_equal(np.bincount(ids[arrays["indices"]]), np.where(values, 0, 599))


@pytest.mark.parametrize("mode", ["rescore", "fast"])
def test_modes_keep_their_recall(module_server, fashion_mnist, mode):
    images = fashion_mnist.train[:6000, 300:500]
    stored = Collection(module_server, dim=200, k=16).load(images)
    stored.post("query", id=0, mode=mode, path="cells")
    stored.ready()
    arrays = npz(stored, mode=mode, recall=0.95)
    found, sample = arrays["distances"].reshape(-1, 10)[::10], arrays["ids"].astype(int)[::10]
    radii = np.sort(cdist(images[sample], images, "cityblock"))[:, 10]
    recalls = (found <= radii[:, None]).mean(axis=1)
    assert recalls.mean() >= 0.95 - 3 * recalls.std() / np.sqrt(len(recalls))


@pytest.mark.skipif(bool(SANITIZE), reason="under a sanitizer, so many points take long")
def test_more_points_than_are_ordered_at_once(module_server):
    grid = np.indices((64, 64, 33)).reshape(3, -1).T
    arrays = npz(Collection(module_server, dim=3, k=2).load(grid), mode="fast", limit=1)
    ids = arrays["ids"].astype(int)
    assert np.array_equal(np.sort(ids), np.arange(len(grid)))
    assert np.array_equal(np.abs(grid[ids[arrays["indices"]]] - grid[ids]).sum(axis=1),
                          arrays["distances"])
    assert (arrays["distances"] == 1).mean() >= 0.98


@contextlib.contextmanager
def under_way(collection, parameters="", **body):
    """A graph's answer, of which nothing has been read."""
    server = collection.client
    with contextlib.closing(http.client.HTTPConnection(server.host, server.port,
                                                       timeout=TIMEOUT)) as connection:
        connection.request("POST", f"{collection.path}/graph{parameters}", json.dumps(body))
        with connection.getresponse() as response:
            assert response.status == 200
            yield response


def long_lines(server, count):
    """Points on a line, whose graph is far more than the sockets hold."""
    return Collection(server, dim=1, k=2).put(
        *({"id": f"{i:0250}", "vector": [i]} for i in range(count)))


def test_writes_meanwhile_leave_no_row_short(server):
    line = long_lines(server, 1500)
    with under_way(line, limit=100, mode="exact") as response:
        line.put(*({"id": f"new {i}", "vector": [i]} for i in range(1500)))
        line.post("points/delete", ids=[f"{i:0250}" for i in range(0, 1500, 100)])
        rows = [json.loads(row) for row in response]
    assert sorted(int(row["id"]) for row in rows) == list(range(1500))
    gone = [row for row in rows if len(row["ids"]) != 100]
    assert gone and all(row["ids"] == [] and int(row["id"]) % 100 == 0 for row in gone)
    for row in rows:
        assert row["distances"] == [abs(int(id) - int(row["id"])) for id in row["ids"]]


def test_a_graph_that_breaks_off_does_not_look_whole(server):
    line = long_lines(server, 1500)
    with under_way(line, limit=100) as response:
        server.delete(line.path)
        with pytest.raises(http.client.IncompleteRead) as cut:
            response.read()
    assert not re.search(rb"[^ ]}\n$", cut.value.partial)


@pytest.mark.parametrize("parameters", ["", "?format=npz"])
def test_others_get_through_and_the_work_stops_with_the_client(serve, parameters):
    server = serve("--threads", 1, "--drain-timeout", 1000)
    # Each query reads every sketch, so that the whole graph would take longer than any test may.
    slow = Collection(server, dim=1, k=256).load(np.arange(100000)[:, None])
    with under_way(slow, parameters, mode="estimate", recall=1):
        assert slow.nearest(id=5, limit=1, mode="exact") == [("4", 1)]
    server.stop()  # which waits for the requests in flight
    assert "cutting off" not in server.log


@pytest.mark.parametrize("route, body, start", [
    ("graph", {"limit": 0}, "limit: expected"),
    ("graph", {"vector": [1]}, "vector: unknown field"),
    ("graph", {"max_distance": -1}, "max_distance: expected"),
    ("graph", {"recall": 2}, "recall: expected"),
    ("graph", {"filter": {"key": "a"}}, "filter"),
    ("graph?format=csv", {}, "?format: expected ndjson or npz"),
    ("graph?limit=3", {}, "?limit: "),
])
def test_a_bad_request_names_its_fault(points, route, body, start):
    status, _, message = points.refusal("POST", f"/{route}", body)
    assert status == 400 and message.startswith(start), message


def test_the_command_writes_either_format(points, tmp_path):
    def run(*arguments, **options):
        return points.client.cli("graph", points.name, "--mode", "exact", *arguments, **options)
    assert graph_rows(run("--limit", 3).stdout) == expected_rows(ROWS, 3)
    assert run(tmp_path / "near.npz", "--max-distance", 9).stderr == ""
    assert csr_rows(np.load(tmp_path / "near.npz")) == expected_rows(ROWS, None, within=9)
    run(tmp_path / "none.ndjson", "--filter", '{"has_id": []}')
    assert (tmp_path / "none.ndjson").read_text() == ""
    assert "not .csv" in run(tmp_path / "graph.csv", expect=2).stderr
    assert "--filter: " in run("--filter", "{", expect=2).stderr
    assert "recall: expected" in run(tmp_path / "bad.npz", "--recall", 7, expect=1).stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["near.npz", "none.ndjson"]


@pytest.mark.parametrize("file", ["graph.npz", "graph.ndjson"])
def test_the_command_shows_its_progress_on_a_terminal(module_server, tmp_path, file):
    slow = Collection(module_server, dim=1, k=256).load(np.arange(30000)[:, None])
    terminal, stderr = os.openpty()
    with open(terminal, "rb", 0) as screen, subprocess.Popen(
            [BINARY, "graph", slow.name, tmp_path / file, "--mode", "estimate", "--recall", "1",
             "--url", module_server.url], stderr=stderr, env=environment()) as command:
        os.close(stderr)
        shown = b""
        while len(set(re.findall(rb"%  (\d+) of 30000 points", shown))) < 3:
            shown += screen.read(1000)
        module_server.delete(slow.path)
        assert command.wait(TIMEOUT) == 1
    assert not list(tmp_path.iterdir())
