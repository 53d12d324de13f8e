"""Arrays, sparse matrices and lists of texts: checking them, and the bytes of .npy and .npz."""

import io
import math
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import TransportError, warn
from ._optional import is_pandas, is_sparse

MAX_VALUE = 1e18
BLOCK_BYTES = 1 << 20
NOTICEABLE_ROUNDING = 1e-3  # as a share of how far the values are spread


def as_sized(data: Any) -> Any:
    """Rows or texts in something that can be read twice."""
    if isinstance(data, (str, bytes, Mapping, Set)) or getattr(data, "ndim", 1) == 0 or not (
            isinstance(data, Iterable) or hasattr(data, "__array__")):
        raise TypeError("expected an array, a sparse matrix, a DataFrame or a list of texts, "
                        f"got {type(data).__name__}")
    if is_sparse(data) or is_pandas(data, "DataFrame", "Series") or isinstance(data, np.ndarray):
        return data
    return np.asarray(data) if hasattr(data, "__array__") else list(data)


def as_texts(data: Any) -> list[str] | None:
    """The items of a sequence that starts with a string."""
    if is_sparse(data) or getattr(data, "ndim", 1) != 1 or (
            not isinstance(next(iter(data), None), str)):
        return None
    texts = list(data)
    for row, text in enumerate(texts):
        if not isinstance(text, str):
            raise ValueError(f"row {row}: expected a text, as in the first row, got {text!r:.80}")
    return texts


def as_numbers(data: Any) -> NDArray[Any]:
    """An array of real numbers, with no copy if `data` is one. What is missing becomes NaN."""
    if isinstance(data, np.ma.MaskedArray):
        data = np.where(data.mask, np.nan, data.data)
    try:
        array = np.asarray(data)
        if array.dtype == object:
            if is_pandas(data, "DataFrame", "Series"):
                array = data.to_numpy(object, na_value=np.nan)
            array = np.array(array.tolist(), np.float64)  # it may hold an array for each row
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"expected numbers, in rows of one length: {error}") from None
    if array.dtype.kind not in "biuf":
        raise ValueError(f"expected real numbers, got values of type {array.dtype}")
    return array


def as_rows(data: Any) -> NDArray[Any]:
    """With a row for each item of the first axis, and any further axes flattened."""
    array = as_numbers(data)
    if array.ndim < 2:
        raise ValueError(f"expected a row for each vector, got an array of shape {array.shape}: "
                         "reshape(1, -1) makes it one vector, and reshape(-1, 1) a value each")
    return array.reshape(len(array), math.prod(array.shape[1:]))


def as_csr(matrix: Any) -> Any:
    """With ascending indices, each once in a row. The caller's matrix is not changed."""
    rows = (matrix.reshape(1, -1) if matrix.ndim == 1 else matrix).tocsr()
    as_numbers(rows.data)
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return rows


def as_matrix(data: Any) -> Any:
    """A CSR matrix if it is sparse, and else an array of rows."""
    return as_csr(data) if is_sparse(data) else as_rows(data)


def json_values(values: NDArray[Any]) -> NDArray[Any]:
    """Rounded here, so that a vector has the same bits whether it is sent as JSON or in binary.

    What float32 cannot hold is left as it is, for the server to name."""
    rounded = on_wire(values)
    return rounded if np.isfinite(rounded).all() else values.astype(np.float64)


def sparse_vector(rows: Any, row: int) -> dict[str, Any]:
    """A row of a CSR matrix as the API takes it."""
    entries = slice(rows.indptr[row], rows.indptr[row + 1])
    return {"indices": rows.indices[entries], "values": json_values(rows.data[entries])}


def wire_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The server holds float32, so nothing wider is sent, and nothing narrower is widened."""
    if dtype.kind == "b":
        return np.dtype(np.uint8)
    return dtype.newbyteorder("<") if dtype.itemsize <= 2 else np.dtype("<f4")


def on_wire(array: Any, dtype: np.dtype[Any] | None = None) -> NDArray[Any]:
    """In C order and the type for sending. The server names a value that has overflowed."""
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(array, dtype or wire_type(array.dtype))


def blocks(array: Any) -> Iterator[tuple[int, Any]]:
    """Slices of about BLOCK_BYTES with their first rows, from an array or an HDF5 dataset."""
    step = max(1, BLOCK_BYTES // max(1, 4 * math.prod(array.shape[1:])))
    if chunks := getattr(array, "chunks", None):
        step = -(-step // chunks[0]) * chunks[0]  # or each slice would unpack them again
    for start in range(0, array.shape[0], step):
        yield start, array[start:start + step]


def npy_header(shape: tuple[int, ...], dtype: np.dtype[Any]) -> bytes:
    header = io.BytesIO()
    write: Any = np.lib.format.write_array_header_1_0
    write(header, {"descr": dtype.str, "fortran_order": False, "shape": shape})
    return header.getvalue()


def read_npz(answer: bytes | io.BytesIO, *names: str) -> list[NDArray[Any]]:
    try:
        with np.load(io.BytesIO(answer) if isinstance(answer, bytes) else answer) as arrays:
            return [arrays[name] for name in names]
    except (zipfile.BadZipFile, ValueError, EOFError) as error:
        raise TransportError(f"the answer is not a whole .npz file: {error}") from error


def first_bad_value(values: NDArray[Any]) -> tuple[int, ...] | None:
    """The index of the first value that the server would refuse."""
    if not values.size or -MAX_VALUE <= float(values.min()) and float(values.max()) <= MAX_VALUE:
        return None
    good = np.abs(values.astype(np.float64)) <= MAX_VALUE
    return tuple(int(index) for index in np.unravel_index(good.argmin(), values.shape))


def check_values(rows: Any) -> None:
    """Refuses an array or a CSR matrix that would be only partly stored."""
    dense = isinstance(rows, np.ndarray)
    values = rows if dense else rows.data
    if (at := first_bad_value(values)) is not None:
        row, column = at if dense else (np.searchsorted(rows.indptr, at[0], "right") - 1,
                                        rows.indices[at[0]])
        raise ValueError(f"row {row}, column {column}: expected a finite number of magnitude at "
                         f"most 1e18, got {values[at]}. skip_bad_rows=True leaves out such rows, "
                         "and fill_missing=0 makes NaN 0")


def warn_of_rounding(rows: NDArray[Any]) -> None:
    """Warns if float32 blurs the distances, as it does between timestamps that are close."""
    if rows.dtype.itemsize <= 2 or rows.dtype == np.float32 or not rows.size:
        return
    low, high = rows.min(0).astype(np.float64), rows.max(0).astype(np.float64)
    if not np.all((-MAX_VALUE <= low) & (high <= MAX_VALUE)):
        return
    spread = (high - low).sum()
    errors = np.where(high > low, np.maximum(np.maximum(-low, high) * 2.0**-24, 2.0**-150), 0)
    if not errors.sum() > NOTICEABLE_ROUNDING * spread:
        return
    # That was a bound. The values may be exact all the same.
    errors = np.max([np.abs(block - on_wire(block).astype(np.float64)).max(0)
                     for _, block in blocks(rows)], axis=0) * (high > low)
    if errors.sum() > NOTICEABLE_ROUNDING * spread:
        column = int(errors.argmax())
        warn(f"Vectors are stored as float32, which moves the values of column {column} by up to "
             f"{errors[column]:.3g}, and they span only {high[column] - low[column]:.3g}. "
             "Subtract each column's minimum, or scale the values.")
