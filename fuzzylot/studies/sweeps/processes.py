"""Local workers, each at the end of a pipe of its own.

The standard process pool shares one pipe, and hangs if a worker is killed while writing to it. It also runs the user's
script again in each worker.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

ATTEMPTS = 3
# Ctrl-C reaches every process of the terminal, and only the sweep itself should act on it.
_WORKER = f"import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); from {__name__} import serve; serve()"


class Processes(ThreadPoolExecutor):
    """Each thread minds one process, and replaces it if it dies."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._children: dict[int, subprocess.Popen[bytes]] = {}
        self._guard = threading.Lock()
        self._closed = False

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        return super().submit(self._call, pickle.dumps((function, arguments, options)))

    def _call(self, request: bytes) -> Any:
        for _ in range(ATTEMPTS):
            child = self._child()
            assert child.stdin and child.stdout
            try:
                pickle.dump(request, child.stdin)
                child.stdin.flush()
                error, value = pickle.load(child.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                with self._guard:
                    _end(self._children.pop(threading.get_ident()))
                continue
            if error:
                raise error
            return value
        raise BrokenExecutor(f"{ATTEMPTS} processes in turn died on one chunk, perhaps for lack of memory")

    def _child(self) -> subprocess.Popen[bytes]:
        with self._guard:
            if self._closed:
                raise BrokenExecutor("the workers have been stopped")
            if (thread := threading.get_ident()) not in self._children:
                self._children[thread] = subprocess.Popen(
                    [sys.executable, "-P", "-c", _WORKER],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                )
            return self._children[thread]

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """Ends the processes at once, even in the middle of a chunk."""
        with self._guard:
            self._closed = True
            for child in self._children.values():
                child.kill()
        super().shutdown(cancel_futures=cancel_futures)
        while self._children:
            _end(self._children.popitem()[1])


def _end(child: subprocess.Popen[bytes]) -> None:
    child.kill()
    with suppress(OSError), child:  # closes the pipes and waits
        pass


def serve() -> None:
    """Answers until the sweep closes the pipe, or dies."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a solver's own printing must not get into the answers
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        while True:
            request = pickle.load(sys.stdin.buffer)
            try:
                function, arguments, options = pickle.loads(request)
                answer = pickle.dumps((None, function(*arguments, **options)))
            except Exception as error:
                answer = pickle.dumps((error, None))
            answers.write(answer)
            answers.flush()
    os._exit(0)
