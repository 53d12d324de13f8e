"""Bodies that are too large, clients that are too slow, and too many of either."""

import contextlib
import gzip
import io
import json
import select
import subprocess
import time
import urllib.error
import urllib.request

import numpy as np
import pytest

from harness import TIMEOUT, SANITIZE, environment, wait_until
from wire import ask, connect, head, in_time, metrics, read_until_closed, receive

MIB = 1 << 20
C = "/v1/collections/c"
GZIP = {"Content-Encoding": "gzip"}
PLAN = b'{"k": 64}'
MEMORY = "taxicab_http_request_memory_bytes"
TIMEOUTS = "taxicab_http_timeouts_total"


def padded(size):
    return PLAN.ljust(size)


@pytest.fixture(scope="module")
def small(module_serve):
    return module_serve("--max-body", "1M")


def assert_too_large(status, body):
    assert status == 413
    assert f"limit of {MIB} bytes" in json.loads(body)["error"]["message"]


@pytest.mark.parametrize("send", [
    lambda body: (body, {}),
    lambda body: (iter([body[:1000], body[1000:]]), {}),
    lambda body: (gzip.compress(body), GZIP),
], ids=["length", "chunked", "gzip"])
def test_the_limit_on_a_body_is_exact(small, send):
    assert small.request("POST", "/v1/plan", *send(padded(MIB))).json["k"] == 64
    response = small.request("POST", "/v1/plan", *send(padded(MIB + 1)))
    assert_too_large(response.status, response.body)


@pytest.mark.parametrize("flags", [[], ["-H", "Expect:"], ["-H", "Transfer-Encoding: chunked"]])
def test_curl_sees_the_413(small, flags):
    done = subprocess.run(["curl", "-sS", "--data-binary", "@-", "-w", "%{stderr}%{http_code}",
                           *flags, small.url + "/v1/plan"], input=padded(32 * MIB), check=True,
                          capture_output=True, env=environment(), timeout=TIMEOUT)
    assert_too_large(int(done.stderr), done.stdout)


def test_python_sees_the_413_after_sending_everything(small):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError) as refusal:
        opener.open(small.url + "/v1/plan", padded(64 * MIB), TIMEOUT)
    assert_too_large(refusal.value.code, refusal.value.read())


def test_a_huge_length_is_refused_before_any_body(small):
    response = ask(small, head("POST", "/v1/plan", f"Content-Length: {10 ** 15}"))
    assert_too_large(response.status, response.body)


def test_an_import_has_no_limit(small):
    small.put(C, {"type": "text", "k": 8})
    rows = "".join(json.dumps({"id": i, "text": "word " * 2000}) + "\n" for i in range(200))
    assert len(rows) > MIB
    for body, headers in (rows, {}), (gzip.compress(rows.encode()), GZIP):
        assert small.post(C + "/import?format=ndjson", body, headers=headers)["imported"] == 200


def test_gzip_members_join(small):
    body = gzip.compress(PLAN[:3]) + gzip.compress(PLAN[3:])
    assert small.post("/v1/plan", (bytes([byte]) for byte in body), headers=GZIP)["k"] == 64


@pytest.mark.parametrize("body, encoding, message", [
    (PLAN, "gzip", "not valid gzip"),
    (gzip.compress(PLAN)[:-1], "gzip", "cut short"),
    (gzip.compress(PLAN)[:-8] + bytes(8), "gzip", "not valid gzip"),
    (gzip.compress(PLAN) + b"more", "gzip", "not valid gzip"),
    (PLAN, "br", "Content-Encoding: expected gzip"),
], ids=["plain", "short", "checksum", "trailing", "brotli"])
def test_a_bad_encoding_is_refused(small, body, encoding, message):
    refusal = small.post("/v1/plan", body, headers={"Content-Encoding": encoding}, expect=400)
    assert message in refusal["error"]["message"]


@pytest.mark.parametrize("headers", [
    ["Transfer-Encoding: gzip, chunked"],
    ["Transfer-Encoding: chunked", "Content-Length: 9"],
    ["Content-Length: 9", "Content-Length: 0"],
])
def test_doubtful_framing_is_refused_and_ends_the_connection(small, headers):
    with connect(small) as sock:
        sock.sendall(head("POST", "/v1/plan", *headers) + head("GET", "/healthz"))
        received = read_until_closed(sock)
    assert received.startswith(b"HTTP/1.1 400") and received.count(b"HTTP/1.1") == 1


