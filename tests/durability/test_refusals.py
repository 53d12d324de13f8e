"""What is not ours to open is refused at start, and left as it was; the rest opens."""

import shutil
import signal
import struct
import subprocess

import numpy as np
import pytest

import raw_store
from harness import BINARY, TIMEOUT, cli, environment

POINTS = "/v1/collections/c/points"


@pytest.fixture(scope="module")
def original(module_serve):
    server = module_serve()
    server.put("/v1/collections/c", {"dim": 8, "k": 64})
    server.put(POINTS, {"points": [{"id": i, "vector": [i] * 8} for i in range(600)]})
    server.stop()
    return server.data / "data.mdb"


@pytest.fixture
def data(original, tmp_path):
    """A directory with a copy of the store, and no lock file."""
    shutil.copy(original, tmp_path)
    return tmp_path


def contents(directory):
    return {file.name: (file.read_bytes(), file.stat().st_mtime_ns) for file in directory.iterdir()}


def assert_refused(directory, cause):
    (directory / "lock.mdb").unlink(missing_ok=True)
    before = contents(directory)
    for command in (["serve", "--port", 0], ["check"]):
        message = cli(*command, "--data", directory, expect=1).stderr
        assert cause in message and str(directory) in message
        assert contents(directory) == before


def test_a_second_server(serve, data):
    first = serve(data=data)
    before = (data / "data.mdb").read_bytes()
    assert "in use" in cli("serve", "--port", 0, "--data", data, expect=1).stderr
    assert (data / "data.mdb").read_bytes() == before
    first.put(POINTS, {"points": [{"id": "new", "vector": [0] * 8}]})


def test_an_empty_file(data):
    (data / "data.mdb").write_bytes(b"")
    assert_refused(data, "is empty")


@pytest.mark.parametrize("keep", [1, 100, 4096, 8192, 8193, 40000, 150000, -4096, -1])
def test_a_truncated_file(data, keep):
    # A new value at the end, since a file may do without free pages there.
    with raw_store.transaction(data) as store:
        store.put("meta", b"note:last", raw_store.checksummed(b"n" * 200000))
    file = data / "data.mdb"
    file.write_bytes(file.read_bytes()[:keep])
    assert_refused(data, "truncated")


def test_random_bytes(data):
    (data / "data.mdb").write_bytes(np.random.default_rng(1).bytes(100000))
    assert_refused(data, "not a Taxicab store")


def test_random_bytes_after_a_sound_start(data):
    file = data / "data.mdb"
    sound = file.read_bytes()
    file.write_bytes(sound[:8192] + np.random.default_rng(2).bytes(len(sound) - 8192))
    assert_refused(data, "the data file is")


@pytest.mark.parametrize("database", [None, "users", "meta"])
def test_the_lmdb_of_another_program(tmp_path, database):
    with raw_store.transaction(tmp_path) as store:
        if database:
            store.put(database, b"version", b"3")
    assert_refused(tmp_path, "not a Taxicab store")


def test_a_newer_format_even_with_other_databases(tmp_path):
    with raw_store.transaction(tmp_path) as store:
        store.put("meta", b"taxicab_format", raw_store.checksummed(struct.pack("<Q", 3)))
    assert_refused(tmp_path, "has format 3")


def test_a_healthy_file_that_lacks_its_last_free_pages_opens(serve, data):
    with raw_store.transaction(data) as store:
        store.put("meta", b"note:first", raw_store.checksummed(b""))
        store.put("meta", b"note:brief", bytes(1 << 20))
        store.delete("meta", b"note:brief")
    start = (data / "data.mdb").read_bytes()
    last_page = max(struct.unpack_from("<Q", start, meta + 136)[0] for meta in (0, 4096))
    assert len(start) < last_page * 4096
    cli("check", "--data", data)
    assert serve(data=data).get("/v1/collections/c")["count"] == 600


def test_missing_parents_are_made_private(serve, tmp_path):
    server = serve(data=tmp_path / "a" / "b" / "c")
    assert server.get("/v1/collections") == {"collections": []}
    assert (tmp_path / "a").stat().st_mode & 0o777 == server.data.stat().st_mode & 0o777 == 0o700


def test_a_file_in_place_of_a_parent(data):
    done = cli("serve", "--port", 0, "--data", data / "data.mdb" / "below", expect=1)
    assert "Not a directory" in done.stderr


def test_check_makes_no_store(tmp_path):
    for directory in (tmp_path, tmp_path / "missing"):
        assert "no store here" in cli("check", "--data", directory, expect=1).stderr
    assert not contents(tmp_path)


@pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")
@pytest.mark.parametrize("system_call", ["pwrite64", "fdatasync", "/^renameat", "fallocate"])
def test_a_kill_during_the_first_start_does_no_harm(serve, tmp_path, system_call):
    done = subprocess.run(["strace", "-o", "/dev/null", f"--inject={system_call}:signal=KILL",
                           BINARY, "serve", "--port", "0", "--data", tmp_path],
                          env=environment(), capture_output=True, text=True, timeout=TIMEOUT)
    if "PTRACE" in done.stderr.upper():
        pytest.skip("tracing is not allowed here")
    assert done.returncode == -signal.SIGKILL and contents(tmp_path)
    server = serve(data=tmp_path)
    server.put("/v1/collections/c", {"dim": 2})
    server.stop()
    assert set(contents(tmp_path)) == {"data.mdb", "lock.mdb"}
