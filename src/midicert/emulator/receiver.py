"""What the emulated instrument does with each message that it receives."""

from midicert.device.catalog import OPPOSITE_MODES, Kind
from midicert.device.claim import Claim
from midicert.device.encoding import SettingDecoder, is_message, memories
from midicert.device.settings import behaviour_of
from midicert.emulator.notes import Notes
from midicert.emulator.state import State, VoiceNumber
from midicert.midi import messages as midi

OWN_DEVICE_ID = 0x10
# What Reset All Controllers resets where the device file takes the message for granted.
_USUALLY_RESET = ("modulation", "expression", "hold", "sostenuto", "soft", "pitch-bend")


def memory_voice(index: int) -> VoiceNumber:
    """A memory is a whole set-up; here each has a sound that no program has."""
    return 128 + index // 128, 0, index % 128


class Receiver:
    def __init__(self, state: State, notes: Notes) -> None:
        self.state = state
        self.notes = notes
        self.claims = state.device.understood
        self.decoder = SettingDecoder(list(self.claims.values()))
        universal = (Kind.SCALE_TUNING, Kind.RESET, Kind.MASTER)
        self._universal_claims = [claim for claim in self.claims.values() if claim.kind in universal]
        self._usual_resets = {
            name: behaviour_of(self.claims[name]).neutral for name in _USUALLY_RESET if name in self.claims
        }
        has_any = any(claim.shares for claim in self.claims.values())
        self._sharing = {name: state.device.sharing(name) - {name} if has_any else () for name in self.claims}
        self._commands = {
            claim.type.number: claim
            for claim in self.claims.values()
            if claim.kind is Kind.COMMAND or (claim.is_standard and claim.name == "portamento-control")
        }
        # Messages are lost until then, while a reset is carried out.
        self.busy_until = float("-inf")

    def accepts(self, name: str) -> Claim | None:
        claim = self.claims.get(name)
        return claim if claim and self.state.switches_off.isdisjoint(claim.switch) else None

    def handle(self, message: bytes, now: float) -> None:
        # `now` is the end of its last byte, and it is lost if its first began too soon.
        if now - len(message) * midi.BYTE_SECONDS < self.busy_until:
            return
        channel = midi.channel_of(message)
        if channel is None:
            if message[0] == 0xF0 and len(message) >= 6:
                self.universal(message, now)
            elif (claim := self.state.device.claimed("rx.system-reset")) and is_message(claim, message):
                self.reset(claim, now)
        elif (part := self.part_for(channel)) == channel:
            self.channel_message(channel, message)
        elif part:
            self.channel_message(part, midi.on_channel(part, message))

    def part_for(self, channel: int) -> int | None:
        """The part that a channel plays, named by the channel that it has at power-on."""
        device = self.state.device
        if self.state.is_omni or channel == self.state.basic_channel:
            return device.basic_channel or device.channels[0]
        return channel if channel in device.channels and channel != device.basic_channel else None

    def channel_message(self, channel: int, message: bytes) -> None:
        kind, number = message[0] & 0xF0, message[1]
        if kind == midi.NOTE_ON and message[2]:
            claim = self.claims.get("note-on")
            if claim is None or (self.accepts("note-on") and claim.limits[0] <= number <= claim.limits[1]):
                self.notes.start(channel, number, message[2])
        elif kind in (midi.NOTE_ON, midi.NOTE_OFF):
            for note in self.notes.on_channel(channel):
                if note.key == number and kind == midi.NOTE_OFF:
                    note.release_velocity = message[2]
            self.notes.release(channel, number)
        elif kind == midi.POLY_PRESSURE:
            self.notes.press(channel, number, message[2])
        elif kind == midi.PROGRAM:
            self.program_change(channel, number)
        elif kind == midi.CONTROL:
            self.mode_or_bank(channel, number, message[2])
        for claim, value in self.decoder.feed(message):
            if self.accepts(claim.name):
                self.take_setting(channel, claim.name, value)

    def mode_or_bank(self, channel: int, number: int, value: int) -> None:
        if number in (midi.BANK_MSB, midi.BANK_LSB):
            self.bank_select(channel, number, value)
        elif number == midi.ALL_SOUNDS_OFF and self.accepts("all-sounds-off"):
            self.notes.cut_all(channel)
        elif number == midi.ALL_NOTES_OFF and self.accepts("all-notes-off"):
            self.notes.release_all(channel)
        elif number == midi.RESET_ALL_CONTROLLERS and self.accepts("reset-all-controllers"):
            self.reset_controllers(channel)
        elif number in self._commands:
            self.command(channel, self._commands[number], value)

    def command(self, channel: int, claim: Claim, value: int) -> None:
        part = self.state.channels[channel]
        if claim.name in OPPOSITE_MODES:
            self.change_mode(channel, "" if claim.altered else claim.name)
        elif claim.name == "legato":
            part.is_legato = value >= 64
        elif claim.name == "local-control":
            self.state.is_local = value >= 64
        elif claim.name == "portamento-control":
            part.glide_source = value
        else:
            for each in self.claims.values():
                if (each.kind, each.type.number) == self.decoder.selection(channel):
                    step = 1 if claim.name == "data-increment" else -1
                    self.take_setting(channel, each.name, part.values[each.name] + step)

    def change_mode(self, channel: int, name: str) -> None:
        self.notes.release_all(channel)
        if name in ("omni-on", "omni-off"):
            self.state.is_omni = name == "omni-on"
        elif name:
            self.state.channels[channel].is_mono = name == "mono"

    def take_setting(self, channel: int, name: str, value: int) -> None:
        """A value has come in its own message, not from a reset."""
        self.set(channel, name, value)
        for other in self._sharing[name]:
            (low, high), (least, most) = self.claims[name].limits, self.claims[other].limits
            self.set(channel, other, least + (value - low) * (most - least) // max(high - low, 1))

    def set(self, channel: int, name: str, value: int) -> None:
        was_capturing = name == "sostenuto" and self.state.is_down(channel, "sostenuto")
        low, high = self.claims[name].limits
        self.state.channels[channel].values[name] = low if value < low else high if value > high else value
        if name == "sostenuto" and self.state.is_down(channel, "sostenuto") != was_capturing:
            self.notes.capture(channel, down=not was_capturing)
        self.notes.end_unheld(channel)

    def bank_select(self, channel: int, number: int, value: int) -> None:
        claim = self.accepts("bank-select")
        if number == midi.BANK_MSB and (claim or channel == self.state.device.channel_of("memory")):
            self.state.channels[channel].bank_msb = value
        elif claim and claim.lsb:
            self.state.channels[channel].bank_lsb = value

    def program_change(self, channel: int, program: int) -> None:
        part = self.state.channels[channel]
        if channel == self.state.device.channel_of("memory"):
            if claim := self.accepts("memory"):
                for index, memory in enumerate(memories(claim)):
                    if memory.program == program and memory.msb in (None, part.bank_msb):
                        self.recall(index)
        elif claim := self.accepts("program-change"):
            is_listed = any(
                voice.program == program
                and voice.msb in (None, part.bank_msb)
                and voice.lsb in (None, part.bank_lsb)
                for voice in claim.voices
            )
            if is_listed or (not claim.voices and claim.limits[0] <= program <= claim.limits[1]):
                part.voice = (part.bank_msb, part.bank_lsb, program)

    def recall(self, index: int) -> None:
        self.state.memory = index
        for part in self.state.channels.values():
            part.voice = memory_voice(index)

    def reset_controllers(self, channel: int) -> None:
        claim = self.claims.get("reset-all-controllers")
        for name, value in ((claim and claim.resets) or self._usual_resets).items():
            if name in self.claims:
                self.set(channel, name, value)
        self.decoder.clear_selection(channel)

    def universal(self, message: bytes, now: float) -> None:
        """Its id, its two sub-ids and its length tell which message it is."""
        header = (message[1], message[3], message[4], len(message))
        for claim in self._universal_claims:
            if not self.is_addressed(claim, message[2]) or not self.accepts(claim.name):
                continue
            if claim.kind is Kind.SCALE_TUNING and header == (midi.NON_REAL_TIME, 0x08, 0x08, 21):
                self.tune_scale(message[5] << 14 | message[6] << 7 | message[7], list(message[8:20]))
            elif claim.kind is Kind.RESET and header == (midi.NON_REAL_TIME, 0x09, claim.type.number, 6):
                self.reset(claim, now)
            elif claim.kind is Kind.MASTER and header == (midi.REAL_TIME, 0x04, claim.type.number, 8):
                value = message[6] << 7 | message[5] if claim.type.maximum > 127 else message[6]
                for channel in midi.CHANNELS:
                    self.take_setting(channel, claim.name, value)

    def is_addressed(self, claim: Claim, device_id: int) -> bool:
        own_ids = claim.device_ids or (OWN_DEVICE_ID,)
        return own_ids == "any" or device_id in (midi.ALL_DEVICES, *own_ids)

    def tune_scale(self, mask: int, offsets: list[int]) -> None:
        for channel, part in self.state.channels.items():
            if mask >> channel - 1 & 1:
                part.scale_tuning = offsets

    def reset(self, claim: Claim, now: float) -> None:
        for channel in midi.CHANNELS:
            self.notes.cut_all(channel)
            self.decoder.clear_selection(channel)
        self.state.reset()
        if claim.settle:
            self.busy_until = now + claim.settle.nominal / 1000

    def sensing_expired(self) -> None:
        effects = self.claims["active-sensing"].effects or ("all-notes-off", "reset-all-controllers")
        actions = {
            "all-sounds-off": self.notes.cut_all,
            "all-notes-off": self.notes.release_all,
            "reset-all-controllers": self.reset_controllers,
        }
        for channel in midi.CHANNELS:
            for effect in effects:
                actions[effect](channel)

    def line_error(self) -> None:
        if claim := self.claims.get("reception-error"):
            for channel in midi.CHANNELS:
                for pedal in claim.lifts:
                    if pedal in self.claims:
                        self.set(channel, pedal, 0)
                self.notes.release_all(channel)
