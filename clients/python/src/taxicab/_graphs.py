"""The server's graph, which comes in the order of its work, put in the caller's order."""

import io
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._progress import Progress

HEAD_BYTES = 200  # about what comes before the first row's end in `indptr`


def receive(pieces: Iterable[bytes], points: int, progress: Progress) -> io.BytesIO:
    """The .npz. It starts with `indptr`, which the server sends as each point is done."""
    answer = io.BytesIO()
    for piece in pieces:
        answer.write(piece)
        progress.show(min(points, max(0, answer.tell() - HEAD_BYTES) // 8), points, "points")
    answer.seek(0)
    return answer


def positions(keys: Sequence[str], order: Sequence[str]) -> NDArray[np.int32]:
    """Where each key is in `order`."""
    position = {key: at for at, key in enumerate(order)}
    return np.array([position[key] for key in keys], np.int32)


def renumbered(indptr: NDArray[Any], indices: NDArray[Any], distances: NDArray[Any],
               rows: NDArray[np.int32], size: int) -> tuple[NDArray[Any], ...]:
    """The data, indices and indptr of a CSR matrix of `size` rows, in which point i is rows[i].

    SciPy's own indexing may sort a row by column, and scikit-learn needs it by distance."""
    lengths, starts = np.zeros(size, np.int64), np.zeros(size, np.int64)
    lengths[rows], starts[rows] = np.diff(indptr), indptr[:-1]
    ends = np.concatenate([[0], np.cumsum(lengths)])
    source = np.repeat(starts - ends[:-1], lengths)
    source += np.arange(len(source))
    return distances[source], rows[indices[source]], ends
