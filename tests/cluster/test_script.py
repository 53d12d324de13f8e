"""deploy/cluster.sh, which is what `./run cluster` runs."""

import contextlib
import os
import re
import subprocess

import pytest

from harness import BINARY, TIMEOUT, ROOT, Client, environment
from rig import NATS_SERVER, reserved_ports


@pytest.fixture
def port():
    with reserved_ports(10) as ports:
        yield ports[0]


@contextlib.contextmanager
def ready_cluster(port, **variables):
    """Gives what the script has printed."""
    with subprocess.Popen([ROOT / "deploy/cluster.sh", BINARY, str(port)], stdout=subprocess.PIPE,
                          env=environment({"TAXICAB_MAP_SIZE": "1G", **variables}),
                          text=True) as script:
        try:
            printed = ""
            while "is ready" not in printed:
                printed += (line := script.stdout.readline())
                assert line, printed
            yield printed
        finally:
            script.terminate()
        assert script.wait(TIMEOUT) == 0


def test_the_script_starts_a_cluster_and_leaves_nothing_behind(cluster_support, tmp_path, port):
    with ready_cluster(port, TMPDIR=str(tmp_path)) as printed:
        first, last = (Client(f"http://127.0.0.1:{each}") for each in (port, port + 3))
        first.put("/v1/collections/c", {"dim": 1})
        assert last.get("/v1/collections/c")["dim"] == 1
        assert [len(shard["replicas"]) for shard in last.get("/v1/cluster")["shards"]] == [2, 2]

    assert not list(tmp_path.iterdir())
    pids = re.findall(r"pid (\d+)", printed)
    assert len(pids) == 7
    assert not any(os.path.exists(f"/proc/{pid}") for pid in pids)


def test_a_server_that_never_joins_jetstream_is_started_again(cluster_support, tmp_path, port):
    # The first time, the third server says that it is ready and does nothing more.
    wrapper = tmp_path / "nats-server"
    wrapper.write_text(f"""#!/bin/sh
        case "$*" in *"--name nats2"*)
            if mkdir "$0.failed" 2>/dev/null; then echo "Server is ready"; exec sleep 600; fi
        esac
        exec {NATS_SERVER} "$@"
    """)
    wrapper.chmod(0o755)
    with ready_cluster(port, PATH=f"{tmp_path}:{os.environ['PATH']}"):
        Client(f"http://127.0.0.1:{port}").put("/v1/collections/c", {"dim": 1})
    assert (tmp_path / "nats-server.failed").exists()
