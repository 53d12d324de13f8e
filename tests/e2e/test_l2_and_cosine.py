"""The routes under l2 and cosine, against SciPy's distances."""

import io
import json

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from answers import graph_rows, load_npz
from collection import Collection
from harness import cli

COUNT, DIM = 120, 24
WORDS = [f"w{chr(ord('a') + i)}" for i in range(DIM)]
IDS = [str(i) for i in range(COUNT)]
ODD = {"key": "odd", "match": {"value": 1}}


def close(expected):
    """A normalised vector is rounded to float32."""
    return pytest.approx(expected, rel=2e-6, abs=2e-7)


class Space:
    """A collection of counts, in the form that its type takes, and the same in `rows`."""

    def __init__(self, client, type, **settings):
        rng = np.random.default_rng(1)
        self.rows = (rng.integers(1, 9, (COUNT, DIM)) * (rng.random((COUNT, DIM)) < 0.5)) * 1.0
        self.rows *= 1 if type == "text" else rng.choice([-1, 1], self.rows.shape)
        self.points = Collection(client, type=type, dim=DIM if type == "dense" else None,
                                 **{"k": 128, **settings})
        self.settings = self.points.created
        self.points.put(*({"id": i, **self.content(row), "payload": {"odd": i % 2}}
                          for i, row in enumerate(self.rows)))

    def content(self, row):
        if self.settings["type"] == "text":
            return {"text": " ".join(np.repeat(WORDS, row.astype(int)))}
        if self.settings["type"] == "sparse":
            return {"vector": {"indices": row.nonzero()[0] * 1000, "values": row[row != 0]}}
        return {"vector": row}

    def scaled(self):
        norms = np.linalg.norm(self.rows, axis=1, keepdims=True)
        return self.rows / norms if self.settings["normalize"] else self.rows

    def distances(self, origins):
        """From vectors that are scaled already to every point."""
        metric = {"l2": "euclidean", "cosine": "cosine"}[self.settings["metric"]]
        return cdist(np.atleast_2d(origins), self.scaled(), metric)

    def check(self, hits, origin, among=range(COUNT), ranks=slice(10)):
        """The hits have their true distances, and those are the least. Ties may fall either way."""
        truth = self.distances(origin)[0]
        assert len(dict(hits)) == len(hits) and {int(id) for id, _ in hits} <= set(among)
        assert [distance for _, distance in hits] == close([truth[int(id)] for id, _ in hits])
        assert [distance for _, distance in hits] == close(np.sort(truth[list(among)])[ranks])

    def estimates(self):
        return self.points.npy(ids=IDS)


KINDS = [("dense", {"metric": "l2"}),
         ("dense", {"metric": "l2", "normalize": True, "projection": "sparse"}),
         ("dense", {"metric": "cosine"}),
         ("sparse", {"metric": "l2", "projection": "sparse"}),
         ("sparse", {"metric": "cosine"}),
         ("text", {"metric": "l2"}),
         ("text", {"metric": "cosine", "projection": "sparse"})]


@pytest.fixture(params=KINDS, ids=lambda kind: "-".join([kind[0], *map(str, kind[1].values())]))
def space(module_server, request):
    return Space(module_server, request.param[0], **request.param[1])


def but(*left_out):
    return [i for i in range(COUNT) if i not in left_out]


@pytest.mark.parametrize("search", [{"mode": "exact"}, {"recall": 0.999999}, {"mode": "fast"}],
                         ids=str)
