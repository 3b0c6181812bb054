"""What we have sent that the instrument may still hold, so that it can be undone."""

from collections.abc import Sequence

from midicert.device.catalog import Kind
from midicert.device.claim import Voice
from midicert.device.encoding import SettingDecoder, encode, memories, select_voice, usual_modes
from midicert.device.schema import Device
from midicert.device.settings import behaviour_of, is_glide_source, is_makers_own
from midicert.midi import messages as midi
from midicert.midi.stream import Parsed


class Footprint:
    def __init__(self, device: Device, channels: Sequence[int]) -> None:
        self._device = device
        self._tuned_channels = channels
        self._claims = {claim.name: claim for claim in [*device.tx.values(), *device.understood.values()]}
        self._decoder = SettingDecoder(list(self._claims.values()))
        self._holding = {*midi.PEDALS} | {
            claim.controller
            for claim in device.understood.values()
            if claim.controller is not None
            and behaviour_of(claim).effect == "sustain"
            and not claim.backwards
        }
        self._keys: dict[tuple[int, int], None] = {}
        self._pedals: set[tuple[int, int]] = set()
        self._played: set[int] = set()
        self._changed: dict[tuple[int, str], None] = {}
        self._selected: set[int] = set()
        self._banked: set[int] = set()
        self._has_tuned_scale = False
        # The channels that have the probe voice and neutral settings.
        self.plain: set[int] = set()
        # The maker's own settings that have been sent, by channel and name; and what they were before.
        self.own_changes: dict[tuple[int, str], None] = {}
        self.as_found: dict[tuple[int, str], int] = {}
        # What puts back each mode that has been changed, and stops a sequencer that has been started.
        self._undoing: dict[bytes, None] = {}
        self._usual_modes = usual_modes(device)
        # The most notes begun with no silence between them.
        self.most_notes = self._notes = 0

    def note(self, parsed: Parsed) -> None:
        """Take account of one message that was sent."""
        if parsed.problem:
            return
        message = parsed.data
        kind, channel = message[0] & 0xF0, (message[0] & 0x0F) + 1
        controller = message[1] if kind == midi.CONTROL else None
        self._undoing.pop(message, None)
        if kind == 0xF0:
            self._note_system(message)
        elif controller in self._usual_modes:
            if message != (usual := midi.control(channel, *self._usual_modes[message[1]])):
                self._undoing[usual] = None
        elif kind == midi.NOTE_ON and message[2]:
            self._keys[channel, message[1]] = None
            self._played.add(channel)
            self._notes += 1
            self.most_notes = max(self.most_notes, self._notes)
        elif kind in (midi.NOTE_ON, midi.NOTE_OFF):
            self._keys.pop((channel, message[1]), None)
        elif kind == midi.PROGRAM:
            self._selected.add(channel)
            self.plain.discard(channel)
        elif controller in (midi.BANK_MSB, midi.BANK_LSB):
            self._selected.add(channel)
            self._banked.add(channel)
        else:
            if controller in self._holding and message[2]:
                self._pedals.add((channel, message[1]))
            if controller not in self._holding and controller not in midi.TIDYING:
                self.plain.discard(channel)
            for claim, _ in self._decoder.feed(message):
                # Any value that was sent to put it back would make the next note glide.
                if is_glide_source(claim):
                    continue
                self._changed[channel, claim.name] = None
                if is_makers_own(claim):
                    self.own_changes[channel, claim.name] = None

    def _note_system(self, message: bytes) -> None:
        if message in (midi.START, midi.CONTINUE):
            self._undoing[midi.STOP] = None
        if message[:2] in (b"\xf0\x7e", b"\xf0\x7f") and message[3:4] in (b"\x04", b"\x08", b"\x09"):
            self.plain.clear()
        self._has_tuned_scale |= message[3:5] == b"\x08\x08"
        if message[:2] == b"\xf0\x7f" and message[3:4] == b"\x04":
            self._changed |= dict.fromkeys(
                (1, name) for name, claim in self._claims.items() if claim.kind is Kind.MASTER
            )

    @property
    def may_be_sounding(self) -> bool:
        return bool(self._played)

    def is_down(self, channel: int, key: int) -> bool:
        return (channel, key) in self._keys

    def pedals_down(self, channel: int) -> list[int]:
        return [number for each, number in sorted(self._pedals) if each == channel]

    def silence(self, channel: int | None = None, *, gently: bool = False) -> list[bytes]:
        """The messages that end all we began, on one channel or all, by every means that might work.

        `gently` sends only Note Offs, as a faulty instrument may take the rest for a reset.
        """
        channels = set(midi.CHANNELS if channel is None else [channel])
        messages = [midi.note_off(each, key) for each, key in self._keys if each in channels]
        messages += [
            midi.control(each, number, 0) for each, number in sorted(self._pedals) if each in channels
        ]
        for each in () if gently else sorted(self._played & channels):
            messages += [
                midi.control(each, midi.ALL_NOTES_OFF, 0),
                midi.control(each, midi.ALL_SOUNDS_OFF, 0),
            ]
        self._pedals = {pedal for pedal in self._pedals if pedal[0] not in channels}
        self._played -= channels
        self._notes *= bool(self._played)
        return messages

    def undoing(self) -> list[bytes]:
        return list(self._undoing)

    @property
    def has_changed_anything(self) -> bool:
        return bool(self._changed or self._selected or self._has_tuned_scale)

    def restoration(self) -> list[bytes]:
        """The messages that put back the documented defaults. What the owner had set cannot be known."""
        memory, messages = self._device.rx.get("memory"), self.undoing()
        memory_channel = self._device.channel_of("memory")
        settings: list[bytes] = []
        for channel, name in self._changed:
            claim = self._claims[name]
            usual = (
                claim.default
                if claim.default is not None or is_makers_own(claim)
                else behaviour_of(claim).neutral
            )
            if (resting := self.as_found.get((channel, name), usual)) is not None:
                # What was found by ear is only near the truth, so a voice that brings its own comes after it.
                (messages if (0, name) in self.as_found else settings).extend(encode(claim, channel, resting))
        for channel in sorted(self._selected - {memory_channel}):
            messages += select_voice(channel, self._first_voice(has_bank=channel in self._banked))
        messages += settings
        if self._has_tuned_scale:
            messages.append(midi.scale_tuning(self._tuned_channels, [0] * 12))
        # Last, as it brings a whole set-up of the owner's own.
        if memory and memory_channel and memory_channel in self._selected:
            messages += select_voice(memory_channel, memories(memory)[0])
        return messages

    def _first_voice(self, *, has_bank: bool) -> Voice:
        programs, bank = (self._claims.get(name) for name in ("program-change", "bank-select"))
        if programs and programs.voices:
            return programs.voices[0]
        msb = ((bank and bank.default) or 0) if has_bank else None
        return Voice(msb=msb, lsb=0 if has_bank else None, program=programs.limits[0] if programs else 0)
