"""The errors of the libraries that read files, of which each has many kinds."""

import contextlib
from collections.abc import Iterator

from .._errors import Error


@contextlib.contextmanager
def reading(what: str) -> Iterator[None]:
    """Makes them a ValueError that says what the file was taken for."""
    try:
        yield
    except (Error, ImportError, MemoryError):
        raise
    except Exception as error:
        if type(error) is ValueError:
            raise
        raise ValueError(f"the file cannot be read as {what}: {error}") from error
