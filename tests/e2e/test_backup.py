"""`taxicab backup`, `restore` and `check`."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from collection import Collection
from harness import cli, wait_until
from wire import connect, head, in_time

C = "/v1/collections/c"
VECTORS = np.random.default_rng(5).integers(0, 256, (200, 32))


def fill(server):
    server.put(C, {"dim": 32, "seed": 1})
    server.put(C + "/points", {"points": [
        {"id": i, "vector": row, "payload": {"n": i}} for i, row in enumerate(VECTORS)]})
    return server


def add_bulk(server):
    """More than the sockets between a client and the server can hold."""
    server.put(C + "/points", {"points": [
        {"id": f"bulk {i}", "vector": VECTORS[i], "payload": {"a": "b" * 1000000}}
        for i in range(16)]})


def contents(server):
    query = {"vector": VECTORS[0], "mode": "estimate"}
    return server.request("GET", C + "/export").body, server.post(C + "/query", query)["results"]


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def flip_an_original(data):
    at = data.rindex(VECTORS[7].astype(np.uint8).tobytes())
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1:]


@pytest.fixture(scope="module")
def source(module_server):
    return fill(module_server)


@pytest.fixture(scope="module")
def backup(source, tmp_path_factory):
    path = tmp_path_factory.mktemp("backups") / "monday"
    assert "200 points in 1 collection," in source.cli("backup", path).stdout
    assert names(path.parent) == ["monday"] and path.stat().st_mode & 0o777 == 0o600
    return path


def test_a_restored_server_answers_the_same(serve, source, backup, tmp_path):
    cli("restore", backup, "--data", tmp_path / "data")
    assert "200 points" in cli("check", env={"TAXICAB_DATA": str(tmp_path / "data")}).stdout
    restored = serve(data=tmp_path / "data")
    assert contents(restored) == contents(source)
    assert restored.delete(C + "/points/0") == {"deleted": 1}


def test_both_ends_take_a_pipe(serve, source, tmp_path):
    piped = source.cli("backup", "-", text=False).stdout
    cli("restore", "-", input=piped, text=False, cwd=tmp_path)
    assert contents(serve(data=tmp_path / "taxicab-data")) == contents(source)


def test_a_backup_replaces_a_file_only_by_force_and_only_with_a_whole_copy(source, tmp_path):
    path = tmp_path / "precious"
    path.write_text("old")
    assert "--force" in source.cli("backup", path, expect=1).stderr
    cli("backup", path, "--force", "--url", source.url + "/elsewhere", expect=1)
    assert path.read_text() == "old" and names(tmp_path) == ["precious"]
    assert "not a regular file" in source.cli("backup", tmp_path, "--force", expect=1).stderr
    source.cli("backup", path, "--force")
    assert path.stat().st_size > VECTORS.size


def test_restore_replaces_data_only_by_force_and_never_under_a_server(server, source, backup):
    server.put("/v1/collections/newer", {"dim": 1})
    assert "in use" in cli("restore", backup, "--data", server.data, "--force", expect=1).stderr
    server.stop()
    before = (server.data / "data.mdb").read_bytes()
    assert "--force" in cli("restore", backup, "--data", server.data, expect=1).stderr
    assert (server.data / "data.mdb").read_bytes() == before

    cli("restore", backup, "--data", server.data, "--force")
    server.start()
    server.get("/v1/collections/newer", expect=404)
    assert contents(server) == contents(source)


@pytest.mark.parametrize("damage", [
    lambda data: b"", lambda data: b"not a store\n" * 2000, lambda data: data[:len(data) // 2],
    flip_an_original,
], ids=["empty", "foreign", "truncated", "flipped"])
def test_a_damaged_backup_is_refused_and_harms_nothing(backup, tmp_path, damage):
    damaged, data = tmp_path / "damaged", tmp_path / "data"
    damaged.write_bytes(damage(backup.read_bytes()))
    assert "fails its check" in cli("restore", damaged, "--data", data, expect=1).stderr
    assert not data.exists()

    cli("restore", backup, "--data", data)
    cli("restore", damaged, "--data", data, "--force", expect=1)
    assert names(data) == ["data.mdb"] and (data / "data.mdb").read_bytes() == backup.read_bytes()

    damaged.replace(data / "data.mdb")
    assert cli("check", "--data", data, expect=1).stderr.startswith("taxicab check: ")


def test_check_makes_no_store(tmp_path):
    cli("check", cwd=tmp_path, expect=1)
    assert names(tmp_path) == []


def test_a_backup_is_compact(server, tmp_path):
    add_bulk(fill(server))
    server.post(C + "/points/delete", {"ids": [f"bulk {i}" for i in range(16)]})
    server.cli("backup", tmp_path / "small")
    assert (tmp_path / "small").stat().st_size < (server.data / "data.mdb").stat().st_size / 8


@pytest.mark.parametrize("kind", ["dense", "sparse", "text"])
def test_a_backup_holds_nothing_of_deleted_or_replaced_points(server, kind):
    rng = np.random.default_rng(6)
    settings = {"type": kind, "dim": 8 if kind == "dense" else None, "k": 16, "normalize": False}
    points, twin = (Collection(server, **settings, keep_vectors=keep) for keep in (True, False))

    def secret(id, size=8):
        """A point, and the bytes that would give it away."""
        values, word = rng.random(size).astype("<f4"), rng.bytes(8).hex()
        point = {"id": id, "payload": {"a": word * size}, **{
            "dense": {"vector": values[:8]}, "text": {"text": f"{word} " * size},
            "sparse": {"vector": {"indices": list(range(size)), "values": values}}}[kind]}
        sketch = twin.put(point).export()[0]["sketch"]["values"]
        twin.post("points/delete", ids=[id])
        return point, [word.encode(), np.array(sketch[:4], "<f4").tobytes(),
                       *[values[:4].tobytes()] * (kind != "text")]

    kept, deleted, replaced, shrunk, last = (secret(*each) for each in [
        ["kept"], ["deleted"], ["replaced"], ["shrunk", 1500], ["last"]])
    points.put(kept[0], deleted[0], replaced[0], shrunk[0], secret("shrunk", 700)[0], last[0])
    points.resize(k=32)
    points.put(secret("replaced")[0])
    points.post("points/delete", ids=["deleted", "last"])

    backup = server.request("GET", "/v1/backup").body
    assert all(trace in backup for trace in kept[1])
    assert not [trace for _, traces in (deleted, replaced, shrunk, last) for trace in traces
                if trace in backup]


def test_a_restored_store_of_deep_trees_takes_any_change(serve, tmp_path):
    """Long ids leave room for few in a page, so that their tree has four levels."""
    ids = [f"{i:0255}" for i in np.random.default_rng(7).permutation(4000)]
    source = Collection(serve(), dim=1, k=2).put(*(
        # Records on both sides of the most that a page holds in place, and of one whole page.
        {"id": id, "vector": [i], "payload": {"a": "x" * ((1600 if i % 7 else 3600) + i % 300)}}
        for i, id in enumerate(ids)))
    source.client.cli("backup", tmp_path / "backup")
    cli("restore", tmp_path / "backup", "--data", tmp_path / "data")
    restored = source.through(serve(data=tmp_path / "data"))
    assert restored.export() == source.export()
    for part in np.array_split(ids, 4):
        restored.put(*({"id": id[1:], "vector": [0]} for id in part[::3]))
        assert restored.post("points/delete", ids=part) == {"deleted": len(part)}
        cli("check", "--data", tmp_path / "data")


def test_a_backup_is_of_one_moment(serve, tmp_path):
    server, over, versions = fill(serve()), threading.Event(), []

    def rewrite_all():
        client = server.client()
        for version in itertools.takewhile(lambda _: not over.is_set(), itertools.count()):
            client.put(C + "/points", {"points": [
                {"id": i, "vector": row + version} for i, row in enumerate(VECTORS)]})
            versions.append(version)

    with ThreadPoolExecutor(1) as thread:
        writer = thread.submit(rewrite_all)
        try:
            acknowledged = wait_until(lambda: versions)[-1]
            server.cli("backup", tmp_path / "busy")
        finally:
            over.set()
        writer.result()
    cli("restore", tmp_path / "busy", "--data", tmp_path / "data")
    restored = serve(data=tmp_path / "data")
    page = restored.post(C + "/points/list", {"limit": 200, "with_vector": True})
    (version,) = {point["vector"][0] - VECTORS[int(point["id"])][0] for point in page["points"]}
    assert version >= acknowledged and len(page["points"]) == 200


def stall_a_backup(server):
    stalled = connect(server, receive_buffer=4096)
    stalled.sendall(head("GET", "/v1/backup"))
    return stalled


def test_one_backup_runs_at_a_time(serve):
    server = fill(serve("--timeout", 600))
    clients = [server.client(), server.client()]
    assert {client.request("GET", "/v1/backup").status for client in clients * 20} == {200}
    add_bulk(server)
    with stall_a_backup(server) as stalled:
        assert stalled.recv(12) == b"HTTP/1.1 200"
        assert "another backup" in server.get("/v1/backup", expect=503)["error"]["message"]
        server.delete(C + "/points/0")


def test_a_client_that_stalls_cannot_hold_a_snapshot_for_ever(server):
    add_bulk(fill(server))
    server.flags = ["--timeout", 1]
    server.restart()

    def cut_short():
        with stall_a_backup(server) as stalled:
            if not stalled.recv(12):
                return False
            return wait_until(lambda: "a backup was cut short" in server.log)
    in_time(cut_short)
    in_time(lambda: server.request("GET", "/v1/backup").status == 200)
