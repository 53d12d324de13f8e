"""Keys, TLS, and the guards against other sites' pages."""

import ssl
import subprocess

import pytest

from harness import Client, cli
from wire import ask, connect, head, read_until_closed

WRITE_KEY, READ_KEY = "write-5f0c1d", "read-9ab27e"
C = "/v1/collections/c"
POINT = {"id": "a", "vector": [1, 2]}
APP = "https://app.test"

READS = [
    ("GET", "/v1/collections", None), ("GET", C, None), ("GET", C + "/points/a", None),
    ("GET", C + "/export", None), ("GET", "/metrics", None), ("HEAD", C, None),
    ("POST", "/v1/plan", {"k": 8}), ("POST", C + "/points/list", {}),
    ("POST", C + "/query", {"id": "a"}), ("POST", C + "/query/batch", {"queries": [{"id": "a"}]}),
    ("POST", C + "/distance", {"a": {"id": "a"}, "b": {"id": "a"}}),
    ("POST", C + "/matrix", {"ids": ["a"]}),
]
WRITES = [
    ("PUT", "/v1/collections/d", {"dim": 2}), ("PATCH", C, {"k": 8}), ("DELETE", C, None),
    ("PUT", C + "/points", {"points": [{"id": "b", "vector": [0, 0]}]}),
    ("DELETE", C + "/points/a", None), ("POST", C + "/points/delete", {"ids": ["a"]}),
    ("POST", C + "/points/update", {"updates": [{"id": "a", "add": {"vector": [1, 1]}}]}),
    ("POST", C + "/import?format=ndjson", {"id": "b", "vector": [0, 0]}),
    ("GET", "/v1/backup", None),
]


@pytest.fixture(scope="module")
def locked(module_serve, tmp_path_factory):
    key_file = tmp_path_factory.mktemp("keys") / "read"
    key_file.write_text(READ_KEY + "\n")
    server = module_serve("--read-key-file", key_file, "--log-level", "debug", "--allow-origin",
                          f"http://other.test:8080,{APP}", key=WRITE_KEY,
                          env={"TAXICAB_API_KEY": WRITE_KEY})
    server.put(C, {"dim": 2})
    server.put(C + "/points", {"points": [POINT]})
    return server


@pytest.mark.parametrize("method, path, body", READS + WRITES + [("GET", "/nowhere", None)])
def test_a_route_needs_a_key(locked, method, path, body):
    response = locked.client(key=None).request(method, path, body)
    assert (response.status, response.headers["WWW-Authenticate"]) == (401, "Bearer")


@pytest.mark.parametrize("method, path, body", READS)
def test_either_key_reads(locked, method, path, body):
    for key in READ_KEY, WRITE_KEY:
        assert locked.client(key=key).request(method, path, body).status == 200


@pytest.mark.parametrize("method, path, body", WRITES)
def test_the_read_key_changes_nothing(locked, method, path, body):
    before = locked.get("/v1/collections"), locked.get(C + "/points/a")
    refusal = locked.client(key=READ_KEY).call(method, path, body, expect=403)
    assert "may only read" in refusal["error"]["message"]
    assert (locked.get("/v1/collections"), locked.get(C + "/points/a")) == before


@pytest.mark.parametrize("header", [
    "Bearer", "Bearer ", WRITE_KEY, f"Basic {WRITE_KEY}", f"Bearer {WRITE_KEY[:-1]}",
    f"Bearer {WRITE_KEY}x", f"Bearer {WRITE_KEY} x", f"Bearer {WRITE_KEY.upper()}",
    "Bearer " + "x" * 5000,
])
def test_a_near_miss_is_no_key(locked, header):
    locked.get(C, headers={"Authorization": header}, expect=401)


def test_public_routes_need_no_key_and_lead_nowhere_else(locked):
    anonymous = locked.client(key=None)
    for path in "/healthz", "/readyz?verbose", "/openapi.json":
        assert anonymous.request("GET", path).status == 200
    for path in "/healthz/../metrics", "/healthz%00", "/%6detrics", "//metrics", C + "?/healthz":
        assert anonymous.request("GET", path).status == 401


def test_a_read_key_alone_makes_a_read_only_server(serve):
    server = serve("--read-key", READ_KEY, key=READ_KEY)
    assert server.get("/v1/collections") == {"collections": []}
    server.put(C, {"dim": 2}, expect=403)
    server.put(C, {"dim": 2}, headers={"Authorization": "Bearer "}, expect=401)


def test_keys_stay_out_of_the_log(serve):
    server = serve("--log-level", "debug", env={"TAXICAB_API_KEY": WRITE_KEY}, key=WRITE_KEY)
    server.get("/v1/collections")
    server.client(key=WRITE_KEY + "typo").get(f"/v1/collections?key={WRITE_KEY}", expect=401)
    server.stop()
    assert "GET /v1/collections 401" in server.log and WRITE_KEY not in server.log


@pytest.mark.parametrize("host", ["0.0.0.0", "::"])
def test_listening_beyond_loopback_needs_a_key_or_a_flag(host, tmp_path):
    done = cli("serve", "--host", host, "--port", 0, cwd=tmp_path, expect=2)
    assert "--allow-no-key" in done.stderr


@pytest.mark.parametrize("flags, warning", [
    (["--allow-no-key"], "no key is set"), (["--api-key", WRITE_KEY], "TLS is off")])
