"""Connections, errors and retries, with a faulty proxy between the client and a real server."""

import concurrent.futures
import http.client
import http.server
import io
import json
import multiprocessing
import os
import pickle
import socket
import subprocess
import sys
import threading
import types

import numpy as np
import pytest
import taxicab
from harness import TIMEOUT
from reference import stored, vectors
from taxicab import _progress, _transport

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


class Relay(http.server.BaseHTTPRequestHandler):
    """Does to each request what the next of `faults` says, if there is one."""

    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def read_body(self):
        if "Transfer-Encoding" not in self.headers:
            return self.rfile.read(int(self.headers.get("Content-Length", 0)))
        body = b""
        while chunk := self.rfile.read(int(self.rfile.readline(), 16) + 2)[:-2]:
            body += chunk
        return body

    def answer(self, status, body, headers=(), length=None):
        self.send_response(status)
        for header in {"Content-Length": length or len(body), **dict(headers)}.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)

    def relay(self):
        proxy, body = self.server, self.read_body()
        proxy.requests.append(self.client_address)
        fault = proxy.faults.pop(0) if proxy.faults else None
        if isinstance(fault, tuple):
            return self.answer(*fault)
        upstream = http.client.HTTPConnection("127.0.0.1", proxy.upstream, timeout=TIMEOUT)
        upstream.request(self.command, self.path.removeprefix("/behind"), body, {
            name: value for name, value in self.headers.items() if name == "Idempotency-Key"})
        response = upstream.getresponse()
        body = response.read()
        upstream.close()
        self.close_connection = fault in ("lose", "break", "hang")
        if fault == "hang":
            self.rfile.read(1)
        elif fault == "break":
            self.answer(response.status, body[:-1], length=len(body))
        elif fault != "lose":
            self.answer(response.status, fault(body) if fault else body)

    do_GET = do_PUT = do_POST = do_DELETE = relay

    def log_message(self, *arguments):
        pass


