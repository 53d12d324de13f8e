"""HTTP: kept-alive connections, streamed bodies, and which failures are tried again."""

import email.utils
import json
import os
import random
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

import urllib3

from . import _json
from ._errors import Error, TransportError, UnavailableError, error_of

IDLE_CONNECTIONS = 32  # more threads than this still get one each, but it is not kept
FIRST_PAUSE_SECONDS = 0.1
LONGEST_PAUSE_SECONDS = 60.0
READ_BYTES = 1 << 16


def segment(text: str) -> str:
    """Any text as one segment of a path. The dots of "." and ".." are escaped too."""
    if not text:
        raise ValueError("a name or an id cannot be empty")
    return quote(text, safe="") if text.strip(".") else "%2E" * len(text)


def given(**fields: Any) -> dict[str, Any]:
    """The fields that are not None."""
    return {name: value for name, value in fields.items() if value is not None}


def parameter_text(value: Any) -> str:
    """As a URL or a command line has it."""
    if isinstance(value, (list, tuple)):
        return ",".join(map(str, value))
    if isinstance(value, (str, os.PathLike)):
        return str(value)
    return _json.encode(value).decode()


@dataclass
class Request:
    """A `body` is buffers to send as they are, or makes the chunks of a stream for each try.

    A request is `repeatable` if sending it twice has the effect of sending it once. Any other is
    tried again only if no connection was made."""

    method: str
    path: str
    params: Mapping[str, Any] = field(default_factory=dict)
    body: Sequence[bytes | memoryview] | Callable[[], Iterable[bytes]] | None = None
    headers: Mapping[str, str] = field(default_factory=dict)
    repeatable: bool = True


class _BodyFailed(Exception):
    """Carries an error in reading the caller's data past urllib3, which would blame the network."""


def _guarded(make_chunks: Callable[[], Iterable[bytes]]) -> Iterator[bytes]:
    try:
        yield from make_chunks()
    except Exception as error:
        raise _BodyFailed from error


def _retry_after(header: str | None) -> float:
    """In seconds. The header has a number of them or a date."""
    if header and header.strip().isdecimal():
        return int(header)
    date = email.utils.parsedate_tz(header or "")
    return email.utils.mktime_tz(date) - time.time() if date else 0


