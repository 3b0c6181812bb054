"""The read-back observer: asks the instrument for its state by SysEx."""

from collections.abc import Callable

from midicert.device.schema import Device
from midicert.midi.describe import quote, short_hex
from midicert.midi.template import Template
from midicert.observe.notes import Struck
from midicert.observe.take import Take
from midicert.observe.wire import Wire
from midicert.outcomes import Failure, Unobserved, expect, require

ATTEMPTS = 3
_LATE_SECONDS = 3.0
_SETTLE_SECONDS = 0.1


class Readback:
    def __init__(self, device: Device, wire: Wire, take: Callable[[], Take]) -> None:
        self._declared = device.readback if wire.is_connected else {}
        self._templates = {
            name: (Template.parse(readback.request), Template.parse(readback.reply))
            for name, readback in self._declared.items()
        }
        self._wire = wire
        self._take = take
        self._has_answered = False
        self._is_given_up = False

    def offers(self, name: str) -> bool:
        return name in self._declared

    def try_again(self) -> None:
        """After a restart: the silence that made us give up may have been a hang."""
        self._is_given_up = False

    def read(self, name: str, channel: int, **fields: int) -> int:
        declared, (request, reply) = self._declared[name], self._templates[name]
        if declared.unconfirmed:
            self._take().excuse = f"the device file marks the read-back of {name} unconfirmed"
        known = {"channel": channel - 1, **fields}
        question, mark = request.fill(known), self._wire.mark()

        def fits(data: bytes) -> bool:
            return reply.match(data, known) is not None

        # A request may rightly be lost, as while the instrument resets.
        for attempt in range(0 if self._is_given_up else ATTEMPTS):
            answer = self._wire.exchange(question, fits, declared.within / 1000)
            if answer is not None:
                self._has_answered = True
                if attempt:
                    self._take().remark("A read-back request went unanswered, and was sent again.")
                    # A second answer must not be taken for that to the next question.
                    self._wire.link.sleep(_SETTLE_SECONDS)
                expect(reply.checksum_holds(answer), "a reply with a correct checksum", short_hex(answer))
                found = reply.match(answer, known) or {}
                value = found["value"] if "value" in found else found["msb"] << 7 | found["lsb"]
                about = " ".join([name, *(str(number) for number in fields.values())])
                self._take().saw("readback", f"{about} on channel {channel} read back as {value}")
                return value
        if self._has_answered:
            # A port that the host held up delivers in the end; an instrument that lost the request does not.
            came = self._wire.collect(mark, lambda messages: any(map(fits, messages)), _LATE_SECONDS)
            require(
                not any(map(fits, came)),
                f"The read-back of {name} came late, and either the host or the instrument may have held it "
                "up. Use a quieter machine, or raise `within` if the instrument is that slow.",
            )
            self._take().saw("readback", f"{quote(question)} got no reply")
            raise Failure(
                f"a reply within {declared.within:g} ms",
                f"none to {short_hex(question)} in {ATTEMPTS} tries, though it has answered before",
            )
        self._is_given_up = True
        raise Unobserved(
            f"No read-back request has been answered ({short_hex(question)}). "
            "Connect MIDI OUT, and check the device id."
        )


class ReadbackNotes:
    def __init__(self, readback: Readback, wire: Wire) -> None:
        self._readback = readback
        self._link = wire.link

    def expect(self, note: Struck) -> None:
        """Nothing need be noted: the instrument is asked afterwards."""

    def forget(self) -> None:
        """Nothing is kept."""

    def starts(self, note: Struck) -> bool:
        return self._becomes(note, sounding=True)

    def is_sounding(self, note: Struck, *, expected: bool) -> bool:
        if not expected:
            return self._becomes(note, sounding=False)
        self._link.sleep(_SETTLE_SECONDS / 4)
        return self._read(note)

    def any_stuck(self, notes: list[Struck]) -> bool:
        return any(self._becomes(note, sounding=False) for note in notes)

    def _becomes(self, note: Struck, *, sounding: bool) -> bool:
        """In firmware a query may overtake the message before it, so a wrong answer is asked again."""
        if self._read(note) == sounding:
            return sounding
        self._link.sleep(_SETTLE_SECONDS)
        return self._read(note)

    def _read(self, note: Struck) -> bool:
        return self._readback.read("note", note.channel, key=note.key) > 0
