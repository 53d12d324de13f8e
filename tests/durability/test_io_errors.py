"""A write that the disk fails is refused, and never leaves a server that only looks alive."""

import itertools
import re
import shutil
import subprocess

import pytest

from harness import cli

C = "/v1/collections/c"
META_PAGE_BYTES = 4096


@pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")
def test_an_error_on_the_meta_page_ends_the_server_with_a_failure(server, tmp_path):
    if subprocess.run(["strace", "true"], capture_output=True).returncode != 0:
        pytest.skip("tracing is not allowed here")
    server.put(C, {"dim": 1})
    server.put(C + "/points", {"points": [{"id": "kept", "vector": [1]}]})
    trace = tmp_path / "trace"
    server.env = {"ASAN_OPTIONS": "detect_leaks=0"}  # which would have to trace the process too

    # Fails each write of a commit in turn. The last is to a meta page, one of the first two.
    for write in itertools.count(1):
        server.launcher = ["strace", "-D", "-f", "-Z", "-o", trace, "--trace=pwrite64",
                           f"--inject=pwrite64:error=EIO:when={write}+"]
        server.restart()
        refused = server.request("PUT", C + "/points", {"points": [{"id": "new", "vector": [2]}]})
        assert refused.status in (503, 507)
        offset = re.search(r"(\d+)\) += -1 EIO", trace.read_text())[1]
        if int(offset) < 2 * META_PAGE_BYTES:
            break
        assert server.get(C)["count"] == 1

    assert server.wait_for_exit() == 1 and "must be opened again" in server.log
    cli("check", "--data", server.data)
    server.launcher = []
    server.start()
    assert server.get(C)["count"] == 1
