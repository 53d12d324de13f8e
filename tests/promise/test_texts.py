"""The recall promise on text, against word shares counted and compared in Python."""

import collections
import gzip
import json
import re

import numpy as np
import pytest
from scipy.sparse import csr_matrix

from trials import COLLECTION, SKETCH_PATHS, Score, ask, collection, sized


def word_shares(texts):
    """A row for each text, which must be ASCII."""
    columns, shares, indices, starts = {}, [], [], [0]
    for text in texts:
        assert text.isascii()
        counts = collections.Counter(re.findall("[a-z0-9]+", text.lower()))
        total = sum(counts.values())
        shares += [count / total for count in counts.values()]
        indices += [columns.setdefault(word, len(columns)) for word in counts]
        starts.append(len(indices))
    return csr_matrix((shares, indices, starts))


def text_distances(queries, texts):
    shares = word_shares(queries + texts)
    stored = shares[len(queries):]
    repeated = np.zeros(len(texts), int)
    return np.array([abs(stored - shares[query][repeated]).sum(axis=1).A1
                     for query in range(len(queries))])


def assert_promise_on_text(server, texts, queries, seeds):
    distances = text_distances(queries, texts)
    body = json.dumps({"points": [{"id": row, "text": text} for row, text in enumerate(texts)]})
    origins = [{"text": text} for text in queries]
    scores = collections.defaultdict(Score)
    for seed in seeds:
        with collection(server, seed, type="text"):
            server.put(f"{COLLECTION}/points", body)
            for path in SKETCH_PATHS:
                scores[path].add(ask(server, origins, path=path), distances)
            scores["default"].add(ask(server, origins), distances)
            scores["exact"].add(ask(server, origins, mode="exact"), distances)
    for path in SKETCH_PATHS:
        scores[path].assert_kept(0.99, path, rescored_below=0.25)
        assert scores[path].recall >= 0.99
    assert scores["default"].recall >= 0.99
    assert scores["exact"].recall == 1


def test_synthetic_topics(module_server):
    """Words follow Zipf's law, half in an order that all share and half in their topic's."""
    rng = np.random.default_rng(1)
    vocabulary, count, queries = 5000, 2000, sized(50, 20)
    topics = [rng.permutation(vocabulary) for _ in range(20)]

    def story():
        ranks = rng.zipf(1.3, rng.integers(20, 200)) % vocabulary
        words = np.where(rng.random(len(ranks)) < 0.5, ranks, topics[rng.integers(20)][ranks])
        return " ".join(f"W{word}" for word in words)

    stories = [story() for _ in range(count + queries)]
    assert_promise_on_text(module_server, stories[:count], stories[count:], range(sized(6, 1)))


@pytest.fixture
def reuters(datasets):
    def read(part):
        with gzip.open(datasets / f"reuters-r8-{part}.jsonl.gz", "rt") as lines:
            return [json.loads(line)["text"] for line in lines]
    return read("train"), read("test")


def test_reuters(module_server, reuters):
    train, test = reuters
    assert_promise_on_text(module_server, train, test[::sized(25, 100)], range(sized(4, 1)))
