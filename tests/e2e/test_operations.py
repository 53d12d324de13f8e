"""Probes, metrics, logs and stopping."""

import io
import re
import shutil
import signal
import subprocess

import numpy as np
import pytest

from harness import wait_until
from wire import ask, connect, head, metrics, read_until_closed, receive

C = "/v1/collections/c"
LOG_LINE = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z (debug|info|warn|error) \S.*"


def test_probes(server):
    assert server.get("/healthz") == {"status": "ok"}
    assert server.get("/readyz") == {"status": "ready"}
    assert server.request("HEAD", "/healthz").status == 200
    refusal = server.request("POST", "/healthz")
    assert (refusal.status, refusal.headers["Allow"]) == (405, "GET, HEAD")
    assert "not part of a cluster" in server.get("/v1/cluster", expect=404)["error"]["message"]


def test_head_of_a_streamed_answer_sends_nothing_after_its_headers(server):
    server.put(C, {"dim": 1, "k": 2})
    server.put(C + "/points", {"points": [{"id": i, "vector": [i]} for i in range(5000)]})
    for path in C + "/export", "/v1/backup":
        with connect(server) as sock:
            sock.sendall(head("HEAD", path) + head("GET", "/healthz", "Connection: close"))
            headers, rest = read_until_closed(sock).split(b"\r\n\r\n", 1)
        assert headers.startswith(b"HTTP/1.1 200")
        assert rest.startswith(b"HTTP/1.1 200") or (not rest and b"Connection: close" in headers)


@pytest.mark.parametrize("target, status", [
    ("http://localhost:9/healthz", 200), ("HTTPS://127.0.0.1/v1/collections", 200),
    ("http://localhost", 200), ("http://localhost?a", 200), ("http://localhost/v1/nothing", 404),
    ("http://localhost/v1/collections?a", 400), ("http://evil.test/v1/collections", 403),
])
def test_a_target_in_absolute_form_gives_the_path_and_the_host(module_server, target, status):
    assert ask(module_server, head("GET", target)).status == status


@pytest.fixture(scope="module")
def used(module_server):
    module_server.put(C, {"dim": 2})
    module_server.put(C + "/points", {"points": [{"id": i, "vector": [i, 0]} for i in range(3)]})
    for vector in [0, 0], [1, 1], [1]:
        module_server.request("POST", C + "/query", {"vector": vector})
    for i in range(5):
        module_server.request(f"BREW{i}", f'/pot"{i}')
    return module_server


def test_metrics_count_requests_by_route(used):
    samples = metrics(used)
    query = 'method="POST",route="/v1/collections/{name}/query"'
    assert samples[f'taxicab_http_requests_total{{{query},status="200"}}'] == 2
    assert samples[f'taxicab_http_requests_total{{{query},status="400"}}'] == 1
    assert samples['taxicab_http_requests_total{method="other",route="none",status="404"}'] == 5
    buckets = [count for name, count in samples.items() if f"_bucket{{{query}" in name]
    assert buckets == sorted(buckets) and buckets[-1] == 3
    assert samples[f"taxicab_http_request_duration_seconds_count{{{query}}}"] == 3
    assert samples['taxicab_collection_points{collection="c"}'] == 3
    assert samples["taxicab_store_file_bytes"] == (used.data / "data.mdb").stat().st_size
    assert samples["taxicab_http_requests_in_flight"] == 1


def test_metrics_follow_the_text_format(used):
    family, declared = None, set()
    for line in used.request("GET", "/metrics").text.splitlines():
        if typed := re.fullmatch(r"# TYPE (\w+) (counter|gauge|histogram)", line):
            family = typed[1]
            assert family not in declared and family.endswith("_total") == (typed[2] == "counter")
            declared.add(family)
        elif not line.startswith("# HELP "):
            labels = r'(\{\w+="[^"\\]*"(,\w+="[^"\\]*")*\})?'
            assert re.fullmatch(rf"{family}(_bucket|_sum|_count)?{labels} [\d.e+-]+", line)
    assert len(declared) > 10


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")
def test_promtool_accepts_the_metrics(used):
    subprocess.run(["promtool", "check", "metrics"], input=used.request("GET", "/metrics").body,
                   check=True)


