"""Files and folders. Those that the server cannot read are converted as they are sent."""

import contextlib
import io
import os
import shutil
import stat
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from .._progress import Progress
from .._uploads import Upload, file_chunks
from . import arrow, folders, hdf5, xlsx

Options = dict[str, Any]
Converter = Callable[[Path, Options], contextlib.AbstractContextManager[Upload]]

HEAD_BYTES = 16
BY_MAGIC: dict[bytes, Converter] = {
    b"PAR1\x15": arrow.parquet, b"ARROW1\0\0": arrow.ipc_file, b"\xff\xff\xff\xff": arrow.stream,
    b"\x89HDF\r\n": hdf5.convert,
}


def _converter(head: bytes, path: Path | None) -> Converter | None:
    if head.startswith(b"FEA1") and b"\0" in head:  # a table may well start with that word
        return arrow.feather
    if head.startswith(b"PK") and path:
        with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            return xlsx.convert if "xl/workbook.xml" in archive.namelist() else None
    return next((each for magic, each in BY_MAGIC.items() if head.startswith(magic)), None)


@contextlib.contextmanager
def _open_stream(file: IO[bytes], options: Options) -> Iterator[Upload]:
    if isinstance(file, io.TextIOBase):
        raise TypeError('expected a file of bytes: open it with "rb"')
    head = file.read(HEAD_BYTES)
    if "format" not in options and (head.startswith(b"PK\x03\x04") or _converter(head, None)):
        # These formats are read out of order.
        with tempfile.TemporaryDirectory() as folder:
            with open(Path(folder, "input"), "wb") as copy:
                copy.write(head)
                shutil.copyfileobj(file, copy)
            with open_upload(copy.name, options) as upload:
                yield upload
        return

    def chunks(progress: Progress) -> Iterator[bytes]:
        yield head
        yield from file_chunks(file, None, progress)

    yield Upload(chunks, repeatable=False)


@contextlib.contextmanager
def open_upload(source: Any, options: Options) -> Iterator[Upload]:
    """For a path or an open file. The options that a conversion uses are taken out of `options`."""
    if not isinstance(source, (str, os.PathLike)):
        with _open_stream(source, options) as upload:
            yield upload
        return
    path = Path(source).expanduser()
    if path.is_dir():
        parts = folders.visible_files(path)
        if "format" not in options and (tables := arrow.parquet_parts(parts)):
            with arrow.parquet_folder(path, tables, options) as upload:
                yield upload
        else:
            yield folders.documents(path, parts)
        return
    with open(path, "rb") as file:
        about = os.fstat(file.fileno())
        if not stat.S_ISREG(about.st_mode):
            opened: contextlib.AbstractContextManager[Upload] = _open_stream(file, options)
        elif "format" not in options and (convert := _converter(file.read(HEAD_BYTES), path)):
            opened = convert(path, options)
        else:
            opened = contextlib.nullcontext(_as_it_is(file, path.name, about.st_size))
        with opened as upload:
            yield upload


def _as_it_is(file: IO[bytes], name: str, size: int) -> Upload:
    def chunks(progress: Progress) -> Iterator[bytes]:
        file.seek(0)
        return file_chunks(file, size, progress)

    return Upload(chunks, {"filename": os.fsencode(name).decode(errors="replace")})
