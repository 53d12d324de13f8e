import contextlib

import pytest

from harness import cli

pytest.register_assert_rewrite("rig", "writer")

from rig import NATS_SERVER, Rig, reserved_ports  # noqa: E402


@pytest.fixture(scope="session")
def dead_url():
    with reserved_ports(1) as (port,):
        yield f"nats://127.0.0.1:{port}"


@pytest.fixture(scope="session")
def cluster_support(tmp_path_factory, dead_url):
    if not NATS_SERVER:
        pytest.skip("nats-server is not installed")
    # A certificate file that is missing ends the command before it connects to anything.
    folder = tmp_path_factory.mktemp("probe")
    done = cli("serve", "--data", folder / "data", "--port", 0, "--map-size", "1G",
               "--shard", "0/1", "--nats", dead_url, "--nats-ca", folder / "missing", expect=1)
    if "no cluster support" in done.stderr:
        pytest.skip("this build has no libnats")


@pytest.fixture
def rig(cluster_support, tmp_path, serve):
    with contextlib.closing(Rig(tmp_path, serve)) as made:
        yield made


@pytest.fixture(scope="module")
def module_rig(cluster_support, tmp_path_factory, module_serve):
    with contextlib.closing(Rig(tmp_path_factory.mktemp("nats"), module_serve)) as made:
        yield made
