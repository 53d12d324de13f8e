"""One array of an HDF5 file, a block at a time. In the layout of ann-benchmarks it is `train`."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import _json
from .._arrays import blocks
from .._optional import require
from .._progress import Progress
from .._uploads import Upload, joined, npy
from .faults import reading

METRICS = {"manhattan": "l1", "l1": "l1", "cityblock": "l1", "hamming": "l1",
           "euclidean": "l2", "l2": "l2", "angular": "cosine", "cosine": "cosine"}
NAMES_LISTED = 10


def _attribute(file: Any, name: str) -> str:
    value = file.attrs.get(name, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _choose(h5py: Any, file: Any, member: str | None) -> Any:
    arrays: dict[str, Any] = {}

    def visit(name: str, item: Any) -> None:
        if "pandas_type" in item.attrs:
            raise ValueError("the file holds a DataFrame in pandas' own layout: read it with "
                             "pandas.read_hdf, and give that to Client.load")
        if isinstance(item, h5py.Dataset) and item.dtype.kind in "biuf" and item.shape:
            arrays[name] = item

    file.visititems(visit)
    matrices = [name for name, array in arrays.items() if array.ndim > 1]
    name = member or ("train" if "train" in arrays else matrices[0] if len(matrices) == 1 else None)
    if name and name.lstrip("/") in arrays:
        return arrays[name.lstrip("/")]
    listed = ", ".join(f"{name} {array.shape}" for name, array in [*arrays.items()][:NAMES_LISTED])
    problem = f"no array of numbers is called {member!r}" if member else "choose one with --member"
    raise ValueError(f"{problem}: the file has {listed}" if arrays else
                     "the file has no array of numbers")


def _sets(members: Any, sizes: Any) -> Upload:
    """ann-benchmarks keeps sets end to end in one array, and their sizes in another."""
    def lines() -> Iterator[bytes]:
        offset = 0
        for _, block in blocks(sizes):
            for size in block.tolist():
                indices = np.unique(members[offset:offset + size])
                offset += size
                vector = {"indices": indices, "values": [1] * len(indices)}
                yield _json.encode({"vector": vector}) + b"\n"

    if sum(int(block.sum()) for _, block in blocks(sizes)) != len(members):
        raise ValueError(f"the sizes in {sizes.name} do not add up to the length of {members.name}")
    return Upload(lambda progress: joined(lines(), len(sizes), progress), {"format": "ndjson"})


@contextlib.contextmanager
def convert(path: Path, options: dict[str, Any]) -> Iterator[Upload]:
    h5py = require("h5py", "HDF5")
    with reading("HDF5"):
        file = h5py.File(path, "r")
    with file:
        with reading("HDF5"):
            array = _choose(h5py, file, options.pop("member", None))
            sizes = file.get("size_" + array.name.lstrip("/")) if array.ndim == 1 else None
            upload = npy(array) if sizes is None else _sets(array, sizes)
            distance = _attribute(file, "distance")
        metric = METRICS.get(distance)
        if distance and metric != options.get("metric", "l1"):
            upload.notes.append(f"The file's own neighbours are for the {distance} distance."
                                + (f" A collection made with --metric {metric} finds them."
                                   if metric else ""))

        def chunks(progress: Progress) -> Iterator[bytes]:
            with reading("HDF5"):
                yield from upload.chunks(progress)

        yield Upload(chunks, upload.params, notes=upload.notes)
