"""taxicab.local(): the server lasts as long as it is wanted, and no longer."""

import concurrent.futures
import contextlib
import gc
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
import taxicab
from harness import BINARY, TIMEOUT, environment, wait_until
from reference import stored


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The folder for temporary directories, with a name that a shell could trip over."""
    folder = tmp_path / "it's $(a) *folder"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def processes(folder):
    """Those that have the folder in their command line."""
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if bytes(folder) in (entry / "cmdline").read_bytes():
                found.append(int(entry.name))
    return found


def is_clean(folder):
    return not processes(folder) and not os.listdir(folder)


@contextlib.contextmanager
def python_with_server(scratch, script):
    """A Python in a process group of its own, once `script` has printed a line."""
    prologue = "import os, sys, taxicab\nclient = taxicab.local()\n"
    settings = environment({"TAXICAB_BIN": BINARY, "TMPDIR": str(scratch)})
    with subprocess.Popen([sys.executable, "-u", "-c", prologue + script], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True,
                          env=settings) as child:
        assert child.stdout.readline() and processes(scratch) and os.listdir(scratch)
        yield child


def test_closing_leaves_nothing(scratch):
    with taxicab.local() as client:
        assert client.ready() and not is_clean(scratch)
    assert is_clean(scratch) and not client.healthy()
    client.close()


def test_a_collection_keeps_its_server(scratch):
    points = taxicab.local().load("points", [[1]])
    gc.collect()
    assert points.count() == 1
    del points
    gc.collect()
    assert is_clean(scratch)


def test_a_given_directory_is_kept(scratch):
    with taxicab.local(scratch / "data") as client:
        client.load("points", [[1]])
        with pytest.raises(taxicab.Error, match="did not start: .*in use"):
            taxicab.local(scratch / "data")
    assert not processes(scratch)
    with taxicab.local(scratch / "data") as client:
        assert stored(client.collection("points")) == {0: [1]}


def test_it_outlives_the_thread_that_started_it():
    with concurrent.futures.ThreadPoolExecutor(1) as thread:
        client = thread.submit(taxicab.local).result()
    with client:
        assert client.load("points", [[1]]).count() == 1


@pytest.mark.parametrize("ending", ["kill", "kill group", "exit", "_exit"])
def test_nothing_is_left_when_python_ends(scratch, ending):
    script = f"print(); sys.stdin.read(); {'os._exit(0)' if ending == '_exit' else ''}"
    with python_with_server(scratch, script) as child:
        if "kill" in ending:
            (os.killpg if "group" in ending else os.kill)(child.pid, signal.SIGKILL)
    wait_until(lambda: is_clean(scratch), "the server and its directory to go")


def test_a_forked_child_neither_stops_the_server_nor_keeps_it(scratch):
    with python_with_server(scratch, """
if not os.fork():
    client.close()
    sys.exit()
os.wait()
if not os.fork():
    print(); print(client.ready())
sys.stdin.read()""") as child:
        assert child.stdout.readline() == "True\n"
        child.kill()
        wait_until(lambda: is_clean(scratch), "the server to go while the child runs")


def test_it_survives_ctrl_c(scratch):
    with python_with_server(scratch, """
import signal, time
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    print()
    while True:
        time.sleep(0.01)
except KeyboardInterrupt:
    print(client.load("points", [[1]]).count())""") as child:
        os.killpg(child.pid, signal.SIGINT)
        assert child.stdout.read() == "1\n" and child.wait(TIMEOUT) == 0
    assert is_clean(scratch)


@pytest.mark.parametrize("which", range(3))
def test_nothing_is_left_if_the_server_or_a_shell_is_told_to_end(scratch, which):
    with taxicab.local():
        os.kill(processes(scratch)[which], signal.SIGTERM)
    assert is_clean(scratch)


def test_settings_for_another_server_are_not_used(monkeypatch):
    monkeypatch.setenv("TAXICAB_API_KEY", "other")
    monkeypatch.setenv("TAXICAB_HOST", "not an address")
    with taxicab.local() as client:
        assert client.collections() == []
    with taxicab.local(api_key="own") as client:
        assert client.collections() == []
        with pytest.raises(taxicab.AccessError):
            taxicab.Client(client.url).collections()


def test_a_failure_to_start_names_its_cause(scratch, monkeypatch):
    with pytest.raises(taxicab.Error, match="did not start: .*--threds"):
        taxicab.local(threds=2)
    assert is_clean(scratch)
    monkeypatch.setenv("TAXICAB_BIN", str(scratch / "none"))
    with pytest.raises(FileNotFoundError, match="TAXICAB_BIN names"):
        taxicab.local()
    monkeypatch.delenv("TAXICAB_BIN")
    monkeypatch.setenv("PATH", str(scratch))
    with pytest.raises(FileNotFoundError, match="on the PATH"):
        taxicab.local()