def test_queries(space, search):
    points, scaled = space.points, space.scaled()
    query = {**space.content(space.rows[0]), **search}
    space.check(points.nearest(**query), scaled[0])
    assert points.nearest(**query)[0] == ("0", 0)
    space.check(points.nearest(**query, filter=ODD), scaled[0], range(1, COUNT, 2))
    space.check(points.nearest(**query, offset=7, limit=5), scaled[0], ranks=slice(7, 12))
    radius = np.sort(space.distances(scaled[0])[0])[20:22].mean()
    space.check(points.nearest(**query, max_distance=radius, limit=99), scaled[0], ranks=slice(21))
    grouped = points.nearest(**query, group_by="odd", group_size=3)
    for odd in 0, 1:
        space.check([hit for hit in grouped if int(hit[0]) % 2 == odd], scaled[0],
                    range(odd, COUNT, 2), slice(3))

    space.check(points.nearest(id=1, **search), scaled[1], but(1))
    space.check(points.nearest(like=[1, 2], **search), scaled[1:3].mean(0), but(1, 2))
    space.check(points.nearest(like=[1, 2], unlike=[3], **search),
                2 * scaled[1:3].mean(0) - scaled[3], but(1, 2, 3))
    answers = points.post("query/batch", queries=[{"id": i, **search} for i in range(5)])
    for i, answer in enumerate(answers["responses"]):
        space.check([(hit["id"], hit["distance"]) for hit in answer["results"]], scaled[i], but(i))


def test_every_path_finds_the_neighbours_and_the_codes_are_passed_over(space):
    for path in "codes", "sketches", "postings", "vectors", "summaries", "grid":
        answer = space.points.post("query", id=0, path=path, recall=0.999999)
        assert answer["stats"]["path"] != "codes"
        space.check([(hit["id"], hit["distance"]) for hit in answer["results"]], space.scaled()[0],
                    but(0))


def test_a_radius_that_is_a_reported_distance_includes_its_point(space):
    for mode in "exact", "estimate":
        hits = space.points.nearest(id=0, mode=mode, recall=1, limit=30)
        for hit in hits:
            assert hit in space.points.nearest(id=0, mode=mode, recall=1, limit=30,
                                               max_distance=hit[1])


def test_every_route_gives_the_same_estimate_of_the_reported_distance(space):
    points, truth, estimates = space.points, space.distances(space.scaled()), space.estimates()
    answer = points.post("query", id=0, mode="estimate", limit=COUNT, confidence=1 - 1e-6)
    pair = points.post("distance", a={"id": 0}, b=space.content(space.rows[1]))
    for each in answer, pair, points.post("matrix", ids=[0]), space.settings:
        assert each["estimator"] == "mean"
        assert each.get("bounded_tails", False) == (space.settings["projection"] == "sparse")
    assert (pair["distance"], pair["estimate"]) == (close(truth[0, 1]), close(estimates[0, 1]))
    assert len(answer["results"]) == COUNT - 1
    for hit in answer["results"]:
        assert hit["distance"] == close(estimates[0, int(hit["id"])])
        assert hit["interval"][0] < truth[0, int(hit["id"])] < hit["interval"][1]
    assert points.npy(ids=IDS, mode="exact") == close(truth)


def test_a_graph(space):
    def graph(**body):
        return graph_rows(space.points.client.request("POST", f"{space.points.path}/graph",
                                                      {"limit": 10, **body}).text)
    exact, estimated, estimates = graph(mode="exact"), graph(mode="estimate"), space.estimates()
    assert len(exact) == len(estimated) == COUNT
    for i, origin in enumerate(space.scaled()):
        space.check(exact[str(i)], origin, but(i))
        assert [distance for _, distance in estimated[str(i)]] == close(np.sort(estimates[i])[1:11])


def test_increments_and_resizing_leave_what_a_new_collection_has(space):
    points = space.points
    for i in range(10):
        points.add(i, **space.content(space.rows[i + 10]))
        space.rows[i] += space.rows[i + 10]
    space.check(points.nearest(id=0, mode="exact"), space.scaled()[0], but(0))
    settings = points.export()[0]["collection"]
    for change in {"k": 128}, {"epsilon": 0.06}, {"k": 16}:
        k = points.resize(**change)["k"]
        fresh = Collection(points.client, **{**settings, "k": k})
        fresh.put(*({"id": i, **space.content(row)} for i, row in enumerate(space.rows)))
        np.testing.assert_allclose(space.estimates(), fresh.npy(ids=IDS), rtol=1e-5)
        assert k == points.client.post("/v1/plan", {
            "metric": settings["metric"], "projection": settings["projection"], **change})["k"]


