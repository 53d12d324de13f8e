"""The files of dense rows. This needs only NumPy, so a peer in another Python can use it."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


def vecs_records(parts: Iterable[NDArray[Any]]) -> Iterator[bytes]:
    """In .fvecs and .bvecs, each row follows its length."""
    for part in parts:
        rows = np.ascontiguousarray(part).reshape(len(part), -1)
        lengths = np.full((len(rows), 1), rows.shape[1], "<i4")
        yield np.hstack([lengths.view(np.uint8), rows.view(np.uint8)]).tobytes()


def read_vecs(path: Path) -> NDArray[Any]:
    dim = int(np.fromfile(path, "<i4", 1)[0])
    record = np.dtype([("dim", "<i4"), ("values", "<f4" if path.suffix == ".fvecs" else "u1", dim)])
    return np.asarray(np.memmap(path, record, "r")["values"])