class Transport:
    """Sends requests to one server. Threads share its connections; processes do not."""

    def __init__(self, url: str, api_key: str | None, ca_file: str | None, timeout: float | None,
                 retries: int) -> None:
        address = urlsplit(url)
        if address.scheme not in ("http", "https") or not address.hostname or (
                address.username or address.query or address.fragment):
            raise ValueError("expected a URL such as http://127.0.0.1:1729, with no user or query")
        if api_key and not re.fullmatch(r"[!-~]+", api_key):
            raise ValueError("an API key is made of printable ASCII characters, without spaces")
        self.url = url.rstrip("/")
        self.on_close: Callable[[], None] | None = None
        self._prefix = address.path.rstrip("/")
        self._headers = {"Authorization": f"Bearer {api_key}"} if api_key else {}
        self._tls = given(ca_certs=ca_file) if address.scheme == "https" else {}
        self._timeout, self._retries = timeout, retries
        self._pools: dict[int, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_pools": {}, "on_close": None}

    def close(self) -> None:
        if pool := self._pools.pop(os.getpid(), None):
            pool.close()
        if self.on_close:
            self.on_close()

    def call(self, method: str, path: str, body: Any = None, **options: Any) -> Any:
        """Sends JSON and gives the parsed answer. The options are those of a Request."""
        return self.json(json_request(method, path, body, **options))

    def json(self, request: Request) -> Any:
        answer = self.read(request)
        try:
            return json.loads(answer)
        except ValueError:
            raise TransportError(f"the answer from {self.url} is cut short, or is not Taxicab's: "
                                 f"{answer[:100]!r}") from None

    def read(self, request: Request, *, retry: bool = True) -> bytes:
        """The whole body of the answer."""
        body: bytes = self._send(request, True, self._retries if retry else 0).data
        return body

    def stream(self, request: Request) -> Iterator[bytes]:
        """The answer in pieces. Once it has begun, a failure is not tried again."""
        response = self._send(request, False, self._retries)
        try:
            yield from response.stream(READ_BYTES)
        except urllib3.exceptions.HTTPError as error:
            raise TransportError(f"the answer from {self.url} broke off: {error}") from error
        finally:
            # A whole answer has released its connection. Any other must not be used again.
            response.close()
            response.release_conn()

    def _pool(self) -> Any:
        # After a fork the parent's pool is left alone: another thread may have held its lock.
        process = os.getpid()
        return self._pools.get(process) or self._pools.setdefault(
            process, urllib3.connection_from_url(self.url, maxsize=IDLE_CONNECTIONS, **self._tls))

    def _send_once(self, request: Request, whole: bool) -> Any:
        query = urlencode({name: parameter_text(value)
                           for name, value in given(**request.params).items()}, quote_via=quote)
        headers = {**self._headers, **request.headers}
        body: Any = request.body
        if callable(body):
            body = _guarded(body)
        elif body is not None:
            headers["Content-Length"] = str(sum(map(len, body)))
            body = body[0] if len(body) == 1 else iter(body)
        # One timeout for all, since urllib3 sends a body under that for connecting.
        return self._pool().urlopen(
            request.method, self._prefix + request.path + ("?" + query if query else ""),
            body=body, headers=headers, chunked=callable(request.body), timeout=self._timeout,
            retries=False, redirect=False, preload_content=whole, enforce_content_length=True)

    def _attempt(self, request: Request, whole: bool) -> tuple[Any, float | None]:
        """The response or the Error, and the least pause before another try if one is safe."""
        failures = urllib3.exceptions
        try:
            response = self._send_once(request, whole)
            if response.status // 100 == 2:
                return response, None
            error = error_of(response.status, response.data)
        except _BodyFailed as failure:
            assert failure.__cause__
            raise failure.__cause__ from None
        except failures.HTTPError as cause:
            unsent = isinstance(cause, (failures.NewConnectionError, failures.ConnectTimeoutError))
            reason = re.sub(r"<urllib3\S* object at \w+>[:,] ", "", str(cause))
            if isinstance(cause.__context__, ConnectionRefusedError):
                reason += ". Start a server with `taxicab serve`, or use taxicab.local()"
            error = TransportError(
                f"{'cannot connect to' if unsent else 'no answer from'} {self.url}: {reason}")
            error.__cause__ = cause
            # After a timeout the server is probably still at work, and TLS fails alike each time.
            lost = request.repeatable and isinstance(cause, failures.ProtocolError)
            return error, 0 if unsent or lost else None
        if request.repeatable and isinstance(error, UnavailableError):
            return error, _retry_after(response.headers.get("Retry-After"))
        return error, None

    def _send(self, request: Request, whole: bool, retries: int) -> Any:
        in_doubt: dict[str, None] = {}
        backoff = FIRST_PAUSE_SECONDS
        while True:
            outcome, pause = self._attempt(request, whole)
            if not isinstance(outcome, Error):
                return outcome
            # What one try left in doubt stays so until another succeeds.
            in_doubt.update(dict.fromkeys(outcome.details.get("in_doubt", ())))
            if pause is None or pause > LONGEST_PAUSE_SECONDS or retries <= 0:
                if in_doubt:
                    outcome.details["in_doubt"] = list(in_doubt)
                raise outcome
            time.sleep(max(pause, 0) + backoff * random.SystemRandom().uniform(0.5, 1))
            retries, backoff = retries - 1, min(2 * backoff, LONGEST_PAUSE_SECONDS)


def json_request(method: str, path: str, body: Any = None, *,
                 headers: Mapping[str, str] | None = None, **options: Any) -> Request:
    if body is None:
        return Request(method, path, headers=headers or {}, **options)
    return Request(method, path, body=[_json.encode(body)],
                   headers={"Content-Type": "application/json", **(headers or {})}, **options)
