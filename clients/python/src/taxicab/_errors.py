"""The exceptions and the warning, and which exception an answer of the server becomes."""

import json
import sys
import warnings
from typing import Any


class Error(Exception):
    """A request failed.

    Attributes:
        message: The cause, in the server's words if it gave any. This is also `str(error)`.
        code: The API's code, such as "invalid_vector". None if the server did not give one.
        status: The HTTP status. None if there was no answer.
        details: The error's other members, such as `imported`, `line` or `in_doubt`.
    """

    def __init__(self, message: str, code: str | None = None, status: int | None = None,
                 details: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.message, self.code, self.status = message, code, status
        self.details = details or {}

    def __str__(self) -> str:
        return self.message


class InvalidRequestError(Error, ValueError):
    """400: the request, or the file in it, is at fault."""


class AccessError(Error):
    """401 or 403: the key is missing or wrong, or may only read."""


class NotFoundError(Error, LookupError):
    """404: there is no such collection, point or route."""


class ConflictError(Error):
    """409: the request disagrees with what is stored."""


class TooLargeError(Error):
    """413: the request or its answer is past one of the server's limits."""


class ServerError(Error):
    """5xx: the server failed, or its storage is full."""


class UnavailableError(ServerError):
    """The server, or a proxy before it, cannot answer for now. Any retries are used up."""


class TransportError(Error, ConnectionError):
    """No whole answer came. Unless the connection was refused, a write may have been applied."""


class LoadWarning(UserWarning):
    """Data was loaded, but perhaps not as it was meant."""


_BY_STATUS: dict[int, type[Error]] = {
    400: InvalidRequestError, 401: AccessError, 403: AccessError, 404: NotFoundError,
    409: ConflictError, 413: TooLargeError, 429: UnavailableError, 502: UnavailableError,
    503: UnavailableError, 504: UnavailableError,
}


def error_of(status: int, body: bytes) -> Error:
    """The exception for an answer. A proxy's answer need not be JSON."""
    kind = _BY_STATUS.get(status, ServerError if status >= 500 else Error)
    try:
        details = dict(json.loads(body)["error"])
        return kind(str(details.pop("message")), details.pop("code"), status, details)
    except (ValueError, TypeError, KeyError):
        excerpt = body[:200].decode(errors="replace")
        return kind(f"HTTP {status}, and not from Taxicab: {excerpt!r}", None, status)


def warn(message: str) -> None:
    """Gives a LoadWarning at the line that called into this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("taxicab."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, LoadWarning, stacklevel=level)
