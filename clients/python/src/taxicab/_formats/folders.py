"""A folder of documents, as a tar stream."""

import os
import tarfile
from collections.abc import Iterator
from pathlib import Path

from .._arrays import BLOCK_BYTES
from .._progress import Progress
from .._uploads import Upload


def _raise(error: OSError) -> None:
    raise error


def visible_files(folder: Path) -> list[Path]:
    """At any depth, in the order of their paths. Links to folders are not followed."""
    files = []
    for parent, folders, names in os.walk(folder, onerror=_raise):
        folders[:] = [name for name in folders if not name.startswith(".")]
        files += [Path(parent, name) for name in names if not name.startswith(".")]
    return sorted(file for file in files if file.is_file())


def _member(path: Path, name: str) -> Iterator[bytes]:
    with open(path, "rb") as file:
        header = tarfile.TarInfo(name)
        header.size = left = os.fstat(file.fileno()).st_size
        yield header.tobuf(tarfile.GNU_FORMAT, "utf-8")
        while left:
            chunk = file.read(min(left, BLOCK_BYTES))
            if not chunk:
                raise OSError(f"{path} became shorter while it was read")
            left -= len(chunk)
            yield chunk
    yield bytes(-header.size % tarfile.BLOCKSIZE)


def documents(folder: Path, files: list[Path]) -> Upload:
    """The id of each is its path inside the folder."""
    def chunks(progress: Progress) -> Iterator[bytes]:
        for done, file in enumerate(files, 1):
            yield from _member(file, file.relative_to(folder).as_posix())
            progress.show(done, len(files), "files")
        yield bytes(2 * tarfile.BLOCKSIZE)

    return Upload(chunks, {"format": "tar"})