def test_the_caches_of_many_collections_are_bounded_and_reported(server):
    rows = np.random.default_rng(1).integers(0, 9, (40, 1536), np.uint8)

    def load(name, count):
        file = io.BytesIO()
        np.save(file, rows[:count])
        server.post(f"/v1/collections/{name}/import?create", file.getvalue())
        hit, = server.post(f"/v1/collections/{name}/query",
                           {"vector": rows[1], "limit": 1, "path": "codes"})["results"]
        assert (hit["id"], hit["estimate"]) == ("1", 0)

    def mebibytes(metric):
        return metrics(server)[f"taxicab_store_{metric}_bytes"] / 2**20

    for i in range(50):
        load(f"tiny{i}", 3)
    assert mebibytes("projection") == mebibytes("derived") == 0
    for i in range(40):
        load(f"small{i}", 40)
    assert 2 <= mebibytes("projection") <= 64 and 0 < mebibytes("derived") <= 40 / 16
    for i in range(40):
        server.delete(f"/v1/collections/small{i}")
    assert mebibytes("projection") == mebibytes("derived") == 0


def test_by_default_a_good_request_is_not_logged(server):
    server.get("/v1/collections")
    server.stop()
    assert "/v1/collections" not in server.log and re.search(r" info .* kernel=\w+", server.log)


def test_a_log_line_is_one_line_whatever_the_client_sends(serve):
    server = serve("--log-level", "debug")
    server.get("/v1/collections")
    assert ask(server, head("GET", "/X").replace(b"X", b"\x1b[2J\xc2\x9b\xff%0a")).status >= 400
    server.post("/v1/plan", {"line\nbreak": 1}, expect=400)
    server.stop()
    assert re.search(r"debug 127\.0\.0\.1 GET /v1/collections 200 [\d.]+ms\n", server.log)
    assert r"GET /\x1b[2J\xc2\x9b\xff%0a" in server.log
    assert all(re.fullmatch(LOG_LINE, line) for line in server.log.splitlines())


def test_a_higher_level_silences_the_lower(serve):
    server = serve("--log-level", "warn")
    server.get("/healthz", headers={"Origin": "null"}, expect=403)
    server.stop()
    assert [re.fullmatch(LOG_LINE, line)[1] for line in server.log.splitlines()] == ["warn"]


def begin_write(server):
    """Leaves a write in flight, and returns its socket and its last byte."""
    server.put(C, {"dim": 1})
    body = b'{"points": [{"id": "late", "vector": [1]}]}'
    sock = connect(server)
    sock.sendall(head("PUT", C + "/points", f"Content-Length: {len(body)}", "Expect: 100-continue"))
    assert sock.recv(100).startswith(b"HTTP/1.1 100")
    sock.sendall(body[:-1])
    return sock, body[-1:]


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_finishes_the_requests_in_flight_and_takes_no_more(serve, stop):
    server = serve("--drain-timeout", 600)
    sock, rest = begin_write(server)
    prober, idle = server.client(), server.client()
    for client in prober, idle:
        client.get("/readyz")
    server.process.send_signal(stop)
    wait_until(lambda: "stopping" in server.log)

    for refusal in server.request("GET", C), prober.request("GET", "/readyz"):
        assert (refusal.status, refusal.headers["Retry-After"]) == (503, "1")
    with sock:
        sock.sendall(rest)
        assert receive(sock).json == {"upserted": 1}
    server.restart()
    assert server.get(C + "/points/late")["vector"] == [1]


@pytest.mark.parametrize("seconds, second_signal", [(1, False), (600, True)])
def test_a_stop_does_not_wait_for_ever(serve, seconds, second_signal):
    server = serve("--drain-timeout", seconds, "--timeout", 600)
    sock, _ = begin_write(server)
    server.process.terminate()
    if second_signal:
        wait_until(lambda: "stopping" in server.log)
        server.process.terminate()
    with sock:
        assert read_until_closed(sock) == b""
    server.stop()
    assert "cutting off the requests in flight: 1" in server.log


def test_a_restart_gets_its_port_back_at_once(serve):
    first = serve()
    # The end that closes first lingers on its port, which also keeps other programs off it.
    with connect(first) as sock:
        sock.sendall(head("GET", "/healthz"))
        assert receive(sock).status == 200
        first.kill()
    assert serve("--port", first.port).get("/healthz") == {"status": "ok"}


def test_a_full_map_gives_507_until_it_is_raised(serve):
    server = serve("--map-size", "4M")
    server.put(C, {"dim": 1, "k": 8})

    def put(i):
        point = {"id": i, "vector": [i], "payload": {"a": "b" * 100000}}
        return server.request("PUT", C + "/points", {"points": [point]})
    stored = next(i for i in range(100) if put(i).status != 200)
    assert put(stored).status == 507 and metrics(server)["taxicab_store_full"] == 1
    assert server.post(C + "/query", {"vector": [0], "limit": 1})["results"][0]["id"] == "0"
    assert server.get("/readyz") == {"status": "ready"}

    server.flags = ["--map-size", "16M"]
    server.restart()
    assert put(stored).status == 200 and server.get(C)["count"] == stored + 1
