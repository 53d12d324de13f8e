"""deploy/cluster.sh, which is what `./run cluster` runs."""

import os
import re
import subprocess

import pytest

from harness import BINARY, PATIENCE, ROOT, Client, environment
from rig import reserved_ports


@pytest.fixture
def port():
    with reserved_ports(10) as ports:
        yield ports[0]


def test_the_script_starts_a_cluster_and_leaves_nothing_behind(cluster_support, tmp_path, port):
    with subprocess.Popen([ROOT / "deploy/cluster.sh", BINARY, str(port)], stdout=subprocess.PIPE,
                          env=environment({"TMPDIR": str(tmp_path), "TAXICAB_MAP_SIZE": "1G"}),
                          text=True) as script:
        try:
            printed = ""
            while "is ready" not in printed:
                printed += (line := script.stdout.readline())
                assert line, printed
            first, last = (Client(f"http://127.0.0.1:{each}") for each in (port, port + 3))
            first.put("/v1/collections/c", {"dim": 1})
            assert last.get("/v1/collections/c")["dim"] == 1
            assert [len(shard["replicas"]) for shard in last.get("/v1/cluster")["shards"]] == [2, 2]
        finally:
            script.terminate()
        assert script.wait(PATIENCE) == 0

    assert not list(tmp_path.iterdir())
    pids = re.findall(r"pid (\d+)", printed)
    assert len(pids) == 7
    assert not any(os.path.exists(f"/proc/{pid}") for pid in pids)
