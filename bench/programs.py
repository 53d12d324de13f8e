"""The programs that the benchmark drives: the stopwatch and the real server."""

import contextlib
import http.client
import json
import os
import re
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

COLLECTION = "points"


class Failure(Exception):
    """A program failed, so a suite cannot go on."""


def environment() -> dict[str, str]:
    """Without the settings, but for the kernel, that would steer a program or reroute it."""
    return {name: value for name, value in os.environ.items()
            if name == "TAXICAB_KERNEL"
            or not (name.startswith("TAXICAB_") or name.lower().endswith("_proxy"))}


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
            connection.request(method, path, None if body is None else json.dumps(body))
            response = connection.getresponse()
            text = response.read().decode()
        if response.status != 200:
            raise Failure(f"{method} {path}: {text}")
        return text

    def query(self, **fields: object) -> None:
        self.request("POST", f"/v1/collections/{COLLECTION}/query", fields)

    def count(self) -> int:
        return int(json.loads(self.request("GET", f"/v1/collections/{COLLECTION}"))["count"])

    def derived_bytes(self) -> float:
        return number_after("taxicab_store_derived_bytes ", self.request("GET", "/metrics"))

    def heap_bytes(self) -> float:
        return 1024 * number_after("RssAnon:", Path(f"/proc/{self.process.pid}/status").read_text())


def number_after(start: str, text: str) -> float:
    for line in text.splitlines():
        if line.startswith(start):
            return float(line.split()[1])
    raise Failure(f"no line starts with {start!r}")
