"""Runs the real binary for the Python tests: servers, a client for them, and the commands."""

import gzip
import http.client
import json
import os
import re
import select
import signal
import ssl
import subprocess
import threading
import time
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parent.parent
BINARY = os.environ.get("TAXICAB_BINARY", str(ROOT / "build" / "taxicab"))
SANITIZE = os.environ.get("TAXICAB_TEST_SANITIZE", "")
FASHION_MNIST = Path("/usr/share/datasets/fashion-mnist")

# Only there so that a hang becomes a failure: no test passes or fails by being quick.
TIMEOUT = 120

SANITIZER_REPORT = re.compile(r"(Address|Leak|Thread|UndefinedBehavior)Sanitizer|runtime error:")


def environment(extra=None):
    """This process's environment without the settings that would steer the binary."""
    kept = {name: value for name, value in os.environ.items()
            if not name.startswith("TAXICAB_") and not name.lower().endswith("_proxy")}
    leaks = f"suppressions='{ROOT}/tests/leaks.supp':print_suppressions=0"
    return {"LSAN_OPTIONS": leaks, **kept, **(extra or {})}


def with_mounts(script, folder):
    """A launcher whose command alone sees what `script` mounts, in which $0 is `folder`."""
    launcher = ["unshare", "--map-root-user", "--mount", "sh", "-c", f'{script} && exec "$@"',
                folder]
    if subprocess.run([*launcher, "true"], capture_output=True).returncode != 0:
        pytest.skip("mounting is not allowed here")
    return launcher


def cli(*arguments, env=None, expect=0, text=True, launcher=(), binary=BINARY, **options):
    """Runs a command to its end, and checks its exit code unless `expect` is None."""
    done = subprocess.run([*launcher, binary, *map(str, arguments)], env=environment(env),
                          text=text, capture_output=True, timeout=TIMEOUT, **options)
    errors = done.stderr if text else done.stderr.decode(errors="replace")
    assert not SANITIZER_REPORT.search(errors), errors
    assert expect is None or done.returncode == expect, f"exit {done.returncode}: {errors}"
    return done


def wait_until(condition, what="the condition", extra_seconds=0):
    """Polls `condition` and returns its first true value."""
    deadline = time.monotonic() + TIMEOUT + extra_seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


def read_idx(path):
    """An IDX file of bytes, as one row for each item (or one value, for labels)."""
    data = gzip.decompress(Path(path).read_bytes())
    shape = np.frombuffer(data, ">u4", data[3], 4)
    values = np.frombuffer(data, np.uint8, offset=4 + 4 * len(shape))
    return values.reshape(shape[0], -1) if len(shape) > 1 else values


class Response:
    def __init__(self, raw):
        self.status, self.headers, self.body = raw.status, raw.headers, raw.read()

    @property
    def text(self):
        return self.body.decode()

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def error(self):
        return self.json["error"]


class Client:
    """One keep-alive connection, for one thread. It never repeats a request.

    A body is sent as it is if it is bytes or str, in chunks if it is an iterator, and otherwise as
    JSON, in which NumPy values may stand."""

    def __init__(self, url, key=None, ca=None):
        address = urlsplit(url)
        self.headers = {"Authorization": f"Bearer {key}"} if key else {}
        if address.scheme == "https":
            self.connection = http.client.HTTPSConnection(
                address.netloc, timeout=TIMEOUT, context=ssl.create_default_context(cafile=ca))
        else:
            self.connection = http.client.HTTPConnection(address.netloc, timeout=TIMEOUT)

    def request(self, method, path, body=None, headers=None):
        """The Response, whatever its status."""
        if isinstance(body, (dict, list)):
            body = json.dumps(body, default=lambda value: value.tolist())
        if isinstance(body, str):
            body = body.encode()
        self._forget_closed_connection()
        try:
            self.connection.request(method, path, body, {**self.headers, **(headers or {})})
            return Response(self.connection.getresponse())
        except BaseException:
            self.close()
            raise

    def call(self, method, path, body=None, headers=None, expect=None):
        """The parsed answer, after checking that the status is `expect`, or else 2xx."""
        response = self.request(method, path, body, headers)
        assert response.status == expect if expect else response.status // 100 == 2, \
            f"{method} {path}: {response.status} {response.body[:500]!r}"
        return response.json

    def get(self, path, **options):
        return self.call("GET", path, **options)

    def ready(self, collection):
        """The size of the index of the collection at that path, once it is built."""
        return wait_until(lambda: (now := self.get(collection)["index"])["ready"] and now,
                          "the index")["bytes"]

    def put(self, path, body=None, **options):
        return self.call("PUT", path, body, **options)

    def post(self, path, body=None, **options):
        return self.call("POST", path, body, **options)

    def patch(self, path, body=None, **options):
        return self.call("PATCH", path, body, **options)

    def delete(self, path, **options):
        return self.call("DELETE", path, **options)

    def close(self):
        self.connection.close()

    def _forget_closed_connection(self):
        if self.connection.sock:
            idle = select.poll()
            idle.register(self.connection.sock, select.POLLIN)
            if idle.poll(0):
                self.close()


