"""The guides' figures for cosine. tests/import/test_uses.py has those for l1, by the same methods.

The searches are exact, so only ties between neighbours could move a figure."""

import collections
import gzip
import json
import random
import re

import pandas as pd
import pytest
import taxicab
from harness import ROOT, SANITIZE
from sklearn.feature_extraction.text import TfidfVectorizer

pytestmark = pytest.mark.skipif(bool(SANITIZE),
                                reason="under a sanitizer, other tests run this code on less data")

# Naming the path waits for its index, without which a first batch would measure every point.
EXACT = {"mode": "exact", "path": "postings"}


def figure(guide, pattern):
    text = " ".join((ROOT / "docs" / "guides" / f"{guide}.md").read_text().split())
    return int(re.search(pattern, text)[1].replace(",", ""))


@pytest.mark.parametrize("weighted, row", [(False, "word counts"), (True, "TF-IDF")])
def test_reuters_topics_by_a_vote_of_ten(server, datasets, weighted, row):
    train, test = ([json.loads(line) for line in gzip.decompress(
        (datasets / f"reuters-r8-{part}.jsonl.gz").read_bytes()).splitlines()]
        for part in ("train", "test"))
    known, new = ([story["text"] for story in part] for part in (train, test))
    if weighted:
        weights = TfidfVectorizer(sublinear_tf=True)
        known, new = weights.fit_transform(known), weights.transform(new)
    with taxicab.Client(server.url) as client:
        _, ids = client.load("news", known, metric="cosine", k=2).kneighbors(new, 10, **EXACT)
    votes = (collections.Counter(train[id]["payload"]["topic"] for id in near) for near in ids)
    right = sum(vote.most_common(1)[0][0] == story["payload"]["topic"]
                for vote, story in zip(votes, test))
    assert right == figure("documents", rf"\| cosine, of {row}[^|]*\| ([\d,]+)")


def test_movielens_recommendations(server, datasets):
    ratings = pd.read_csv(datasets / "movielens-ratings.csv")
    seen = ratings.groupby("userId").movieId.agg(set)
    liked = ratings[ratings.rating >= 4].groupby("userId", sort=False).movieId.agg(list)
    draw = random.Random(1)
    held_out = {user: films.pop(draw.randrange(len(films)))
                for user, films in liked.items() if len(films) > 1}
    kept = ratings[ratings.userId.map(held_out) != ratings.movieId]
    with taxicab.Client(server.url) as client:
        films = client.load("films", kept, id="movieId", feature="userId", value="rating",
                            metric="cosine", k=2)
        answers = films.query_batch(
            {"like": liked[user], **EXACT,
             "filter": {"must_not": [{"has_id": sorted(seen[user] - {film})}]}}
            for user, film in held_out.items())
    found = sum(film in [hit.id for hit in hits] for film, hits in zip(held_out.values(), answers))
    assert len(held_out) == 668 and found == figure("recommendations", r"with cosine \| (\d+)")
