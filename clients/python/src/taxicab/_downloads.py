"""Long answers: seeing that one is whole, and saving it."""

import contextlib
import os
from collections.abc import Iterable, Iterator

from ._errors import TransportError


def whole_lines(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """The lines of NDJSON in which all but the last have a space before their closing brace.

    That shows an answer that broke off, even if a proxy made it look complete."""
    line = b""
    begun: list[bytes] = []
    for piece in pieces:
        *ended, rest = piece.split(b"\n")
        for end in ended:
            line, begun = b"".join([*begun, end, b"\n"]), []
            yield line
        begun.append(rest)
    if any(begun) or line.endswith(b" }\n"):
        raise TransportError("the answer broke off before its last line")


def save(pieces: Iterable[bytes], path: "str | os.PathLike[str]", mode: int = 0o666) -> None:
    """Writes a file that gets its name only once it is whole and on disk."""
    path = os.path.realpath(os.path.expanduser(path))
    if os.path.exists(path) and not os.path.isfile(path):
        raise ValueError(f"{path} is there already, and is not a regular file")
    partial = f"{path}.{os.urandom(4).hex()}.part"
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.writelines(pieces)
            if not file.tell():
                raise TransportError("the answer is empty")
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(partial)