@pytest.mark.parametrize("keep", [True, False])
@pytest.mark.parametrize("type, settings", KINDS, ids=str)
def test_an_export_makes_the_same_collection(module_server, type, settings, keep):
    space = Space(module_server, type, keep_vectors=keep, **settings)
    export = module_server.request("GET", f"{space.points.path}/export").body
    copy = f"{space.points.path}-copy"
    module_server.post(f"{copy}/import?create", export)
    assert module_server.request("GET", f"{copy}/export").body == export
    module_server.put(copy, json.loads(export.splitlines()[0])["collection"], expect=200)
    query = space.content(space.rows[0])
    assert module_server.post(f"{copy}/query", query)["results"] == space.points.results(**query)


@pytest.mark.parametrize("kind", [{"dim": 3}, {"type": "sparse"}])
def test_directions_that_cancel_leave_no_rounding_to_search_by(module_server, kind):
    rows = [[1, 2, 3], *([-scale, -2 * scale, -3 * scale] for scale in range(1, 30)), [1, 0, 0]]
    points = Collection(module_server, metric="cosine", **kind).put(*(
        {"id": i, "vector": row if "dim" in kind else {"indices": [0, 1, 2], "values": row}}
        for i, row in enumerate(rows)))
    assert [points.ids(like=[0, i]) for i in range(1, 30)] == [[]] * 29
    assert points.ids(like=[0, 1, 2, 3, 30], limit=1) == ["10"], "the first of the ties"


@pytest.mark.parametrize("metric", ["l2", "cosine"])
def test_a_batch_from_an_array(module_server, metric):
    space, file = Space(module_server, "dense", metric=metric), io.BytesIO()
    np.save(file, space.rows[:5])
    found = load_npz(module_server.request(
        "POST", f"{space.points.path}/query/batch?format=npz&mode=exact", file.getvalue()))
    for i in range(5):
        space.check(list(zip(found["ids"][i], found["distances"][i])), space.scaled()[i])


@pytest.mark.parametrize("keep", [True, False])
def test_a_zero_vector_is_an_empty_point_under_cosine(module_server, keep):
    points = Collection(module_server, dim=2, metric="cosine", keep_vectors=keep)
    points.put_rows([[0, 0], [3, 0], [-1, 0], [0, 0]])
    assert points.listed() == ["0", "1", "2", "3"] and points.ids(vector=[1, 0]) == ["1", "2"]
    assert points.ids(vector=[0, 0]) == points.ids(id=0) == []
    assert points.ids(like=[0, 1]) == ["2"]
    for other in {"id": 1}, {"id": 3}, {"vector": [0, 0]}:
        assert points.post("distance", a={"id": 0}, b=other)["distance"] == 1
    for mode in ["estimate", "exact"] if keep else ["estimate"]:
        assert points.npy(mode=mode)[0].tolist() == [0, 1, 1, 1]
    assert points.add(0, vector=[2, 0])["updated"] == 1
    assert points.nearest(id=1, limit=1) == [("0", close(0))]


def test_a_zero_vector_is_a_point_like_any_other_under_l2(module_server):
    points = Collection(module_server, dim=2, metric="l2").put_rows([[0, 0], [3, 4]])
    assert points.nearest(vector=[0, 0]) == [("0", 0), ("1", 5)]


def test_opposite_points_have_no_mean_direction(module_server):
    points = Collection(module_server, dim=2, metric="cosine").put_rows([[2, 0], [-5, 0], [1, 1]])
    assert points.nearest(id=0) == [("2", close(1 - 0.5**0.5)), ("1", 2)]
    assert points.ids(like=[0, 1]) == []


