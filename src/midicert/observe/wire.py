"""The wire observer: what the instrument itself sends."""

from collections.abc import Callable

from midicert.midi.describe import quote
from midicert.observe.take import Take
from midicert.outcomes import Unobserved
from midicert.rig.link import Arrival, Link

REPLY_SECONDS = 0.5
# Only a missing message costs this long, and a loaded driver can hold one back for over a second.
_PATIENCE_SECONDS = 2.0
_QUIET_SECONDS = 0.06
_LONGEST_BURST_SECONDS = 5
_SHOWN_MESSAGES = 6


def list_messages(messages: list[bytes]) -> str:
    more = f", and {len(messages) - _SHOWN_MESSAGES} more" if len(messages) > _SHOWN_MESSAGES else ""
    return ", ".join(map(quote, messages[:_SHOWN_MESSAGES])) + more if messages else "nothing"


class Wire:
    def __init__(self, link: Link, take: Callable[[], Take], *, is_connected: bool) -> None:
        self.link = link
        self.is_connected = is_connected
        # Whether the instrument has been seen to send anything of its own in this run.
        self.has_spoken = False
        self._take = take

    def mark(self) -> int:
        """A place in the arrivals, from which `since` counts."""
        if not self.is_connected:
            raise Unobserved(
                "This needs the instrument's MIDI OUT. Connect it, and name it in `from_instrument`."
            )
        self.link.poll()
        return len(self.link.arrivals)

    def since(self, mark: int) -> list[Arrival]:
        """The instrument's own whole messages: no echo of ours, and no stray bytes."""
        self.link.poll()
        own = [
            arrival for arrival in self.link.arrivals[mark:] if not arrival.is_echo and not arrival.problem
        ]
        self.has_spoken |= bool(own)
        return own

    def messages(self, mark: int) -> list[bytes]:
        """As `since`, without real-time bytes."""
        return [arrival.data for arrival in self.since(mark) if arrival.data[0] < 0xF8]

    def exchange(
        self, request: bytes, fits: Callable[[bytes], object], seconds: float = REPLY_SECONDS
    ) -> bytes | None:
        """Send a request, and return the first reply that fits."""
        mark = self.mark()
        sent = self.link.send(request)
        found: list[bytes] = []

        def has_reply() -> bool:
            nonlocal mark
            arrivals, mark = self.since(mark), len(self.link.arrivals)
            found.extend(arrival.data for arrival in arrivals if fits(arrival.data))
            return bool(found)

        return found[0] if self.link.wait_for(has_reply, seconds + sent.end - sent.start) else None

    def collect(
        self, mark: int, done: Callable[[list[bytes]], object], seconds: float = _PATIENCE_SECONDS
    ) -> list[bytes]:
        """Wait until the messages are as wanted or the time is up, then for whatever trails them."""
        self.link.wait_for(lambda: done(self.messages(mark)), seconds)
        give_up_at = self.link.clock.now() + _LONGEST_BURST_SECONDS
        count = -1
        while count != len(messages := self.messages(mark)) and self.link.clock.now() < give_up_at:
            count = len(messages)
            self.link.sleep(_QUIET_SECONDS)
        return messages

    def saw(self, text: str) -> None:
        self._take().saw("wire", text)

    def require_alive(self) -> None:
        """Silence counts against an instrument only once its MIDI OUT is known to reach us."""
        if not self.has_spoken:
            raise Unobserved(
                "Nothing of the instrument's own has arrived, so a silent instrument cannot be told from "
                "a missing cable. Connect its MIDI OUT, not its THRU, and check the port in the rig file."
            )
