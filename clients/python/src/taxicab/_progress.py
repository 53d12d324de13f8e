"""A progress bar on one line of a terminal or a notebook's cell."""

import sys
import time
from typing import TextIO

WIDTH = 30
REDRAW_SECONDS = 0.1
QUIET_SECONDS = 0.5  # an unasked bar waits this long, so that quick calls do not flicker


def _stream(wanted: bool | None) -> TextIO | None:
    if wanted is False:
        return None
    # A notebook paints standard error red.
    if any(kind.__module__.startswith("ipykernel.") for kind in type(sys.stdout).__mro__):
        return sys.stdout
    return sys.stderr if wanted or (sys.stderr and sys.stderr.isatty()) else None


class Progress:
    """A context that erases its bar at the end. With `wanted` None it shows where it is seen."""

    def __init__(self, label: str, wanted: bool | None) -> None:
        self._label, self._stream = label, _stream(wanted)
        self._started = time.monotonic()
        self._due = self._started + (0 if wanted else QUIET_SECONDS)
        self._drawn = 0

    @property
    def is_shown(self) -> bool:
        return self._stream is not None

    def show(self, done: int, total: int | None, unit: str) -> None:
        now = time.monotonic()
        if not self._stream or now < self._due:
            return
        self._due = now + REDRAW_SECONDS
        amount = f"{done:,} {unit}"
        if total:
            share = min(done / total, 1)
            amount = (f"[{'#' * int(share * WIDTH):{WIDTH}}] {share:4.0%}  "
                      f"{done:,} of {total:,} {unit}")
        self._draw(f"{self._label}  {amount}  {now - self._started:.0f} s")

    def _draw(self, line: str) -> None:
        assert self._stream
        self._stream.write(f"\r{line:{self._drawn}}" + ("" if line else "\r"))
        self._stream.flush()
        self._drawn = len(line)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._drawn:
            self._draw("")
