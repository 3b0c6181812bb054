"""The operator's side of a terminal."""

import contextlib
import os
import re
import select
import time

from tests.support.processes import running

_ESCAPES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|\r")


class Screen:
    def __init__(self):
        self._own_end, self.descriptor = os.openpty()
        self.raw = b""
        self._seen = 0

    @property
    def text(self):
        while select.select([self._own_end], [], [], 0)[0]:
            self.raw += os.read(self._own_end, 65536)
        return _ESCAPES.sub("", self.raw.decode(errors="replace"))

    def expect(self, wanted, seconds=60):
        """Wait for some text, and return all that is new up to its end."""
        deadline = time.monotonic() + seconds
        while (at := (text := self.text).find(wanted, self._seen)) < 0:
            assert time.monotonic() < deadline, f"no {wanted!r} after {text[self._seen :]!r}"
            time.sleep(0.005)
        start, self._seen = self._seen, at + len(wanted)
        return text[start : self._seen]

    def type(self, keys):
        os.write(self._own_end, keys.encode())

    @contextlib.contextmanager
    def showing(self, command, **options):
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), self.descriptor)
        environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
        with running(command, env=environment, start_new_session=True, **streams, **options) as process:
            yield process

    def close(self):
        os.close(self._own_end)
        os.close(self.descriptor)
