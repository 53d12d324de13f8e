"""What a release wrote opens whole, and what it cannot read rightly it refuses.

If this fails, users' data would break too: change the code, and not what is expected."""

import json

import numpy as np
import pytest

from harness import cli, wait_until

WORDS = ["oil", "Zorbo™", "İzmir", "canʼt", "10²", "1½", "北京大学", "Straße", "rose"]
SETTINGS = {f"{kind}-{keep}": {"type": kind, "dim": 6 if kind == "dense" else None, "k": 64,
                               "keep_vectors": keep}
            for kind in ("dense", "sparse", "text") for keep in (True, False)}


def content(name, rng):
    if name.startswith("dense"):
        return {"vector": rng.random(6).tolist()}
    words = rng.choice(WORDS, 5).tolist()
    return {"text": " ".join(words)} if name.startswith("text") else {
        "features": {word: rng.random() for word in words}}


def fill(server):
    rng = np.random.default_rng(1)
    for name, settings in SETTINGS.items():
        path = f"/v1/collections/{name}"
        server.put(path, settings)
        server.put(f"{path}/points", {"points": [
            {"id": i, **content(name, rng), "payload": {"n": i}} for i in range(300)]})
        server.post(f"{path}/points/delete", {"ids": list(range(0, 300, 7))})
        increment(server, name)
        server.patch(path, {"k": 96 if settings["keep_vectors"] else 32})
        wait_until(lambda: "resize" not in server.get(path))


def increment(server, name):
    rng = np.random.default_rng(2)
    updates = [{"id": i % 20, "add": content(name, rng)} for i in range(50)]
    assert server.post(f"/v1/collections/{name}/points/update", {"updates": updates},
                       headers={"Idempotency-Key": "once"}) == {"updated": 50}


def contents(server):
    """All that a collection holds and finds. Of its settings, those that every release has."""
    found, rng = {}, np.random.default_rng(3)
    for name, settings in SETTINGS.items():
        path = f"/v1/collections/{name}"
        rows = list(map(json.loads, server.request("GET", f"{path}/export").body.splitlines()))
        assert rows[0]["collection"].pop("tokenizer", 1) == 1
        mode = "exact" if settings["keep_vectors"] else "estimate"
        found[name] = rows, [server.post(f"{path}/query", {**content(name, rng), "mode": mode})[
            "results"] for _ in range(5)]
    return found


def upgraded(server, serve):
    server.stop()
    cli("check", "--data", server.data)
    return serve(data=server.data)


def test_its_store_and_its_backup_open_whole(release, serve, tmp_path):
    old = serve(binary=release)
    fill(old)
    expected = contents(old)
    old.cli("backup", tmp_path / "backup")
    cli("restore", tmp_path / "backup", "--data", tmp_path / "restored")
    for server in upgraded(old, serve), serve(data=tmp_path / "restored"):
        for name, settings in SETTINGS.items():
            increment(server, name)
            k = server.get(f"/v1/collections/{name}")["k"]
            server.put(f"/v1/collections/{name}", {**settings, "k": k}, expect=200)
        assert contents(server) == expected


def test_its_exports_load_whole(release, serve, tmp_path):
    old, loaded, put = serve(binary=release), serve(), serve()
    fill(old)
    for name in SETTINGS:
        file = tmp_path / name
        old.cli("export", name, file, binary=release)
        loaded.cli("load", name, file)
        put.put(f"/v1/collections/{name}", json.loads(file.open().readline())["collection"])
        put.cli("load", name, file, binary=release)
    assert contents(loaded) == contents(put) == contents(old)


@pytest.mark.parametrize("settings, content", [
    ({"dim": 1}, {"vector": [7]}), ({"type": "text", "tokenizer": 1}, {"text": "Zorbo™"})])
def test_it_loads_an_export_of_today(release, serve, tmp_path, settings, content):
    new, old = serve(), serve(binary=release)
    points = [{"id": str(i), **content, "payload": {"n": i}} for i in range(3)]
    new.put("/v1/collections/c", settings)
    new.put("/v1/collections/c/points", {"points": points})
    new.cli("export", "c", tmp_path / "c", binary=release)
    old.cli("load", "c", tmp_path / "c", binary=release)
    assert old.post("/v1/collections/c/points/list", {"with_vector": True})["points"] == points


