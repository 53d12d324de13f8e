"""JSON from the values of Python, NumPy and pandas."""

import base64
import datetime
import decimal
import json
import math
import pathlib
import uuid
from collections.abc import Mapping, Set
from typing import Any

import numpy as np


def is_missing(value: Any) -> bool:
    """Whether it is None, NaN, or the NA or NaT of pandas and NumPy."""
    if isinstance(value, (float, np.floating, np.datetime64)):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def plain(value: Any) -> Any:
    """What stands in JSON for a value that it has no type for."""
    if is_missing(value):
        return None
    if isinstance(value, np.datetime64):
        return value.astype("datetime64[us]").item().isoformat()
    if isinstance(value, (np.longdouble, decimal.Decimal)):
        return int(value) if math.isfinite(value) and value == int(value) else float(value)
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, (Set, range)):
        return list(value)
    if isinstance(value, (uuid.UUID, pathlib.PurePath)) or (
            type(value).__name__ in ("Period", "Interval")):
        return str(value)
    raise TypeError(f"a value of type {type(value).__name__} cannot be sent as JSON")


_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False, default=plain).encode


def _encode_slowly(value: Any, path: str, strict: bool) -> str:
    """For the values that json refuses: NaN, infinity, and keys of other types."""
    if isinstance(value, float) and not math.isfinite(value):
        if strict:
            raise ValueError(f"{path.lstrip('.')}: expected a finite number, got {value}")
        return "null" if math.isnan(value) else "1e999" if value > 0 else "-1e999"
    if value is None or isinstance(value, (str, int, float)):
        return _encode(value)
    if isinstance(value, dict):
        return "{%s}" % ",".join(
            f"{_encode(str(name))}:{_encode_slowly(item, f'{path}.{name}', strict)}"
            for name, item in value.items())
    if isinstance(value, (list, tuple)):
        return "[%s]" % ",".join(_encode_slowly(item, f"{path}[{i}]", strict)
                                 for i, item in enumerate(value))
    return _encode_slowly(plain(value), path, strict)


def encode(value: Any, *, strict: bool = True) -> bytes:
    """Refuses NaN and infinity, since the API would take a null for a field left out.

    Unless `strict`, NaN is null, which the importer takes for a missing value, and infinity is a
    number that overflows."""
    try:
        return _encode(value).encode()
    except (ValueError, TypeError):
        return _encode_slowly(value, "", strict).encode()
