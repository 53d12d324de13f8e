"""docs/demo.py, which is what `./run demo` runs."""

import contextlib
import os
import pty
import re
import select
import signal
import socket
import subprocess
import sys

import pytest
from harness import BINARY, ROOT, SANITIZE, TIMEOUT, Client, environment

pytestmark = pytest.mark.skipif(bool(SANITIZE),
                                reason="under a sanitizer, other tests run this code on less data")
DEMO = [sys.executable, ROOT / "docs" / "demo.py", BINARY]


def finished(*arguments):
    return subprocess.run([*DEMO, *arguments], text=True, env=environment(), timeout=TIMEOUT,
                          stdin=subprocess.DEVNULL, capture_output=True)


@contextlib.contextmanager
def running(folder, *arguments, **streams):
    """The block must stop the demo, which must then end well and leave nothing in `folder`."""
    with subprocess.Popen([*DEMO, *arguments], env=environment({"TMPDIR": str(folder)}),
                          **streams) as demo:
        try:
            yield demo
            assert demo.wait(TIMEOUT) == 0
        finally:
            demo.terminate()
    assert not list(folder.iterdir())


def console_url(descriptor):
    """Reads until the demo waits, and checks that its server then answers."""
    printed = b""
    while b"its data." not in printed:
        assert select.select([descriptor], [], [], TIMEOUT)[0], printed
        printed += (more := os.read(descriptor, 4096))
        assert more, printed
    url = re.search(r"The console is at (\S+)/\.", printed.decode()).group(1)
    assert Client(url).get("/v1/collections/fashion")["count"] == 60000
    return url


def test_without_a_terminal_it_measures_the_modes_and_ends():
    done = finished()
    assert done.returncode == 0, done.stderr
    assert "Loaded 60000 points" in done.stdout and "distance 5706" in done.stdout
    for mode in "rescore", "fast":
        assert float(re.search(mode + r" +(\d\.\d+)", done.stdout).group(1)) >= 0.98
    assert "recall" in done.stdout.splitlines()[0]
    assert "--port" in done.stdout and "http://" not in done.stdout


def test_on_a_terminal_it_serves_until_enter(tmp_path):
    ours, theirs = pty.openpty()
    with open(ours, "wb", buffering=0) as keyboard:
        with running(tmp_path, stdin=theirs, stdout=theirs):
            os.close(theirs)
            console_url(ours)
            keyboard.write(b"\n")


def test_with_a_port_it_serves_until_a_signal(tmp_path):
    # A socket that is bound but does not listen keeps the port from others, yet not from a server.
    with socket.socket() as reserved:
        reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reserved.bind(("127.0.0.1", 0))
        port = reserved.getsockname()[1]
        with running(tmp_path, str(port), stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as demo:
            assert console_url(demo.stdout.fileno()) == f"http://127.0.0.1:{port}"
            demo.send_signal(signal.SIGTERM)


def test_a_port_in_use_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = finished(str(port))
    assert (done.returncode, done.stdout) == (1, "")
    assert f"port {port}: Address already in use" in done.stderr
