"""A limit on the time of symbolic work, which may otherwise run for ever.

SymPy is pure Python and never looks at a clock, so a timer raises an exception in the thread that is working. Unlike a
signal, that works in every thread and on every system.
"""

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
_REPEAT = 0.05
"""Seconds between alarms. Python drops one that arrives inside a finaliser."""


class OutOfTime(Exception):
    """The work did not end in the time that it was given."""


class Deadline:
    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._end = time.monotonic() + seconds

    @property
    def left(self) -> float:
        return max(self._end - time.monotonic(), 0.0)


def within(seconds: float, work: Callable[[], T]) -> T:
    """The result of the work, or `OutOfTime`. Calls may be nested."""
    if seconds <= 0:
        raise OutOfTime

    class Alarm(BaseException):
        """No `except Exception` catches it, and neither does another call of `within`."""

    worker, guard, finished = ctypes.c_ulong(threading.get_ident()), threading.Lock(), threading.Event()
    is_working = True

    def ring() -> None:
        pause = min(seconds, threading.TIMEOUT_MAX)
        while not finished.wait(pause):
            with guard:
                if not is_working:
                    return
                ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(Alarm))
            pause = _REPEAT

    try:
        try:
            threading.Thread(target=ring, daemon=True).start()
            return work()
        finally:
            is_working = False
            with guard:  # an alarm that is on its way arrives here at the latest
                finished.set()
    except Alarm:
        raise OutOfTime from None
