"""The programs that the benchmark drives: the stopwatch and the real server."""

import contextlib
import functools
import http.client
import json
import os
import re
import subprocess
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

COLLECTION = "points"
RELEASE = "f28917f1cba01277df660cde1b986f451a128b36"  # 1.0.0, the baseline


class Failure(Exception):
    """A program failed, so a suite cannot go on."""


def environment() -> dict[str, str]:
    """Without the settings, but for the kernel, that would steer a program or reroute it."""
    return {name: value for name, value in os.environ.items()
            if name == "TAXICAB_KERNEL"
            or not (name.startswith("TAXICAB_") or name.lower().endswith("_proxy"))}


def run_in(folder: Path | str, *command: object) -> None:
    done = subprocess.run([str(word) for word in command], cwd=folder, capture_output=True,
                          text=True)
    if done.returncode != 0:
        raise Failure(f"{command[0]} failed: {done.stderr.strip()}")


@functools.cache
def released_build(build: Path) -> Path:
    """The build directory of the release, which is taken from git history and optimised."""
    source = build / "bench" / "release"
    if not (source / "build" / "bench" / "stopwatch").exists():
        source.mkdir(exist_ok=True)
        run_in(Path(__file__).parent.parent, "git", "archive", "--output", source / "source.tar",
               RELEASE)
        run_in(source, "tar", "-xf", "source.tar")
        run_in(source, "cmake", "-B", "build", "-DTAXICAB_BENCH=ON")
        run_in(source, "cmake", "--build", "build", "--parallel", os.cpu_count(), "--target",
               "taxicab", "stopwatch")
    return source / "build"


@contextlib.contextmanager
def pinned(cores: Sequence[int]) -> Iterator[None]:
    """Keeps this thread, and for good the programs that it starts meanwhile, on those cores."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


class Program:
    def __init__(self, *command: object) -> None:
        self.process = subprocess.Popen([str(word) for word in command], env=environment(),
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def read_line(self) -> str:
        assert self.process.stdout
        line = self.process.stdout.readline()
        if not line:
            raise Failure(f"{self.process.args!r} ended with exit code {self.process.wait()}")
        return line

    def close(self) -> None:
        if self.process.returncode is None:
            self.process.terminate()
            self.process.communicate()


class Stopwatch(Program):
    """One native process, which keeps its store or index. `flags` go with every command."""

    def __init__(self, build: Path, **flags: object) -> None:
        super().__init__(build / "bench" / "stopwatch")
        self.flags = flags

    def __call__(self, command: str, **flags: object) -> Any:
        words = [f"--{name}={str(value).lower() if isinstance(value, bool) else value}"
                 for name, value in {**self.flags, **flags}.items()]
        print(command, *words, sep="\t", file=self.process.stdin, flush=True)
        return json.loads(self.read_line())


class Server(Program):
    """`taxicab serve` on a free loopback port."""

    def __init__(self, build: Path, data: Path, threads: int) -> None:
        super().__init__(build / "taxicab", "serve", "--data", data, "--port", 0,
                         "--threads", threads, "--log-level", "error")
        address = re.search(r"http://127\.0\.0\.1:(\d+)", self.read_line())
        if not address:
            self.close()
            raise Failure("the server did not print its address")
        self.url, self.port = address[0], int(address[1])

    def request(self, method: str, path: str, body: object = None) -> str:
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request(method, path, body if body is None or isinstance(body, bytes)
                               else json.dumps(body))
            response = connection.getresponse()
            text = response.read().decode()
        if response.status >= 300:
            raise Failure(f"{method} {path}: {text}")
        return text

    def query(self, **fields: object) -> Any:
        return json.loads(self.request("POST", f"/v1/collections/{COLLECTION}/query", fields))

    def describe(self) -> Any:
        return json.loads(self.request("GET", f"/v1/collections/{COLLECTION}"))

    def query_until_ready(self, **fields: object) -> None:
        """Makes a query, and waits for what it has built. The release builds it in the query."""
        self.query(id="0", **fields)
        while not self.describe().get("index", {"ready": True})["ready"]:
            time.sleep(0.005)

    def derived_bytes(self) -> float:
        return number_after("taxicab_store_derived_bytes ", self.request("GET", "/metrics"))

    def heap_bytes(self) -> float:
        return 1024 * number_after("RssAnon:", Path(f"/proc/{self.process.pid}/status").read_text())


def number_after(start: str, text: str) -> float:
    for line in text.splitlines():
        if line.startswith(start):
            return float(line.split()[1])
    raise Failure(f"no line starts with {start!r}")
