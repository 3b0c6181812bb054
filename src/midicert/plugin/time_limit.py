"""A time limit for each take of a check, on every system.

pytest-timeout says how long, but does not keep the time: it has one limit for all takes, its alarm
looks like a failed assertion, and where there is no SIGALRM it ends the process with no report.
"""

import contextlib
import ctypes
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from functools import cache
from types import FrameType

import pytest
import pytest_timeout

# How soon a check that has swallowed the interruption gets another.
_AGAIN_SECONDS = 1.0
_LOOK_SECONDS = 0.1


class _OutOfTime(BaseException):
    """Not an Exception, which a check might catch."""


class TimeLimit:
    def __init__(self, item: pytest.Item) -> None:
        self._usual: float = pytest_timeout._get_item_settings(item).timeout or 0
        self._seconds = self._usual
        self._due: float | None = None
        self._again = 0.0
        self._is_over = self._is_sent = False

    @contextlib.contextmanager
    def kept(self, stretch: float = 1) -> Iterator[None]:
        """Raises TimeoutError if the block takes too long, whatever else has become of it."""
        self._seconds = self._usual * stretch
        if self._seconds <= 0:
            yield
            return
        self._is_over = False
        try:
            with self._watched():
                yield
        except (KeyboardInterrupt, GeneratorExit):
            raise
        except BaseException:
            if not self._is_over:
                raise
        if self._is_over:
            raise TimeoutError(
                f"it did not finish in {self._seconds:g} s. If it needs longer, give it pytest.mark.timeout."
            )

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """The time starts again afterwards."""
        was_due, self._due = self._due, None
        try:
            yield
        finally:
            self._due = was_due and time.monotonic() + self._seconds

    @contextlib.contextmanager
    def _watched(self) -> Iterator[None]:
        thread, watcher = threading.current_thread(), _watcher_of(os.getpid())
        is_main = thread is threading.main_thread()
        previous = signal.getsignal(signal.SIGINT)

        def on_signal(number: int, frame: FrameType | None) -> None:
            is_ours, self._is_sent = self._is_sent, False
            if is_ours and self._due:
                raise _OutOfTime
            if not is_ours and callable(previous):
                previous(number, frame)

        def look() -> None:
            due, now = self._due, time.monotonic()
            if due and now >= max(due, self._again) and not pytest_timeout.is_debugging():
                self._is_over, self._is_sent, self._again = True, True, now + _AGAIN_SECONDS
                _interrupt(thread)

        if is_main:
            signal.signal(signal.SIGINT, on_signal)
        self._due = time.monotonic() + self._seconds
        try:
            watcher.looks.add(look)
            yield
        finally:
            self._due = None
            with watcher.lock:
                watcher.looks.discard(look)
            if is_main:
                signal.signal(signal.SIGINT, signal.SIG_DFL if previous is None else previous)


class _Watcher(threading.Thread):
    """One serves all takes: to start a thread takes as long as a short check on the emulator."""

    def __init__(self) -> None:
        super().__init__(name="midicert-limit", daemon=True)
        self.lock, self.looks = threading.Lock(), set[Callable[[], None]]()
        self.start()

    def run(self) -> None:
        while True:
            time.sleep(_LOOK_SECONDS)
            with self.lock:
                for look in self.looks.copy():
                    look()


@cache
def _watcher_of(_process: int) -> _Watcher:
    """A forked process has none of its parent's threads."""
    return _Watcher()


def _interrupt(thread: threading.Thread) -> None:
    """SIGINT is the one signal that wakes a sleeping main thread on every system."""
    assert thread.ident
    if thread is not threading.main_thread():
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident), ctypes.py_object(_OutOfTime))
    elif hasattr(signal, "pthread_kill"):
        signal.pthread_kill(thread.ident, signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)
