"""Real files, loaded as a newcomer would, give good answers."""

import collections
import csv
import gzip
import json
import random

import pytest
from harness import SANITIZE

pytestmark = pytest.mark.skipif(bool(SANITIZE),
                                reason="under a sanitizer, other tests run this code on less data")


def neighbours(server, name, queries):
    for start in range(0, len(queries), 500):
        batch = {"queries": queries[start:start + 500]}
        for answer in server.post(f"/v1/collections/{name}/query/batch", batch)["responses"]:
            yield answer["results"]


def test_reuters_topics_by_a_vote_of_ten(server, datasets):
    server.cli("load", "news", datasets / "reuters-r8-train.jsonl.gz", "--seed", 1)
    with gzip.open(datasets / "reuters-r8-test.jsonl.gz") as lines:
        stories = [json.loads(line) for line in lines]
    right = 0
    for story, hits in zip(stories, neighbours(server, "news", [{"text": story["text"]}
                                                                for story in stories])):
        votes = collections.Counter(hit["payload"]["topic"] for hit in hits)
        right += votes.most_common(1)[0][0] == story["payload"]["topic"]
    print(f"{right} of {len(stories)} topics are right")
    assert len(stories) == 2189 and right / len(stories) >= 0.94


def test_movielens_recommendations_beat_popularity(server, datasets, tmp_path):
    with open(datasets / "movielens-ratings.csv") as file:
        header, *ratings = csv.reader(file)
    liked, seen = collections.defaultdict(list), collections.defaultdict(set)
    for user, film, rating in ratings:
        seen[user].add(film)
        if float(rating) >= 4:
            liked[user].append(film)
    draw = random.Random(1)
    held_out = {user: films.pop(draw.randrange(len(films)))
                for user, films in liked.items() if len(films) > 1}
    kept = [row for row in ratings if held_out.get(row[0]) != row[1]]
    (tmp_path / "ratings.csv").write_text("".join(",".join(row) + "\n" for row in [header, *kept]))
    server.cli("load", "films", tmp_path / "ratings.csv", "--seed", 1,
               "--payload", datasets / "movielens-movies.csv")
    assert server.get("/v1/collections/films/points/1")["payload"]["title"] == "Toy Story"

    popular = [film for film, _ in collections.Counter(row[1] for row in kept).most_common()]
    queries, by_popularity = [], 0
    for user, film in held_out.items():
        known = seen[user] - {film}
        by_popularity += film in [other for other in popular[:len(known) + 10]
                                  if other not in known][:10]
        queries.append({"like": liked[user], "filter": {"must_not": [{"has_id": sorted(known)}]}})
    by_likes = sum(film in [hit["id"] for hit in hits]
                   for film, hits in zip(held_out.values(), neighbours(server, "films", queries)))
    print(f"of {len(held_out)} users: like {by_likes}, popularity {by_popularity}")
    assert by_likes >= 1.5 * by_popularity > 0
