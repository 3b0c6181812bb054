"""Holding whatever an instrument sends against its device file."""

from midicert.device.catalog import Kind
from midicert.device.claim import Claim
from midicert.device.encoding import SettingDecoder, is_message
from midicert.device.schema import Device
from midicert.midi import messages as midi
from midicert.midi.describe import describe, quote, short_hex
from midicert.midi.template import TemplateIndex
from midicert.outcomes import Failure
from midicert.record.model import Undocumented
from midicert.rig.link import Arrival

_MOST_LISTED = 100


def is_identity_reply(data: bytes) -> bool:
    return data[:2] == b"\xf0\x7e" and data[3:5] == b"\x06\x02"


class Traffic:
    def __init__(self, device: Device, *, expects_echo: bool) -> None:
        self._device = device
        self._expects_echo = expects_echo
        self._decoder = SettingDecoder(device.tx.values())
        replies = [readback.reply for readback in device.readback.values()]
        replies += [step.expect for claim in device.rx.values() for step in claim.dialogue if step.expect]
        self._replies = TemplateIndex((reply, None) for reply in replies)
        self._has_parameters = any(claim.kind in (Kind.RPN, Kind.NRPN) for claim in device.tx.values())
        self._commands = [claim for claim in device.tx.values() if not claim.is_setting]
        self._has_own_sysex = any(claim.custom for claim in device.claims)
        self.undocumented: dict[str, Undocumented] = {}
        self.has_seen_sensing = False

    def inspect(self, arrivals: list[Arrival], check_id: str) -> Failure | None:
        """List what is undocumented, and return the first thing that breaks the device file."""
        failures = [self._inspect(arrival, check_id) for arrival in arrivals]
        return next((failure for failure in failures if failure), None)

    def _inspect(self, arrival: Arrival, check_id: str) -> Failure | None:
        data = arrival.data
        if arrival.is_echo:
            # Active Sensing or a clock that we sent cannot be told from the instrument's own.
            is_own_clock = data == midi.CLOCK and self._device.claimed("tx.clock")
            is_explained = self._expects_echo or data == midi.ACTIVE_SENSING or is_own_clock
            return None if is_explained else self._list("An echo of what was sent", data, check_id)
        if arrival.problem:
            return Failure(
                "only well-formed MIDI from the instrument", f"{short_hex(data)}: {arrival.problem}"
            )
        self.has_seen_sensing |= data == midi.ACTIVE_SENSING
        is_sequenced = midi.kind_of(data) in (midi.NOTE_ON, midi.NOTE_OFF) and self._device.claimed(
            "tx.sequence"
        )
        if is_sequenced or any(is_message(claim, data) for claim in self._commands):
            return None
        values = self._values_in(data)
        for claim, value, (low, high) in values:
            # An MSB alone may fall short of a range that its LSB will reach.
            slack = (
                127 if claim.type.maximum > 127 and claim.kind is not Kind.BEND and value % 128 == 0 else 0
            )
            if not low - slack <= value <= high:
                return Failure(f"{claim.name} from {low} to {high}", f"{value}, in {quote(data)}")
        return None if values or self._is_documented(data) else self._list(_kind_of(data), data, check_id)

    def _values_in(self, data: bytes) -> list[tuple[Claim, int, tuple[int, int]]]:
        tx = self._device.tx
        memory = tx.get("memory")
        if memory and midi.channel_of(data) == memory.channel and not self._could_be_a_part(data, memory):
            return [(memory, data[1], memory.programs or (0, 127))]
        names = {midi.NOTE_ON: "note-on", midi.NOTE_OFF: "note-off", midi.PROGRAM: "program-change"}
        if claim := tx.get(names.get(midi.kind_of(data), "")):
            return [(claim, data[1], claim.limits)]
        return [(claim, value, claim.limits) for claim, value in self._decoder.feed(data)]

    def _could_be_a_part(self, data: bytes, memory: Claim) -> bool:
        low, high = memory.programs or (0, 0)
        is_memory = low <= data[1] <= high
        return midi.kind_of(data) != midi.PROGRAM or ("program-change" in self._device.tx and not is_memory)

    def _is_documented(self, data: bytes) -> bool:
        tx = self._device.tx
        if self._replies.matches(data):
            return True
        if data[0] == 0xF0:
            return is_identity_reply(data) or self._has_own_sysex
        if midi.is_control(data, midi.BANK_MSB, midi.BANK_LSB):
            return "bank-select" in tx or "memory" in tx
        if midi.is_control(data, midi.DATA_MSB, midi.DATA_LSB, *midi.SELECTORS):
            return self._has_parameters
        if midi.kind_of(data) in (midi.NOTE_ON, midi.NOTE_OFF):
            return midi.is_note_end(data) and ("note-on" in tx or "note-off" in tx)
        return data == midi.ACTIVE_SENSING and "active-sensing" in tx

    def _list(self, kind: str, data: bytes, check_id: str) -> Failure | None:
        if kind in self.undocumented or len(self.undocumented) < _MOST_LISTED:
            self.undocumented.setdefault(
                kind, Undocumented(message=kind, count=0, first_check=check_id)
            ).count += 1
        if self._device.complete:
            return Failure(
                "only documented messages, as the device file is complete", f"{kind}: {quote(data)}"
            )
        return None


def _kind_of(data: bytes) -> str:
    if midi.kind_of(data) == midi.CONTROL:
        return f"Control Change {data[1]}"
    return f"SysEx {short_hex(data[:2])}" if data[0] == 0xF0 else describe(data).partition(",")[0]
