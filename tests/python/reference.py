"""Data for the client's tests, and ways to look at what became of it."""

import contextlib
import io
import subprocess
import sys

import numpy as np
from harness import BINARY, TIMEOUT, environment
from taxicab.__main__ import main


def vectors(rows, dim, seed=0):
    """Values that float32 holds, with no ties among their distances."""
    return np.random.default_rng(seed).normal(size=(rows, dim)).astype(np.float32)


def distances(a, b):
    return np.abs(a[:, None].astype(float) - b[None]).sum(2)


def stored(collection):
    """The vector or the text of each id."""
    return {point.id: point.vector if point.text is None else point.text
            for point in collection.points(with_vector=True)}


def stored_rows(collection, ids):
    found = stored(collection)
    assert found.keys() == set(ids)
    return np.array([found[id] for id in ids], np.float32)


def payloads(collection):
    return {point.id: point.payload for point in collection.points()}


def load_command(client, *arguments, expect=0):
    """What `python -m taxicab load` prints. It runs in this process, which is much quicker."""
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        code = main(["load", *map(str, arguments), "--url", client.url])
    assert code == expect, printed.getvalue()
    return printed.getvalue()


def python(*arguments, env=None, **options):
    """Runs another Python, which finds the client and the server, to a clean end."""
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True,
                          env=environment({"TAXICAB_BIN": BINARY, **(env or {})}),
                          timeout=TIMEOUT, **options)
    assert done.returncode == 0, done.stderr.decode()
    return done


def peak_growth(client, name, path, warm_up):
    """How many bytes a load adds to a process's peak memory, after a small one of that format."""
    script = """if True:
        import re, sys, taxicab
        def peak(): return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
        url, name, small, large = sys.argv[1:]
        taxicab.Client(url).collection(name + "-small").load(small)
        before = peak()
        taxicab.Client(url).collection(name).load(large, k=2)
        print(1024 * (peak() - before))"""
    return int(python("-c", script, client.url, name, warm_up, path).stdout)