@pytest.fixture
def proxy(module_server, monkeypatch):
    """Its `client` notes each of its `pauses`, and does not wait."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Relay) as proxy:
        proxy.upstream, proxy.faults, proxy.requests, proxy.pauses = module_server.port, [], [], []
        monkeypatch.setattr(_transport, "time", types.SimpleNamespace(
            sleep=proxy.pauses.append, time=lambda: 0))
        threading.Thread(target=proxy.serve_forever, args=[0.01]).start()
        with taxicab.Client(f"http://127.0.0.1:{proxy.server_port}/behind/") as proxy.client:
            yield proxy
        proxy.shutdown()


def unavailable(retry_after="1", **details):
    error = {"code": "unavailable", "message": "not now", **details}
    return 503, json.dumps({"error": error}).encode(), {"Retry-After": retry_after}


def test_one_connection_serves_every_kind_of_request(proxy, name, tmp_path):
    points = proxy.client.load(name, vectors(5, 2))
    points.kneighbors(vectors(3, 2))
    with pytest.raises(taxicab.InvalidRequestError):
        list(points.iter_graph(0))
    points.export(tmp_path / "points")
    assert len(list(points.iter_graph(1))) == points.count() == 5
    assert len(set(proxy.requests)) == 1


def test_an_answer_that_is_left_half_read_does_not_reach_the_next_call(client, name):
    points = client.load(name, vectors(2000, 2), k=2)
    rows = points.iter_graph(20)
    next(rows)
    rows.close()
    assert points.count() == 2000


@pytest.mark.parametrize("header, least", [
    ("7", 7), ("Thu, 01 Jan 1970 00:00:09 GMT", 9), ("?", 0)])
def test_retry_after_is_obeyed(proxy, header, least):
    proxy.faults += [unavailable(header)] * 2
    assert proxy.client.plan(k=64)["k"] == 64
    assert len(proxy.pauses) == 2 and all(least < pause < least + 1 for pause in proxy.pauses)


def test_retries_end(proxy):
    proxy.faults += [unavailable()] * 4 + [unavailable("3600"), unavailable()]
    for requests in 4, 5:
        with pytest.raises(taxicab.UnavailableError, match="^not now$"):
            proxy.client.collections()
        assert len(proxy.requests) == requests
    assert not proxy.client.ready() and len(proxy.requests) == 6


@pytest.mark.parametrize("fault", ["lose", "break", (502, b"<h1>Bad Gateway</h1>")], ids=str)
def test_an_update_whose_answer_is_lost_applies_once(proxy, name, fault):
    points = proxy.client.load(name, [[0]])
    proxy.faults.append(fault)
    assert points.update([{"id": 0, "add": {"vector": [1]}}])["updated"] == 1
    assert len(proxy.pauses) == 1 and stored(points) == {0: [1]}


def test_a_failed_update_can_be_sent_again_with_its_key(proxy, name):
    points, updates = proxy.client.load(name, [[0]]), [{"id": 0, "add": {"vector": [1]}}]
    proxy.faults += [unavailable(in_doubt=["0"]), "lose", "lose", "lose"]
    with pytest.raises(taxicab.TransportError) as caught:
        points.update(updates)
    assert caught.value.details["in_doubt"] == ["0"]
    points.update(updates, idempotency_key=caught.value.details["idempotency_key"])
    assert stored(points) == {0: [1]}
    with pytest.raises(ValueError, match="printable"):
        points.update(updates, idempotency_key="a\r\nX: 1")


def test_an_upload_starts_again_from_its_beginning(proxy, name, tmp_path):
    (tmp_path / "a.csv").write_text("id,x\n0,1\n1,2\n")
    for number, data in enumerate([np.array([[1], [2]]), tmp_path / "a.csv"]):
        proxy.faults += [unavailable(), "lose"]
        assert stored(proxy.client.load(f"{name}-{number}", data)) == {0: [1], 1: [2]}
    points = proxy.client.collection(name + "-0", id_type=int)
    proxy.faults += [None, "lose"]
    assert points.kneighbors([[3]], 1)[1].tolist() == [[1]]


def test_what_cannot_be_repeated_is_not(proxy, name):
    proxy.faults += [unavailable(), "lose", (500, b"?")]
    with pytest.raises(taxicab.UnavailableError):
        proxy.client.load(name, io.BytesIO(b"id,x\na,1\n"))
    with pytest.raises(taxicab.TransportError):
        proxy.client.delete_collection(name)
    with pytest.raises(taxicab.ServerError, match="HTTP 500"):
        proxy.client.collections()
    assert len(proxy.requests) == 3


def test_a_partial_answer_needs_no_listing_of_the_ids(proxy, name):
    proxy.client.load(name, [[0], [1]])
    proxy.faults += [lambda body: b'{"partial":true,"missing_shards":[1],' + body[1:]]
    proxy.faults += [unavailable()] * 4
    hits = proxy.client.collection(name).query([0], partial=True)
    assert [hit.id for hit in hits] == [0, 1] and hits.missing_shards == [1]


def test_a_timeout_is_not_retried(proxy):
    proxy.faults.append("hang")
    with pytest.raises(taxicab.TransportError, match="timed out"):
        taxicab.Client(proxy.client.url, timeout=0.2).collections()
    assert not proxy.pauses


def test_a_refused_connection_is_retried_for_any_request(proxy):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        client = taxicab.Client(f"http://127.0.0.1:{deaf.getsockname()[1]}", retries=2)
        with pytest.raises(ConnectionError, match="cannot connect to http://127.0.0.1:.*refused"):
            client.delete_collection("a")
        assert len(proxy.pauses) == 2 and not client.healthy()


def test_a_refused_connection_says_how_to_get_a_server():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(taxicab.TransportError, match=r"`taxicab serve`.*taxicab\.local"):
            taxicab.Client(f"http://127.0.0.1:{deaf.getsockname()[1]}", retries=0).collections()


def test_a_fault_in_reading_the_data_is_not_blamed_on_the_network(client, name):
    class Failing(io.BytesIO):
        def read(self, size):
            return super().read(size) or os.read(-1, 1)

    with pytest.raises(OSError, match="Bad file descriptor") as caught:
        client.load(name, Failing(b"id,x\n" + b"a,1\n" * 9))
    assert not isinstance(caught.value, taxicab.Error) and client.healthy()


@pytest.mark.parametrize("fault", [
    "break", lambda body: body[:-5], lambda body: body[:body.index(b"\n") + 1]])
def test_an_answer_that_is_cut_short_is_an_error(proxy, name, tmp_path, fault):
    points, file = proxy.client.load(name, vectors(3, 2)), tmp_path / "export"
    file.write_text("earlier")
    proxy.faults += [fault] * 3
    for call in lambda: points.export(file), lambda: list(points.iter_graph()), points.graph:
        with pytest.raises(taxicab.TransportError):
            call()
    assert file.read_text() == "earlier" and os.listdir(tmp_path) == ["export"]


def test_errors_have_the_words_of_the_server(client, module_server, name):
    points = client.load(name, [[1, 2]])
    expected = module_server.request("POST", f"/v1/collections/{name}/query", {"vector": [1]}).error
    with pytest.raises(taxicab.InvalidRequestError) as caught:
        points.query([1])
    error = pickle.loads(pickle.dumps(caught.value))
    assert (str(error), error.code, error.status) == (expected["message"], expected["code"], 400)
    for call, kind, code in [
            (lambda: points.get(5), taxicab.NotFoundError, "point_not_found"),
            (client.collection("none").count, taxicab.NotFoundError, "collection_not_found"),
            (client.collection(f"{name}/points/0?").describe, taxicab.Error, "invalid_request"),
            (lambda: client.create_collection(name, dim=3), taxicab.ConflictError, "conflict")]:
        with pytest.raises(kind) as caught:
            call()
        assert caught.value.code == code


def test_a_large_body_that_is_refused_early_still_gets_its_answer(serve):
    server = serve("--max-body", "1K", "--api-key", "secret")
    data = np.zeros((4000, 1000), np.float32)
    with pytest.raises(taxicab.AccessError):
        taxicab.Client(server.url, api_key="wrong", retries=0).load("points", data)
    client = taxicab.Client(server.url, api_key="secret", retries=0)
    points = client.create_collection("points", dim=1000)
    with pytest.raises(taxicab.TooLargeError):
        points.kneighbors(data)


def test_keys_and_tls_from_the_environment(serve, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-nodes", "-subj", "/CN=test",
                    "-pkeyopt", "ec_paramgen_curve:P-256", "-addext", "subjectAltName=IP:127.0.0.1",
                    "-keyout", key, "-out", certificate], check=True, capture_output=True)
    server = serve("--tls-cert", certificate, "--tls-key", key, "--api-key", "secret")
    (tmp_path / "api-key").write_text("secret\n")
    monkeypatch.setenv("TAXICAB_URL", server.url)
    monkeypatch.setenv("TAXICAB_API_KEY_FILE", str(tmp_path / "api-key"))
    with pytest.raises(taxicab.TransportError, match="CERTIFICATE_VERIFY_FAILED"):
        taxicab.Client().collections()
    monkeypatch.setenv("TAXICAB_CA_FILE", str(certificate))
    with taxicab.Client() as client:
        assert client.load("points", [[1]]).kneighbors([[3]], 1)[0] == 2
    with pytest.raises(ValueError, match="^an API key is made of printable ASCII[^:]*$"):
        taxicab.Client(api_key="secret\r\nX: 1")
    with pytest.raises(ValueError, match="expected a URL"):
        taxicab.Client("localhost:1729")


def finds_itself(points, row):
    return all(points.query([row], limit=1)[0].id == row for _ in range(20))


def test_threads_and_processes_share_a_collection(client, name):
    points = client.collection(name)
    with concurrent.futures.ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda row: points.load([[row]], ids=[row], seed=1), range(8)))
        assert all(threads.map(finds_itself, [points] * 8, range(8)))
    assert finds_itself(pickle.loads(pickle.dumps(points)), 3)

    def work(row):
        sys.exit(not finds_itself(points, row))

    children = [multiprocessing.get_context("fork").Process(target=work, args=[row])
                for row in range(3)]
    for child in children:
        child.start()
    assert finds_itself(points, 7)
    for child in children:
        child.join(TIMEOUT)
        assert child.exitcode == 0


@pytest.mark.parametrize("place, wanted, shown", [
    ("pipe", None, False), ("pipe", True, True), ("terminal", None, True),
    ("terminal", False, False), ("notebook", None, True)])
def test_progress_shows_where_it_is_seen(module_server, name, monkeypatch, place, wanted, shown):
    stream = type("Stream", (io.StringIO,), {
        "isatty": lambda self: place == "terminal",
        "__module__": "ipykernel.iostream" if place == "notebook" else __name__})()
    monkeypatch.setattr(sys, "stdout" if place == "notebook" else "stderr", stream)
    monkeypatch.setattr(_progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(_progress, "REDRAW_SECONDS", 0)
    points = taxicab.Client(module_server.url, progress=wanted).load(name, vectors(9, 2))
    points.kneighbors(vectors(4, 2))
    points.graph(2)
    for amount in "9 of 9 rows", "4 of 4 queries", "9 of 9 points":
        assert (f"100%  {amount}" in stream.getvalue()) == shown
    assert stream.getvalue().endswith(" \r") if shown else not stream.getvalue()
