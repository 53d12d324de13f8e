"""The console: how its files are served, and the *.test.js files, which use it in Chromium."""

import os
import subprocess
from pathlib import Path

import pytest

from harness import TIMEOUT, ROOT

CONSOLE = ROOT / "server" / "console"
TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css",
         ".svg": "image/svg+xml"}
WRITE_KEY, READ_KEY = "key-that-writes", "key-that-reads"
KEYS = ("--api-key", WRITE_KEY, "--read-key", READ_KEY)


@pytest.fixture(scope="module")
def locked(module_serve):
    return module_serve(*KEYS, key=WRITE_KEY)


def test_every_file_is_served_without_a_key_under_a_strict_policy(locked):
    stranger = locked.client(key=None)
    files = [path for path in CONSOLE.rglob("*") if path.suffix in TYPES]
    assert CONSOLE / "index.html" in files
    for path in files:
        target = "/" if path.name == "index.html" else f"/console/{path.relative_to(CONSOLE)}"
        response = stranger.request("GET", f"{target}?ignored")
        assert (response.status, response.body) == (200, path.read_bytes()), target
        assert response.headers.get_content_type() == TYPES[path.suffix]
        policy = dict(rule.split(maxsplit=1)
                      for rule in response.headers["Content-Security-Policy"].split(";"))
        assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
        assert set(policy.values()) == {"'none'", "'self'", "'script'"}


@pytest.mark.parametrize("target", ["/console/", "/console/console.c", "/console/main.js/",
                                    "/console/../CMakeLists.txt", "/console/main"])
def test_nothing_else_is_served(locked, target):
    assert locked.get(target, expect=404)["error"]["code"] == "route_not_found"


def test_a_file_cannot_be_written(locked):
    response = locked.request("PUT", "/console/main.js", "{}")
    assert (response.status, response.headers["Allow"]) == (405, "GET, HEAD")


@pytest.mark.parametrize("copy, original", [("uPlot.iife.min.js", "dist/uPlot.iife.min.js"),
                                            ("uPlot.min.css", "dist/uPlot.min.css"),
                                            ("LICENSE.txt", "LICENSE")])
def test_the_chart_library_is_the_published_one(copy, original):
    published = ROOT / "node_modules" / "uplot" / original
    assert (CONSOLE / "vendor" / "uplot" / copy).read_bytes() == published.read_bytes()


@pytest.mark.parametrize("script", sorted(Path(__file__).parent.glob("*.test.js")),
                         ids=lambda path: path.name)
def test_in_a_browser(server, serve, script):
    locked = serve(*KEYS, key=WRITE_KEY)
    settings = {"OPEN_URL": server.url, "LOCKED_URL": locked.url,
                "WRITE_KEY": WRITE_KEY, "READ_KEY": READ_KEY}
    done = subprocess.run(
        ["node", "--test-reporter=spec", script],
        env={**os.environ, **settings}, capture_output=True, text=True, timeout=4 * TIMEOUT)
    assert done.returncode == 0, done.stdout + done.stderr
