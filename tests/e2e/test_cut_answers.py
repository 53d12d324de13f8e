"""A streamed answer that was cut off never passes as whole, even where HTTP cannot show it."""

import contextlib
import http.client
import json
import socket
import threading

import pytest

from collection import Collection
from harness import cli

COUNT = 9000


@contextlib.contextmanager
def answering(body):
    """The URL of what a client sees of an HTTP/1.0 proxy: a body that ends with the connection."""
    def answer():
        with listener.accept()[0] as connection, connection.makefile("rb") as request:
            while request.readline().strip():
                pass
            connection.sendall(b"HTTP/1.0 200 OK\r\n\r\n" + body)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=answer, daemon=True).start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"


@pytest.fixture(scope="module")
def films(module_server):
    return Collection(module_server, dim=1, k=2).put_rows(
        [[i] for i in range(COUNT)], [{"a": {"b": "} "}}] * COUNT)


@pytest.fixture(scope="module")
def export(films):
    return films.client.request("GET", f"{films.path}/export").body


def cuts(export):
    """At the end of a line, and at each of the bytes around it; early, and before the last line."""
    ends = export.index(b"\n"), export.rindex(b"\n", 0, -1)
    return [export[:end + shift] for end in ends for shift in range(-3, 3)] + [export[:-2]]


def test_every_line_is_still_a_point(export):
    first, *rest = map(json.loads, export.splitlines())
    assert set(first) == {"collection", "id", "vector", "payload"} and len(rest) == COUNT - 1
    assert {frozenset(row) for row in rest} == {frozenset(["id", "vector", "payload"])}


def test_export_notices_a_cut(export, tmp_path):
    for cut in b"", *cuts(export):
        with answering(cut) as url:
            assert "cut short" in cli("export", "c", tmp_path / "c", "--url", url, expect=1).stderr
    assert not list(tmp_path.iterdir())
    with answering(export) as url:
        assert cli("export", "c", "--url", url, text=False).stdout == export


@pytest.mark.parametrize("parameters", ["", "&skip_bad_rows"])
def test_import_notices_a_cut(module_server, export, parameters):
    for cut in cuts(export):
        module_server.post(f"/v1/collections/copy/import?create{parameters}", cut, expect=400)


def test_load_takes_what_is_whole_or_was_rewritten(module_server, export):
    def load(body, expect, *flags):
        return module_server.cli("load", "loaded", "-", *flags, input=body, text=False,
                                 expect=expect)
    lines = export.splitlines(keepends=True)
    part = b"".join(lines[:100])
    for cut in part, part + export, part.replace(b"\n", b"\r\n"):
        assert b"cut short" in load(cut, 1).stderr
    assert b"cut short" in load(part, 1, "--format", "json").stderr
    load(export, 0, "--format", "json")
    rewritten = b"\n".join(json.dumps(json.loads(line)).encode() for line in lines[:100])
    for whole in export, export[:-1], export + b"\n" + export, rewritten:
        load(whole, 0)


def test_an_export_that_loses_its_collection_ends_as_cut(server):
    large = Collection(server, dim=1, k=2).put_rows([[0]] * 40, [{"a": "x" * 1000000}] * 40)
    with socket.create_connection((server.host, server.port)) as proxy:
        proxy.sendall(f"GET {large.path}/export HTTP/1.0\r\n\r\n".encode())
        response = http.client.HTTPResponse(proxy)
        response.begin()
        server.delete(large.path)
        relayed = response.read()
    assert 0 < relayed.count(b"\n") < 40
    with answering(relayed) as url:
        cli("export", "c", "--url", url, expect=1)


def test_binary_answers_state_their_length(films):
    matrix = films.client.request("POST", f"{films.path}/matrix?format=npy",
                                  {"ids": list(range(600))})
    for response in matrix, films.client.request("GET", "/v1/backup"):
        assert int(response.headers["Content-Length"]) == len(response.body) > 1 << 20


def test_a_backup_to_a_pipe_notices_a_cut(films):
    backup = films.client.request("GET", "/v1/backup").body
    for size in 0, 100, 8192, len(backup) - 4096, len(backup) - 1, len(backup):
        with answering(backup[:size]) as url:
            cli("backup", "-", "--url", url, text=False, expect=int(size < len(backup)))
