"""The operator's terminal."""

import contextlib
import os
import select
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager

from midicert.cli.console import printable
from midicert.outcomes import Repeat, Unobserved

_POLL_SECONDS = 0.02


class Terminal:
    """`paused` stops the check's timeout and the progress display while a person is asked."""

    def __init__(self, input_descriptor: int, output_descriptor: int) -> None:
        self._input = input_descriptor
        self._output = output_descriptor
        self._is_closed = False
        self.paused: Callable[[], AbstractContextManager[object]] = contextlib.nullcontext

    @classmethod
    def attached(cls) -> "Terminal | None":
        """The terminal on standard input and output, if there is one that a person can type at."""
        if not (os.isatty(0) and os.isatty(1)):
            return None
        with contextlib.suppress(OSError):
            if sys.platform != "win32" and os.tcgetpgrp(0) != os.getpgrp():
                return None
        return cls(os.dup(0), os.dup(1))

    def tell(self, text: str) -> None:
        with self.paused():
            self._write(f"{text}\n")

    def instruct(
        self, steps: list[str], until: Callable[[], object] | None, idle: Callable[[], None]
    ) -> None:
        """Ask for some actions, and return when `until` holds or the operator says that they are done."""
        listed = "".join(f"  {number}. {step}\n" for number, step in enumerate(steps, 1))
        done = "Goes on by itself; Enter if it does not" if until else "Enter when done"
        self._prompt(f"\nAt the instrument:\n{listed}[{done}, s to skip, r to repeat] ", {""}, until, idle)

    def ask(self, question: str, answers: dict[str, str], idle: Callable[[], None]) -> str:
        """Return the key of the answer chosen."""
        choices = ", ".join(f"{key} for {meaning}" for key, meaning in answers.items())
        return self._prompt(f"\n{question}\n[{choices}, s to skip, r to repeat] ", set(answers), None, idle)

    def _prompt(
        self, text: str, answers: set[str], until: Callable[[], object] | None, idle: Callable[[], None]
    ) -> str:
        with self.paused():
            # An Enter meant for a prompt that went on by itself must not answer this one.
            while not self._is_closed and self._read_line(0) is not None:
                pass
            self._write(text)
            while not self._is_closed:
                idle()
                if until and until():
                    self._write("got it\n")
                    return ""
                line = self._read_line(_POLL_SECONDS)
                if line == "s":
                    raise Unobserved("The operator skipped this check.")
                if line == "r":
                    raise Repeat
                if line in answers:
                    return line or ""
                if line is not None:
                    self._write(text.splitlines()[-1])
        raise Unobserved("The operator's terminal was closed.")

    def _read_line(self, seconds: float) -> str | None:
        if sys.platform == "win32":
            import msvcrt
            import time

            if not msvcrt.kbhit():
                time.sleep(seconds)
                return None
        elif not select.select([self._input], [], [], seconds)[0]:
            return None
        try:
            data = os.read(self._input, 4096)
        except OSError:
            data = b""
        self._is_closed = not data
        return data.decode(errors="replace").strip().casefold() if data else None

    def _write(self, text: str) -> None:
        with contextlib.suppress(OSError):
            os.write(self._output, printable(text).encode())