def test_without_originals_only_what_needs_a_norm_is_refused(module_server):
    plain, normalised, cosine = (
        Collection(module_server, dim=2, keep_vectors=False, **settings).put_rows(
            [[1, 2], [3, 0], [2, 1], [4, 2]])
        for settings in [{"metric": "l2"}, {"metric": "l2", "normalize": True},
                         {"metric": "cosine"}])
    assert plain.nearest(like=[0, 1], limit=1) == [("2", pytest.approx(0, abs=1e-6))]
    plain.add(0, vector=[3, 0])
    assert plain.nearest(id=0, limit=1) == [("3", pytest.approx(0, abs=1e-6))]
    assert sorted(normalised.ids(like=[0, 1])) == ["2", "3"] and cosine.ids(like=[2])[0] == "3"
    for points, route, body in [
            (cosine, "/query", {"like": [0, 1]}), (cosine, "/query", {"like": [0], "unlike": [1]}),
            *((points, "/points/update", {"updates": [{"id": 0, "add": {"vector": [1, 1]}}]})
              for points in (normalised, cosine))]:
        status, code, message = points.refusal("POST", route, body)
        assert (status, code) == (400, "needs_vectors") and "keep_vectors: true" in message


@pytest.mark.parametrize("metric, estimator, message", [
    ("l1", "mean", '"mean" is for l2 and cosine; for l1, use "gm", "median" or "mle"'),
    ("l2", "gm", '"gm" is for l1; for l2, use "mean"'),
    ("cosine", "mle", '"mle" is for l1; for cosine, use "mean"')])
def test_an_estimator_of_another_metric_is_refused(module_server, metric, estimator, message):
    points = Collection(module_server, dim=1, metric=metric).put_rows([[1], [2]])
    for route, body in [("/query", {"id": 0}), ("/matrix", {}), ("/graph", {}),
                        ("/distance", {"a": {"id": 0}, "b": {"id": 1}})]:
        assert points.refusal("POST", route, {**body, "estimator": estimator}) == (
            400, "invalid_request", f"estimator: {message}")
    assert message in module_server.cli("query", points.name, "--id", 0, "--estimator", estimator,
                                        expect=1).stderr


def test_the_metric_and_the_projection_are_fixed(module_server):
    points = Collection(module_server, dim=1, metric="l2", projection="sparse")
    assert points.created["bound"] == "lemma"
    for settings, difference in [
            ({}, 'metric "l2", but the request means metric "l1"'),
            ({"metric": "l2"}, 'projection "sparse", but the request means projection "normal"')]:
        assert points.refusal("PUT", "", {"dim": 1, **settings}) == (
            409, "conflict", f'collection "{points.name}" exists with {difference}')
    for change, start in [({"metric": "cosine"}, "metric: this is fixed"),
                          ({"projection": "normal"}, "projection: this is fixed"),
                          ({"bound": "exact"}, 'bound: the projection "sparse" has no exact')]:
        assert points.refusal("PATCH", "", change)[2].startswith(start)
    assert points.describe() == points.created


@pytest.mark.parametrize("made, into", [("cauchy", "normal"), ("normal", "cauchy"),
                                        ("normal", "sparse")])
def test_a_sketch_of_another_projection_is_refused(module_server, made, into):
    source, target = (Collection(module_server, dim=1, keep_vectors=False, projection=projection,
                                 metric="l1" if projection == "cauchy" else "l2")
                      for projection in (made, into))
    point = {"id": "a", "sketch": source.put_rows([[1]]).export()[0]["sketch"]}
    status, code, message = target.refusal("PUT", "/points", {"points": [point]})
    assert (status, code) == (400, "invalid_vector")
    assert f"made with projection {made}" in message and message.endswith(f"projection {into}")
    assert source.put(point).nearest(id=0) == [("a", 0)]


def test_a_restart_and_a_backup_keep_the_answers(serve, tmp_path):
    server = serve()
    spaces = [Space(server, type, **settings) for type, settings in KINDS]
    for space in spaces:
        space.points.add(0, **space.content(space.rows[1]))

    def answers(client):
        return [(points.describe(), points.results(id=0, mode="exact", with_estimate=True))
                for points in (space.points.through(client) for space in spaces)]
    before = answers(server)
    server.cli("backup", tmp_path / "backup")
    cli("restore", tmp_path / "backup", "--data", tmp_path / "restored")
    server.stop()
    cli("check", "--data", server.data)
    server.start()
    assert answers(server) == answers(serve(data=tmp_path / "restored")) == before