def test_what_it_deleted_is_in_no_backup_of_today(release, serve):
    old, rows = serve(binary=release), np.random.default_rng(4).random((2, 8), np.float32)
    old.put("/v1/collections/c", {"dim": 8})
    old.put("/v1/collections/c/points", {"points": [{"id": i, "vector": rows[i]} for i in (0, 1)]})
    old.delete("/v1/collections/c/points/0")
    backup = upgraded(old, serve).request("GET", "/v1/backup").body
    assert [row.tobytes() in backup for row in rows] == [False, True]


@pytest.mark.parametrize("method, route, body", [
    ("PUT", "texts", {"type": "text"}),
    ("PUT", "l2", {"dim": 1, "metric": "l2"}),
    ("POST", "c/points/update", {"updates": [{"id": 0, "add": {"vector": [0.1]}}] * 3}),
    ("POST", "c/points/update", {"updates": [{"id": "missing", "payload": {}}]}),
])
def test_the_first_release_opens_a_store_until_it_holds_format_2(first_release, serve, tmp_path,
                                                                 method, route, body):
    new = serve()
    new.put("/v1/collections/old-texts", {"type": "text", "tokenizer": 1})
    new.cli("load", "with-columns", "-", input="id,x\na,1\n")
    new.put("/v1/collections/c", {"dim": 1})
    new.post("/v1/collections/c/points/update",
             {"updates": [{"id": 0, "add": {"vector": [1]}}] * 2})
    new.cli("backup", tmp_path / "backup")
    cli("restore", tmp_path / "backup", "--data", tmp_path / "restored", binary=first_release)
    cli("check", "--data", new.data, binary=first_release)

    new.call(method, f"/v1/collections/{route}", body, {"Idempotency-Key": "k"})
    new.stop()
    before = (new.data / "data.mdb").read_bytes()
    refusal = cli("serve", "--data", new.data, "--port", 0, binary=first_release, expect=1).stderr
    assert "has format 2" in refusal and (new.data / "data.mdb").read_bytes() == before


@pytest.mark.parametrize("settings, field", [({"type": "text"}, "tokenizer"),
                                             ({"dim": 1, "metric": "cosine"}, "metric")])
def test_the_first_release_refuses_an_export_of_format_2(first_release, serve, settings, field):
    new, old = serve(), serve(binary=first_release)
    new.put("/v1/collections/c", settings)
    export = new.request("GET", "/v1/collections/c/export").body
    assert field in old.post("/v1/collections/c/import?create", export,
                             expect=400)["error"]["message"]


def test_the_first_release_takes_the_sketches_of_l1_and_no_others(first_release, serve):
    new, old = serve(), serve(binary=first_release)
    settings = {"dim": 2, "k": 4, "seed": 1, "keep_vectors": False}
    old.put("/v1/collections/c", settings)
    for metric, status in ("l1", 200), ("l2", 400):
        path = f"/v1/collections/{metric}"
        new.put(path, {**settings, "metric": metric})
        new.put(f"{path}/points", {"points": [{"id": "a", "vector": [1, 2]}]})
        sketch = json.loads(new.request("GET", f"{path}/export").body)["sketch"]
        old.put("/v1/collections/c/points", {"points": [{"id": "a", "sketch": sketch}]},
                expect=status)


def test_its_collections_take_the_tables_that_they_took(release, serve):
    tables = {"wide": ["id,x,y,zip_code\na,1,2,10001\n", "id,east,north,area\nb,3,4,94103\n"],
              "long": ["user,film,rating\nu,f,4\n", "member,book,stars\nv,g,2\n"],
              "lists": ['id,p,q\na,"[1,2,3]","[4,5,6]"\n', 'id,p,q\nb,"[7,8,9]","[0,0,0]"\n'],
              "nested": ['{"id":"%s","x":1,"y":2,"meta":{"hist":[1,2,3]}}' % id for id in "ab"],
              "tags": ['id,a,b,c,rgb\na,1,2,3,"[9,9,9]"\n',
                       'id,age,mass,size,rgb\nb,4,5,6,"[8,8,8]"\n']}
    stays, moves = serve(binary=release), serve(binary=release)
    for name, (first, _) in tables.items():
        for server in stays, moves:
            server.cli("load", name, "-", "--seed", 1, input=first, binary=release)
    moves = upgraded(moves, serve)
    for name, (first, second) in tables.items():
        for table in second, first:
            stays.cli("load", name, "-", input=table, binary=release)
            moves.cli("load", name, "-", input=table)
        assert "columns" not in moves.get(f"/v1/collections/{name}")
        rows = [list(map(json.loads, server.cli("export", name).stdout.splitlines()))
                for server in (stays, moves)]
        assert rows[0] == rows[1] and len(rows[0]) == 2
