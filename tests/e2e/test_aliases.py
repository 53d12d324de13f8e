"""Aliases: other names for collections."""

import threading
from concurrent.futures import ThreadPoolExecutor

from collection import Collection, refusal
from harness import cli, wait_until

ALIAS, LIVE = "/v1/aliases/live", "/v1/collections/live"


def point_to(server, collection):
    assert server.put(ALIAS, {"collection": collection.name}) == {
        "alias": "live", "collection": collection.name}


def test_an_alias_works_wherever_a_name_does(server, tmp_path):
    films = Collection(server, dim=1, k=8)
    point_to(server, films)
    live = films.through(server)
    live.path = LIVE
    live.put_rows([[0], [1], [5]]).add(2, vector=[1])
    assert server.post(LIVE + "/import?create", "id,x\nnew,9\n")["imported"] == 1
    assert server.delete(live.point_path(0)) == {"deleted": 1}
    assert live.resize(k=16) == films.describe() and films.describe()["k"] == 16
    assert server.put(LIVE, {"dim": 1, "k": 16}, expect=200)["name"] == films.name
    for each in films, live:
        assert each.nearest(id=1, mode="exact") == [("2", 5), ("new", 8)]
        assert each.listed() == each.post("matrix")["ids"] == ["1", "2", "new"]
        assert len(server.request("POST", each.path + "/graph").body.splitlines()) == 3
    assert live.export() == films.export()
    (tmp_path / "export.ndjson").write_text(server.cli("export", "live").stdout)
    assert live.post("points/delete", ids=["new"]) == {"deleted": 1}
    server.cli("load", "live", tmp_path / "export.ndjson")
    assert "new" in server.cli("query", "live", "--id", 1).stdout
    assert [each["name"] for each in server.get("/v1/collections")["collections"]] == [films.name]
    assert "live" not in server.request("GET", "/metrics").text


def test_nothing_is_lost_or_hidden_by_surprise(server):
    films, other = Collection(server, dim=1).put_rows([[0]]), Collection(server, dim=1)
    point_to(server, films)
    for method, path, body, status, words in [
            ("DELETE", LIVE, None, 409, f'is an alias of collection "{films.name}"'),
            ("DELETE", films.path, None, 409, 'has the alias "live"'),
            ("PUT", LIVE, {"dim": 2}, 409, "exists with dim 1"),
            ("PUT", f"/v1/aliases/{other.name}", {"collection": "live"}, 409, "of a collection"),
            ("DELETE", f"/v1/aliases/{other.name}", None, 404, "there is no alias"),
            ("PUT", ALIAS, {"collection": "absent"}, 404, 'no collection "absent"'),
            ("PUT", ALIAS, {"collection": "a/b"}, 400, "collection: collection name"),
            ("PUT", ALIAS, {"collection": 1}, 400, "collection: expected a string"),
            ("PUT", ALIAS, {}, 400, '"collection" is missing'),
            ("PUT", "/v1/aliases/.a", {"collection": "live"}, 400, "not starting with")]:
        found = refusal(server, method, path, body)
        assert found[0] == status and words in found[2], found
    assert server.get(LIVE)["count"] == 1

    # An alias of an alias stays behind when that one moves on.
    server.put("/v1/aliases/before", {"collection": "live"})
    point_to(server, other)
    assert server.get("/v1/aliases")["aliases"] == [{"alias": "before", "collection": films.name},
                                                    {"alias": "live", "collection": other.name}]
    assert server.delete(ALIAS) == {"deleted": 1} and other.listed() == []
    server.get(LIVE, expect=404)
    server.put(LIVE, {"dim": 2}, expect=201)


def test_a_read_only_key_uses_aliases_but_cannot_change_them(serve):
    server = serve("--api-key", "the-key-that-writes", "--read-key", "the-key-that-reads",
                   key="the-key-that-writes")
    point_to(server, Collection(server, dim=1))
    reader = server.client(key="the-key-that-reads")
    assert reader.post(LIVE + "/points/count") == {"count": 0}
    assert len(reader.get("/v1/aliases")["aliases"]) == 1
    reader.put(ALIAS, {"collection": "live"}, expect=403)
    reader.delete(ALIAS, expect=403)


def test_aliases_survive_a_kill_and_a_backup(server, serve, tmp_path):
    films = Collection(server, dim=1)
    point_to(server, films)
    server.cli("backup", tmp_path / "backup")
    cli("restore", tmp_path / "backup", "--data", tmp_path / "restored")
    server.kill()
    cli("check", "--data", server.data)
    server.start()
    for each in server, serve(data=tmp_path / "restored"):
        assert each.get(LIVE)["name"] == films.name


def test_an_import_keeps_to_the_collection_that_it_began_with(server):
    old, new, other = Collection(server, dim=1), Collection(server, dim=1), server.client()
    point_to(server, old)

    def body():
        sent = 0
        while other.get(old.path)["count"] == 0:
            yield "".join(f'{{"id": {sent + i}, "vector": [1]}}\n' for i in range(1000)).encode()
            sent += 1000
        point_to(other, new)
        yield b'{"id": "last", "vector": [2]}\n'
    imported = server.post(LIVE + "/import?format=ndjson", body())["imported"]
    assert old.describe()["count"] == imported and old.get("last") and new.listed() == []


def test_no_query_fails_while_collections_are_replaced_under_it(server):
    def version(number):
        return Collection(server, dim=1, k=2).put_rows([[number]] * 2)
    current, done, seen = version(0), threading.Event(), []
    point_to(server, current)

    def query():
        client = server.client()
        # The long filter keeps a query busy between finding its collection and searching it.
        body = {"vector": [0], "filter": {"must_not": {"has_id": [f"x{i}" for i in range(20000)]}}}
        while not done.is_set():
            first, second = client.post(LIVE + "/query", body)["results"]
            assert first["distance"] == second["distance"]
            seen.append(first["distance"])
    with ThreadPoolExecutor(1) as threads:
        querying = threads.submit(query)
        try:
            for number in range(1, 16):
                old, current = current, version(number)
                point_to(server, current)
                server.delete(old.path)
                wait_until(lambda: querying.done() or number in seen)
        finally:
            done.set()
        querying.result()
    assert seen == sorted(seen)