class Server(Client):
    """`taxicab serve` on a free loopback port, and a client of it. A restart changes the port.

    `key` and `ca` are for the client. `launcher` is a command to run the server under."""

    def __init__(self, data, *flags, env=None, key=None, ca=None, launcher=(), binary=BINARY):
        self.data, self.flags, self.env = Path(data), list(flags), env
        self.key, self.ca, self.launcher, self.binary = key, ca, launcher, binary
        self.process = None
        self.start()

    def start(self):
        command = [*self.launcher, self.binary, "serve", "--data", self.data, "--port", 0,
                   *self.flags]
        # The sanitizers leave little address space. A test's own setting wins.
        env = {**({"TAXICAB_MAP_SIZE": "16G"} if SANITIZE else {}), **(self.env or {})}
        self.process = subprocess.Popen(list(map(str, command)), env=environment(env),
                                        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                        stderr=subprocess.PIPE, text=True, errors="replace")
        self._lines = []
        self._reader = threading.Thread(target=self._read_log, args=[self.process], daemon=True)
        self._reader.start()
        printed = select.poll()
        printed.register(self.process.stdout, select.POLLIN)
        line = self.process.stdout.readline() if printed.poll(TIMEOUT * 1000) else ""
        address = re.search(r"https?://\S+", line)
        if not address:
            self.process.kill()
            raise AssertionError(f"the server did not start: exit {self._reap()}\n{self.log}")
        self.url = address.group()
        self.host, self.port = urlsplit(self.url).hostname, urlsplit(self.url).port
        Client.__init__(self, self.url, self.key, self.ca)

    @property
    def log(self):
        """What the latest run has written to stderr so far."""
        return "".join(self._lines)

    def client(self, **options):
        """Another connection, for another thread or another key."""
        return Client(self.url, **{"key": self.key, "ca": self.ca, **options})

    def cli(self, *arguments, **options):
        """Runs a command with this server's --url."""
        return cli(*arguments, "--url", self.url, **options)

    def stop(self):
        """Sends SIGTERM, and fails unless the exit is clean."""
        if self.process:
            self.close()
            self.process.terminate()
            code = self._reap()
            assert code == 0, f"the server exited with {code}\n{self.log}"

    def kill(self):
        """Sends SIGKILL, and fails if the server had already died."""
        self.process.kill()
        self.close()
        code = self._reap()
        assert code == -signal.SIGKILL, f"the server had exited with {code}\n{self.log}"

    def wait_for_exit(self):
        """The exit code of a server that ends by itself."""
        self.close()
        return self._reap()

    def restart(self):
        """Starts again on the same data, after a stop if it is still running."""
        self.stop()
        self.start()

    def _read_log(self, process):
        for line in process.stderr:
            self._lines.append(line)

    def _reap(self):
        process, self.process = self.process, None
        try:
            process.wait(TIMEOUT)
        finally:
            process.kill()
            self._reader.join()
            process.stdout.close()
            process.stderr.close()
        assert not SANITIZER_REPORT.search(self.log), self.log
        return process.returncode
