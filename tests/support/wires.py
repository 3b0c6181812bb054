"""Pseudo-terminals with something simple at the far end."""

import contextlib
import os
import select
import threading
import tty


class Wire:
    """`port` is for midicert. What it sends is kept in `received`, and answered with `answer(data)`.

    An answer of None pulls the cable out.
    """

    def __init__(self, answer):
        self.far_end, self._near_end = os.openpty()
        tty.setraw(self._near_end)
        self.port = os.ttyname(self._near_end)
        self.received = bytearray()
        self._answer = answer
        self._is_cut = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self):
        try:
            while not self._is_cut.is_set():
                if select.select([self.far_end], [], [], 0.02)[0]:
                    data = os.read(self.far_end, 4096)
                    self.received += data
                    if (answer := self._answer(data)) is None:
                        return
                    self.send(answer)
        finally:
            os.close(self.far_end)
            os.close(self._near_end)

    def send(self, data):
        os.write(self.far_end, data)

    def cut(self):
        self._is_cut.set()
        self._thread.join()

    def rig(self, folder, *, subject="instrument", transport="serial", more=""):
        """Write a rig file for it. `more` follows the keys of [midi]."""
        path = folder / "bench.toml"
        path.write_text(
            f'subject = "{subject}"\n[midi]\ntransport = "{transport}"\nport = "{self.port}"\n{more}'
        )
        return path


@contextlib.contextmanager
def wire(answer):
    opened = Wire(answer)
    try:
        yield opened
    finally:
        opened.cut()


def dead_port():
    return wire(lambda _: b"")


def bare_cable():
    return wire(lambda data: data)
