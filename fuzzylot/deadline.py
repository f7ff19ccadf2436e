"""A deadline that code far below the solver can look at, so that building a huge model ends in time too."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_END: ContextVar[float | None] = ContextVar("deadline", default=None)


class TimeUp(Exception):
    """A search that catches this reports the best that it has."""


def check() -> None:
    end = _END.get()
    if end is not None and time.monotonic() > end:
        raise TimeUp


@contextmanager
def within(seconds: float) -> Iterator[None]:
    """Inside, `check` raises `TimeUp` once these seconds have passed."""
    token = _END.set(time.monotonic() + seconds)
    try:
        yield
    finally:
        _END.reset(token)
