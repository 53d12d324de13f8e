"""The recall of fast mode, on images that calibration never saw. The truth is from exact mode."""

import io

import numpy as np
import pytest

from harness import wait_until
from trials import COLLECTION, ask, collection, from_vectors, load, rows_of, sized, true_distances

POINTS, TOLERANCE = sized(16000, 6400), 0.005
TARGETS = sized([0.999, 0.99, 0.9], [0.99])
QUERIES = {1: 1000, 10: 400, 100: 100}  # by limit


def shrunk(images):
    """A quarter of the pixels, which keeps the tests quick."""
    return images.reshape(-1, 28, 28)[:, ::2, ::2].reshape(len(images), -1)


def on_their_side(images):
    return images.reshape(-1, 14, 14).transpose(0, 2, 1).reshape(images.shape)


@pytest.fixture(scope="module")
def points(fashion_mnist):
    return shrunk(fashion_mnist.train[:POINTS])


@pytest.fixture(scope="module")
def queries(fashion_mnist):
    return shrunk(fashion_mnist.test)


@pytest.fixture
def metric():
    return "l1"


@pytest.fixture
def trial(module_server, metric):
    with collection(module_server, 1, dim=196, k=2, metric=metric):
        yield module_server


def recall_of(answers, truths):
    recalls = []
    for answer, truth in zip(answers, truths, strict=True):
        assert len({hit["id"] for hit in answer["results"]}) == len(truth["results"])
        radius = truth["results"][-1]["distance"]
        recalls.append(np.mean([hit["distance"] <= radius for hit in answer["results"]]))
    return np.mean(recalls)


def assert_targets_met(server, queries):
    for limit, count in QUERIES.items():
        origins = from_vectors(queries[:count])
        truths = ask(server, origins, mode="exact", path="summaries", limit=limit)
        for target in TARGETS:
            answers = ask(server, origins, mode="fast", path="cells", limit=limit, recall=target)
            recall = recall_of(answers, truths)
            print(f"limit {limit}, target {target}: recall {recall:.4f}")
            assert {answer["stats"]["path"] for answer in answers} == {"cells"}
            assert recall >= target - TOLERANCE
            assert target > 0.9 or recall < 0.985, "it reads far more than it was asked to"


@pytest.mark.parametrize("metric", ["l1", "l2", "cosine"])
def test_recall_before_and_after_half_the_points_are_replaced(trial, points, queries):
    load(trial, points)
    assert_targets_met(trial, queries)
    trial.put(f"{COLLECTION}/points", {"points": [
        {"id": row, "vector": vector}
        for row, vector in enumerate(on_their_side(points[:POINTS // 2]))]})
    mixed = queries.copy()
    mixed[::2] = on_their_side(queries[::2])
    assert_targets_met(trial, mixed)


@pytest.mark.parametrize("metric", ["l1", "l2"])
def test_recall_after_loading_in_sorted_order(trial, points, queries):
    """The last parts are too small to have the cells learned again, so they are split."""
    ascending = points[np.argsort(points.sum(axis=1, dtype=int))]
    for number, part in enumerate(np.split(ascending, [POINTS * i // 10 for i in (7, 8, 9)])):
        file = io.BytesIO()
        np.save(file, part)
        trial.post(f"{COLLECTION}/import?id_prefix={number}-", file.getvalue())
        ask(trial, from_vectors(queries[:1]), mode="fast", path="cells")
    assert_targets_met(trial, queries)


@pytest.mark.parametrize("metric", ["l1", "cosine"])
def test_recall_within_filters(trial, points, queries, fashion_mnist):
    trial.put(f"{COLLECTION}/points", {"points": [
        {"id": row, "vector": vector, "payload": {"label": label, "rank": row % 100}}
        for row, (vector, label) in enumerate(zip(points, fashion_mnist.train_labels))]})

    def of_label(label):
        return [{"key": "label", "match": {"value": label}}]

    filters = [
        (lambda label: {"must": [{"key": "rank", "range": {"lt": 70}}]}, 0.95, 1),
        (lambda label: {"must": [{"key": "rank", "range": {"lt": 1}}]}, 0, 0),
        (lambda label: {"must_not": of_label((label + 5) % 10)}, 0.7, 1),
        (lambda label: {"must_not": of_label(label)}, 0, 0.4),
        (lambda label: {"must": of_label((label + 5) % 10)}, 0, 0.4)]
    for make, least, most in filters:
        origins = [{"vector": vector, "filter": make(label)}
                   for vector, label in zip(queries[:400].tolist(), fashion_mnist.test_labels)]
        answers = ask(trial, origins, mode="fast", path="cells")
        assert recall_of(answers, ask(trial, origins, mode="exact")) >= 0.99 - TOLERANCE
        assert least <= np.mean([answer["stats"]["path"] == "cells" for answer in answers]) <= most


@pytest.mark.parametrize("metric", ["l1", "cosine"])
def test_the_audit_shows_that_the_queries_have_changed_and_makes_up_for_it(serve, metric):
    """A stored point's neighbours are all in its own cluster, and a stranger's are anywhere."""
    server, rng = serve(), np.random.default_rng(1)
    centres = rng.normal(size=(POINTS // 20, 32))
    strangers = from_vectors(rng.normal(size=(2400, 32)).round(2))
    with collection(server, 1, dim=32, k=2, metric=metric):
        load(server, (centres.repeat(20, axis=0) + 0.1 * rng.normal(size=(POINTS, 32))).astype("f"))
        ask(server, [{"id": 0}], mode="fast", path="cells")
        last = strangers[2000:]
        truths = ask(server, last, mode="exact", path="summaries")
        reported = []
        for origin in strangers[:2000]:
            ask(server, [origin], mode="fast")
            if len(reported) < 300:
                reported.append(wait_until(lambda: server.get(COLLECTION)["index"].get("audit")))
        assert min(audit["recall"] for audit in reported) < 0.95
        answers = ask(server, last, mode="fast")
        assert {answer["stats"]["path"] for answer in answers} == {"cells"}
        assert recall_of(answers, truths) >= 0.99 - TOLERANCE


def test_the_audit_finds_the_true_recall_under_cosine(serve):
    """The first query after a start is always audited. Neither the points nor the queries are near
    norm 1, so an audit that forgot to scale either would find other neighbours or distances."""
    server, rng, limit = serve(), np.random.default_rng(2), 100
    vectors = rng.normal(size=(6404, 32)) * 10 ** rng.uniform(-6, 6, (6404, 1))
    queries, points = np.split(vectors.astype(np.float32), [4])
    recalls = []
    with collection(server, 1, dim=32, k=2, metric="cosine"):
        load(server, points)
        for origin, truth in zip(from_vectors(queries), true_distances(queries, points, "cosine")):
            server.restart()
            answer, = ask(server, [origin], mode="fast", path="cells", limit=limit, recall=0.8)
            recalls.append(np.isin(rows_of(answer), np.argsort(truth)[:limit]).mean())
            audit = wait_until(lambda: server.get(COLLECTION)["index"].get("audit"))
            assert audit == {"queries": 1, "recall": pytest.approx(recalls[-1])}
    print(recalls)
    assert min(recalls) < 1
