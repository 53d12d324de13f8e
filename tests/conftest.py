"""Fixtures for every folder of Python tests. Being here also lets them `import harness`."""

import contextlib
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

pytest.register_assert_rewrite("harness")

from harness import FASHION_MNIST, ROOT, Server, read_idx  # noqa: E402
from releases import RELEASES, build  # noqa: E402
from skips import pytest_configure  # noqa: E402, F401

# The Python client is used from its source, here and in the programs that the tests start.
CLIENT = str(ROOT / "clients" / "python" / "src")
sys.path.insert(0, CLIENT)
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [CLIENT, os.environ.get("PYTHONPATH")]))


@contextlib.contextmanager
def server_factory(tmp_path_factory):
    with contextlib.ExitStack() as running:
        def start(*flags, data=None, **options):
            server = Server(data or tmp_path_factory.mktemp("server") / "data", *flags, **options)
            running.callback(server.stop)
            return server
        yield start


@pytest.fixture
def serve(tmp_path_factory):
    """serve(*flags, data=None, **options) starts a Server, which must stop cleanly in the end."""
    with server_factory(tmp_path_factory) as start:
        yield start


@pytest.fixture(scope="module")
def module_serve(tmp_path_factory):
    """As `serve`, for servers that the tests of one file share."""
    with server_factory(tmp_path_factory) as start:
        yield start


@pytest.fixture
def server(serve):
    return serve()


@pytest.fixture(scope="module")
def module_server(module_serve):
    return module_serve()


@pytest.fixture(scope="session")
def fashion_mnist():
    """Images as rows of 784 bytes in `train` and `test`, their labels, and their `folder`."""
    return SimpleNamespace(
        folder=FASHION_MNIST,
        train=read_idx(FASHION_MNIST / "train-images-idx3-ubyte.gz"),
        test=read_idx(FASHION_MNIST / "t10k-images-idx3-ubyte.gz"),
        train_labels=read_idx(FASHION_MNIST / "train-labels-idx1-ubyte.gz"),
        test_labels=read_idx(FASHION_MNIST / "t10k-labels-idx1-ubyte.gz"))


@pytest.fixture(scope="session", params=RELEASES)
def release(request):
    """The binary of each release."""
    return build(request.param)


@pytest.fixture(scope="session")
def first_release():
    return build("1.0.0")


@pytest.fixture(scope="session")
def datasets():
    """The folder with Reuters R8 and MovieLens."""
    folder = os.environ.get("TAXICAB_DATASETS")
    if not folder:
        pytest.skip("TAXICAB_DATASETS does not name a folder of data sets")
    return Path(folder)