def test_a_connection_outlives_answers_and_small_refusals(small):
    with connect(small) as sock:
        for request, status in [
            (head("GET", "/healthz"), 200),
            (head("DELETE", "/metrics"), 405),
            (head("POST", "/v1/plan", "Origin: null", "Content-Length: 9") + PLAN, 403),
            (head("POST", "/nowhere", "Content-Length: 9") + PLAN, 404),
            (head("POST", "/v1/plan", "Content-Length: 9") + PLAN, 200),
        ]:
            sock.sendall(request)
            assert receive(sock).status == status


def test_endless_headers_are_refused(small):
    assert ask(small, head("GET", "/healthz", "X-Long: " + "x" * 66000)[:65536]).status == 431


def repeated(prefix, item, suffix):
    """A body of nearly the default limit."""
    return prefix + item * (60 * MIB // len(item)) + suffix


def points(point):
    return json.dumps({"points": [{"id": "a", **point}]})


COSTLY = {
    "gzip bomb": lambda: ("PUT", C + "/points", gzip.compress(b" " * MIB) * 4096, GZIP),
    "gzip bomb in an import": lambda: (
        "POST", C + "/import?format=ndjson", gzip.compress(b"7" * MIB) * 4096, GZIP),
    "nesting": lambda: ("PUT", C + "/points", repeated(b"", b"[", b""), {}),
    "many values": lambda: ("PUT", C + "/points", repeated(b'{"points":[', b"{},", b"{}]}"), {}),
    "long vector": lambda: (
        "POST", "/v1/collections/dense/query", repeated(b'{"vector":[', b"0,", b"0]}"), {}),
    "long text": lambda: ("PUT", C + "/points", points({"text": "a " * (9 * MIB)}), {}),
    "long payload": lambda: (
        "PUT", C + "/points", points({"text": "", "payload": {"a": "b" * MIB}}), {}),
    "costly projection": lambda: (
        "PUT", C + "/points", points({"text": " ".join(map(str, range(70000)))}), {}),
    "many long sketches": lambda: (
        "PUT", C + "/points", {"points": [{"id": i, "text": "a"} for i in range(100000)]}, {}),
    "many queries": lambda: ("POST", C + "/query/batch", {"queries": [{"text": ""}] * 1025}, {}),
    "large matrix": lambda: ("POST", C + "/matrix", {"ids": list(range(4097))}, {}),
}


@pytest.mark.parametrize("name", COSTLY)
def test_a_limit_refuses_within_a_cap_on_memory_and_processor_time(serve, name):
    # The sanitizers reserve terabytes, so they run without the caps. Each thread's stack counts.
    server = serve("--threads", 2,
                   launcher=[] if SANITIZE else ["prlimit", f"--data={512 * MIB}", "--cpu=10"])
    server.put(C, {"type": "text", "k": 65536})
    server.put("/v1/collections/dense", {"dim": 4})
    response = server.request(*COSTLY[name]())
    assert response.status in (400, 413), response.text
    assert server.get(C)["count"] == 0


@pytest.fixture(scope="module")
def impatient(module_serve):
    return module_serve("--timeout", 1)


def trickle(sock, byte):
    """Sends more often than the timeout, until the server closes the connection."""
    with contextlib.suppress(ConnectionError):
        for _ in range(TIMEOUT * 10):
            if select.select([sock], [], [], 0.1)[0]:
                assert sock.recv(1) == b""
                return
            sock.sendall(byte)
        pytest.fail("the server kept waiting")


def timeouts(server):
    return in_time(lambda: metrics(server))[TIMEOUTS]


def test_idle_and_trickling_clients_are_cut_off(impatient):
    def only_begun_requests_count():
        before = timeouts(impatient)
        with connect(impatient) as silent, connect(impatient) as idle:
            idle.sendall(head("GET", "/healthz"))
            assert receive(idle).status == 200
            for start in (b"GET /", b"GET /healthz HTTP/1.1\r\nX-Slow: ",
                          head("POST", "/v1/plan", "Content-Length: 100000")):
                with connect(impatient) as sock:
                    sock.sendall(start)
                    trickle(sock, b"x")
            assert read_until_closed(silent) == read_until_closed(idle) == b""
        return timeouts(impatient) == before + 2
    in_time(only_begun_requests_count)


def test_a_steady_upload_may_take_longer_than_the_timeout(impatient):
    def pieces():
        yield PLAN
        for _ in range(20):
            time.sleep(0.1)
            yield b" " * 4096
    assert in_time(lambda: impatient.post("/v1/plan", pieces()))["k"] == 64


def test_a_client_that_stops_reading_is_cut_off_and_its_answer_freed(server):
    server.put(C, {"dim": 1, "k": 8})
    server.put(C + "/points", {"points": [
        {"id": i, "vector": [i], "payload": {"a": "b" * 500000}} for i in range(20)]})
    server.flags = ["--timeout", 1, "--request-memory", "1M"]
    server.restart()
    query = b'{"vector": [0], "limit": 20}'

    def cut_off():
        before = timeouts(server)
        with connect(server, receive_buffer=4096) as sock:
            sock.sendall(head("POST", C + "/query", f"Content-Length: {len(query)}") + query)
            if not sock.recv(1):
                return False
            wait_until(lambda: timeouts(server) > before)
            return in_time(lambda: metrics(server)[MEMORY] == 0)
    in_time(cut_off)
    assert len(in_time(lambda: server.post(C + "/query", query))["results"]) == 20


def test_memory_for_requests_is_bounded(serve):
    server = serve("--request-memory", "8M")
    body = padded(4 * MIB)
    with connect(server) as holder:
        holder.sendall(head("POST", "/v1/plan", f"Content-Length: {len(body)}") + body[:-1])
        wait_until(lambda: metrics(server)[MEMORY] > 7.7 * MIB)
        for request in [("/v1/plan", body), ("/v1/plan", gzip.compress(body), GZIP),
                        (C + "/import?format=ndjson", b"")]:
            refusal = server.request("POST", *request)
            assert (refusal.status, refusal.headers["Retry-After"]) == (503, "1")
        assert server.post("/v1/plan", PLAN)["k"] == 64
        holder.sendall(body[-1:])
        assert receive(holder).status == 200
    assert server.post("/v1/plan", padded(16 * MIB))["k"] == 64


def test_a_short_request_is_charged_for_all_that_it_needs(serve):
    server = serve("--request-memory", "2M")
    server.put(C, {"type": "text", "k": 8})
    server.put("/v1/collections/long", {"type": "text", "k": 65536})
    server.put(C + "/points", {"points": [{"id": i, "text": "a"} for i in range(600)]})
    greedy = [
        ("PUT", "/v1/collections/long/points", {"points": [{"id": i, "text": ""} for i in "abcd"]}),
        ("POST", C + "/query/batch", {"queries": [{"text": "a", "limit": 600}] * 20}),
        ("POST", C + "/matrix", {"ids": list(range(600))}),
    ]
    with connect(server) as holder:
        holder.sendall(head("POST", "/v1/plan", f"Content-Length: {2 * MIB}") + padded(MIB))
        wait_until(lambda: metrics(server)[MEMORY] > 1.7 * MIB)
        assert [server.request(*request).status for request in greedy] == [503] * 3
    wait_until(lambda: metrics(server)[MEMORY] == 0)
    assert server.get("/v1/collections/long")["count"] == 0
    assert [server.request(*request).status for request in greedy] == [200] * 3


def test_a_long_batch_is_charged_for_one_part_at_a_time(serve):
    server = serve("--request-memory", "12M")
    server.put(C, {"dim": 1, "k": 2})
    server.put(C + "/points", {"points": [{"id": i, "vector": [i]} for i in range(10)]})

    def batch(rows, limit):
        file = io.BytesIO()
        np.save(file, np.zeros((rows, 1), "u1"))
        return server.request("POST", f"{C}/query/batch?format=npz&limit={limit}", file.getvalue())
    with connect(server) as holder:
        holder.sendall(head("POST", "/v1/plan", f"Content-Length: {2 * MIB}") + b" " * MIB)
        wait_until(lambda: metrics(server)[MEMORY] > 0)
        assert (batch(20000, 10).status, batch(2000, 1000).status) == (200, 503)


def test_an_abandoned_upload_gives_its_memory_back(server):
    server.put(C, {"dim": 1})
    for method, path in ("PUT", "/points"), ("POST", "/import?format=ndjson"):
        with connect(server) as sock:
            sock.sendall(head(method, C + path, f"Content-Length: {2 * MIB}") + b" " * MIB)
            wait_until(lambda: metrics(server)[MEMORY] > 0)
        wait_until(lambda: metrics(server)[MEMORY] == 0)


def test_a_connection_past_the_limit_is_told_to_come_back(serve):
    server = serve("--max-connections", 2)
    other = server.client()
    for client in server, other:
        client.get("/v1/collections")
    refusal = server.client().request("GET", "/v1/collections")
    assert (refusal.status, refusal.headers["Retry-After"]) == (503, "1")
    assert "--max-connections" in refusal.error["message"]
    assert server.client().get("/healthz") == {"status": "ok"}
    other.close()
    wait_until(lambda: server.client().request("GET", "/v1/collections").status == 200)