def test_listening_beyond_loopback_warns(serve, flags, warning):
    server = serve("--host", "0.0.0.0", *flags)
    client = Client(f"http://127.0.0.1:{server.port}", key=WRITE_KEY)
    assert client.get("/v1/collections", headers={"Host": "search.test"}) == {"collections": []}
    server.stop()
    assert f"warn {warning}" in server.log


@pytest.mark.parametrize("host, status", [
    ("localhost", 200), ("LOCALHOST:9", 200), ("127.0.0.1:9", 200), ("[::1]:9", 200),
    ("evil.test", 403), ("localhost.evil.test", 403), ("127.0.0.1.evil.test:9", 403),
    ("[::1", 403), ("", 403),
])
def test_a_keyless_loopback_server_answers_only_to_its_own_names(module_server, host, status):
    module_server.get("/v1/collections", headers={"Host": host}, expect=status)


def test_a_rebound_name_is_not_the_own_origin(module_server):
    module_server.get(C, headers={"Host": "evil.test", "Origin": "http://evil.test"}, expect=403)


def test_a_flag_or_a_key_admits_other_hosts(serve, locked):
    server = serve("--allow-host", "a.test,b.test", "--allow-host", "c.test")
    for host, status in ("b.test:80", 200), ("c.test", 200), ("d.test", 403):
        server.get("/v1/collections", headers={"Host": host}, expect=status)
    locked.get("/v1/collections", headers={"Host": "d.test"})


@pytest.mark.parametrize("origin", ["http://evil.test", "null", "http://127.0.0.1:1", ""])
def test_a_foreign_page_cannot_write(module_server, origin):
    response = module_server.request("PUT", C, {"dim": 2}, {"Origin": origin})
    assert response.status == 403 and "--allow-origin" in response.error["message"]
    assert "Access-Control-Allow-Origin" not in response.headers
    assert module_server.get("/v1/collections", headers={"Origin": module_server.url}) == {
        "collections": []}


def test_an_allowed_origin_gets_cors_headers(locked):
    browser = locked.client(key=None)
    asking = {"Access-Control-Request-Method": "PUT"}
    preflight = browser.request("OPTIONS", C, headers={"Origin": APP, **asking})
    assert preflight.status == 204 and "PUT" in preflight.headers["Access-Control-Allow-Methods"]
    assert "Authorization" in preflight.headers["Access-Control-Allow-Headers"]
    refusal = browser.request("DELETE", C, headers={"Origin": APP, **asking})
    answer = locked.request("GET", C, headers={"Origin": APP})
    assert (refusal.status, answer.status) == (401, 200)
    for response in preflight, refusal, answer:
        assert response.headers["Access-Control-Allow-Origin"] == APP
        assert response.headers["Vary"] == "Origin"
    for origin in APP + ".evil.test", APP + ":444", "http://app.test":
        browser.call("OPTIONS", C, headers={"Origin": origin, **asking}, expect=403)


def test_a_second_header_cannot_hide_the_first(module_server):
    response = ask(module_server, head("GET", "/v1/collections", "Host: evil.test"))
    assert response.status == 400 and "Host" in response.error["message"]


def make_certificate(folder):
    folder.mkdir(exist_ok=True)
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=test", "-addext",
                    "subjectAltName=IP:127.0.0.1", "-keyout", "key.pem", "-out", "cert.pem"],
                   cwd=folder, check=True, capture_output=True)
    return folder / "cert.pem", folder / "key.pem"


def test_tls(serve, tmp_path):
    cert, key = make_certificate(tmp_path)
    server = serve("--tls-cert", cert, "--tls-key", key, "--api-key", WRITE_KEY, "--max-body", "1K",
                   key=WRITE_KEY, ca=cert)
    assert server.url.startswith("https://")
    server.put(C, {"dim": 2}, headers={"Origin": server.url})
    server.get(C, headers={"Origin": server.url.replace("https", "http")}, expect=403)
    server.put(C + "/points", b" " * (8 << 20), expect=413)

    with pytest.raises(ssl.SSLCertVerificationError):
        server.client(ca=None).get("/healthz")
    with pytest.raises(Exception, match="(?i)reset|closed|BadStatusLine"):
        Client(server.url.replace("https", "http")).get("/healthz")

    backup = tmp_path / "backup"
    assert "certificate" in server.cli("backup", backup, "--api-key", WRITE_KEY, expect=1).stderr
    assert "API key" in server.cli("backup", backup, "--ca-file", cert, expect=1).stderr
    server.cli("backup", backup, "--ca-file", cert, env={"TAXICAB_API_KEY": WRITE_KEY})
    assert backup.stat().st_size > 0


def test_a_stalled_handshake_is_timed_out(serve, tmp_path):
    cert, key = make_certificate(tmp_path)
    server = serve("--tls-cert", cert, "--tls-key", key, "--timeout", 1)
    with connect(server) as sock:
        sock.sendall(b"\x16\x03\x01")
        assert read_until_closed(sock) == b""


def test_a_key_of_another_certificate_is_refused(tmp_path):
    cert, _ = make_certificate(tmp_path / "one")
    _, key = make_certificate(tmp_path / "two")
    done = cli("serve", "--port", 0, "--map-size", "1G", "--tls-cert", cert, "--tls-key", key,
               cwd=tmp_path, expect=1)
    assert "a matching pair" in done.stderr
