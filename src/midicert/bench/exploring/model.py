"""What the device file says of an instrument after any messages: which notes sound, and each setting.

It starts from silence, the probe voice and neutral settings. Where the documents leave a choice, the answer
is MAYBE, or the setting is in doubt.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import product

from midicert.bench.exploring.repertoire import FOREIGN, LEVELS, PARAMETERS, PEDALS, PITCHES, Repertoire
from midicert.device.catalog import Kind
from midicert.device.claim import Claim, Voice
from midicert.device.encoding import SettingDecoder, encode, select_voice
from midicert.midi import messages as midi
from midicert.record.transcript import Line

# So that `min` is "and", and `max` is "or".
NO, MAYBE, YES = range(3)
SOFTEST_HEARD = 60
# Drums are there to upset the other notes, and must not drown them.
DRUM_VELOCITY = 1
MODES = {
    midi.ALL_SOUNDS_OFF: "all-sounds-off",
    midi.RESET_ALL_CONTROLLERS: "reset-all-controllers",
    midi.ALL_NOTES_OFF: "all-notes-off",
}
_SELECTORS = (midi.NRPN_LSB, midi.NRPN_MSB, midi.RPN_LSB, midi.RPN_MSB)


@dataclass(eq=False)
class Note:
    channel: int
    key: int
    velocity: int
    ms: float
    # The settings when it was struck, and every value that each has had since.
    began: dict[str, int]
    lived: dict[str, set[int]]
    # Whether it has the probe voice, and settings that are known.
    is_plain: bool
    # Note Ons that no Note Off has answered. A receiver may end the note at the first, or at the last.
    strokes: int = 1
    # The voices that it may hold, as a key that is struck again may get another.
    layers: int = 1
    down: int = YES
    caught: int = NO
    sounding: int = YES
    # Whether it would still be sounding, had its Note Off been lost.
    is_exposed: bool = True

    def __str__(self) -> str:
        return f"note {self.key} on channel {self.channel}"


@dataclass
class Part:
    values: dict[str, int]
    # Bank MSB and LSB as last sent, and the voice; None for one that has not been heard.
    bank: list[int | None]
    voice: Voice | None
    pedals: dict[str, int] = field(default_factory=lambda: dict.fromkeys(PEDALS, NO))
    moved: set[str] = field(default_factory=set)
    doubted: set[str] = field(default_factory=set)
    # Those that Reset All Controllers has made neutral, and that have not been sent since.
    cleared: set[str] = field(default_factory=set)
    # What has put settings in doubt: a reset by its name, or a voice.
    upsets: dict[str | Voice, None] = field(default_factory=dict)
    # The selecting controllers that have been sent since the selection was last in doubt.
    selectors: set[int] = field(default_factory=lambda: set(_SELECTORS))
    is_at_home: bool = True

    @property
    def unknown(self) -> set[str]:
        """The settings that may have kept the value that they were sent, or may not."""
        return self.doubted & self.moved - self.cleared


class Model:
    def __init__(self, repertoire: Repertoire, lines: Iterable[Line] = ()) -> None:
        self.repertoire = repertoire
        self.notes: dict[tuple[int, int], Note] = {}
        self.parts: dict[int, Part] = {}
        self.kinds: set[str] = set()
        # The kind of each message by its own bytes, with an empty one for each pause to listen or ask.
        self.order: list[str] = []
        # False once the messages have an effect that the device file does not give.
        self.is_defined = True
        self._claims = repertoire.claims
        self._decoder = SettingDecoder(self._claims.values())
        self._ms, self._busy, self._drums = 0.0, 0, 0
        # What a channel that has had no message of its own is like.
        voice = repertoire.voice
        self._blank = Part(dict(repertoire.neutral), [voice.msb, voice.lsb] if voice else [None, None], voice)
        for line in lines:
            self.feed(line.data, line.ms)

    def part(self, channel: int) -> Part:
        if channel not in self.parts:
            blank = self._blank
            self.parts[channel] = Part(
                dict(blank.values), list(blank.bank), blank.voice, moved=set(blank.moved),
                doubted=set(blank.doubted), upsets=dict(blank.upsets), is_at_home=blank.is_at_home,
            )  # fmt: skip
        return self.parts[channel]

    @property
    def special_kinds(self) -> set[str]:
        """The kinds of message so far, less plain notes and those that only serve another."""
        serving = {"bank-select"} if "program-change" in self.kinds else set()
        if any(claim.kind in PARAMETERS and claim.name in self.kinds for claim in self._settings):
            serving.add("selection")
        return self.kinds - {"note-on", "note-off", *serving}

    @property
    def is_let_go(self) -> bool:
        return not any(self.releasing())

    def feed(self, message: bytes, ms: float = 0) -> None:
        if ms - self._ms >= self.repertoire.free_ms:
            self.free_voices()
        self._ms = ms
        channel = midi.channel_of(message)
        self.is_defined &= channel in (None, self.repertoire.drum_channel, *self.repertoire.channels)
        if channel is None:
            kind = self._system(message)
        elif channel == self.repertoire.drum_channel:
            kind = self._drum(message)
        elif midi.is_note_start(message):
            kind = self._strike(channel, message[1], message[2])
        elif midi.is_note_end(message):
            kind = self._release(channel, message)
        else:
            kind = self._change(channel, message)
            self._let_go(self.notes_on(channel))
        self.kinds.add(kind)
        if midi.kind_of(message) == midi.NOTE_ON:
            kind = "note-on" if message[2] else "velocity-zero"
        elif midi.kind_of(message) == midi.NOTE_OFF:
            kind = "note-off"
        self.order.append("data-entry" if midi.is_control(message, midi.DATA_MSB, midi.DATA_LSB) else kind)

    @property
    def spare_voices(self) -> int:
        return self.repertoire.voices - self._busy

    def free_voices(self) -> None:
        """Time has passed for the notes that have ended to die away."""
        self._busy = self._drums + sum(note.layers for note in self.notes.values() if note.sounding)

    def pause(self) -> None:
        self.order.append("")

    def notes_on(self, channel: int) -> list[Note]:
        return [note for note in self.notes.values() if note.channel == channel]

    def _let_go(self, notes: Iterable[Note]) -> None:
        for note in notes:
            pedals = self.parts[note.channel].pedals
            note.caught = min(note.caught, pedals["sostenuto"])
            note.sounding = min(note.sounding, max(note.down, note.caught, pedals["hold"]))

    def _strike(self, channel: int, key: int, velocity: int) -> str:
        part = self.part(channel)
        is_twin = any((each, key) in self.notes for each in self.parts)
        is_plain = part.is_at_home and not part.unknown
        lived = {name: {part.values[name]} for name in (*LEVELS, *PITCHES) if name in part.values}
        note = Note(channel, key, velocity, self._ms, dict(part.values), lived, is_plain)
        self.is_defined &= part.is_at_home or part.voice is not None
        if earlier := self.notes.pop((channel, key), None):
            note.strokes, note.caught = earlier.strokes + 1, min(earlier.caught, MAYBE)
            # Either of two Note Offs may end both strokes.
            note.is_exposed = not earlier.strokes
            note.layers += earlier.layers * bool(earlier.sounding)
            # A second stroke may join the first, and keep its sound and pitch.
            note.is_plain &= not earlier.sounding or (earlier.is_plain and earlier.began == note.began)
        if (others := self._take_voice()) is not None and others + note.layers > self.repertoire.voices:
            note.sounding = MAYBE
        self.notes[channel, key] = note
        self._mind_level(note)
        return "repeat" if is_twin else "note-on"

    def _take_voice(self) -> int | None:
        """If none is free, how many may be held by other notes."""
        self._busy += 1
        if self._busy <= self.repertoire.voices:
            return None
        # Any voice may be stolen, the new note may be refused, and a mono synth returns to a held key.
        others = [each for each in self.notes.values() if each.sounding or each.down]
        for each in others:
            each.sounding = MAYBE
        return self._drums + sum(each.layers for each in others)

    def _drum(self, message: bytes) -> str:
        if midi.is_note_start(message):
            self.is_defined &= message[1] in self.repertoire.drum_keys and message[2] == DRUM_VELOCITY
            self._take_voice()
            # It may ring on whatever is sent.
            self._drums += 1
        else:
            self.is_defined &= midi.is_note_end(message)
        return "drums"

    def _mind_level(self, note: Note) -> None:
        """A voice that is too faint to hear may be dropped."""
        steps = self.repertoire.steps
        if note.velocity < SOFTEST_HEARD or any(
            min(note.lived[name]) < min(steps[name]) for name in LEVELS if name in note.lived
        ):
            note.sounding, note.is_exposed = min(note.sounding, MAYBE), False

    def _release(self, channel: int, message: bytes) -> str:
        self.part(channel)
        note = self.notes.get((channel, message[1]))
        if note is None or not note.strokes:
            if note:
                note.is_exposed = False
            return "stray-off"
        note.strokes -= 1
        note.down = min(note.down, MAYBE if note.strokes else NO)
        self._let_go([note])
        return "note-off" if midi.kind_of(message) == midi.NOTE_OFF else "velocity-zero"

    def _change(self, channel: int, message: bytes) -> str:
        part = self.part(channel)
        if midi.kind_of(message) == midi.PROGRAM:
            return self._select(channel, message[1])
        if midi.kind_of(message) == midi.POLY_PRESSURE:
            if note := self.notes.get((channel, message[1])):
                note.is_plain = False
            return "key-pressure"
        if midi.is_control(message, midi.BANK_MSB, midi.BANK_LSB):
            part.bank[message[1] == midi.BANK_LSB] = message[2]
            return "bank-select"
        if midi.is_control(message, *MODES):
            return self._mode(channel, MODES[message[1]])
        found = self._decoder.feed(message)
        if midi.is_control(message, *_SELECTORS):
            part.selectors.add(message[1])
            return "selection"
        if midi.is_control(message, midi.DATA_MSB, midi.DATA_LSB):
            selection = self.selection(channel)
            self.is_defined &= selection in (None, *self.repertoire.vacant, *map(address, self._settings))
        else:
            self.is_defined &= bool(found)
        for claim, value in found:
            self._set(channel, claim, value)
        return found[0][0].name if found else "selection"

    @property
    def _settings(self) -> Iterable[Claim]:
        return self.repertoire.settings.values()

    def selection(self, channel: int) -> tuple[Kind, int] | None:
        """What Data Entry would change. It is no parameter's address if that is in doubt."""
        selectors, selection = self.part(channel).selectors, self._decoder.selection(channel)
        pair = _SELECTORS[:2] if selection and selection[0] is Kind.NRPN else _SELECTORS[2:]
        return selection if selectors.issuperset(pair) else (Kind.RULE, 0)

    def _set(self, channel: int, claim: Claim, value: int) -> None:
        if claim.name in PEDALS:
            return self._pedal(channel, claim, value)
        self.is_defined &= claim.limits[0] <= value <= claim.limits[1]
        is_master = claim.kind is Kind.MASTER
        for part in [self._blank, *self.parts.values()] if is_master else [self.parts[channel]]:
            if claim.name == "bend-range" and (
                value != part.values[claim.name] or claim.name in part.doubted
            ):
                # It need not act on a wheel that is already bent, until that is sent again.
                part.doubted |= {"pitch-bend"} if part.values.get("pitch-bend", 8192) != 8192 else set()
            part.values[claim.name] = value
            part.moved.add(claim.name)
            part.doubted.discard(claim.name)
            part.cleared.discard(claim.name)
        for note in self.notes.values() if is_master else self.notes_on(channel):
            if claim.name in note.lived:
                note.lived[claim.name].add(value)
                self._mind_level(note)

    def _pedal(self, channel: int, claim: Claim, value: int) -> None:
        pedals = self.parts[channel].pedals
        is_clear = value in (0, 127) or self.repertoire.promised(claim.name, "threshold")
        was, now = pedals[claim.name], YES * (value >= (claim.threshold or 64)) if is_clear else MAYBE
        pedals[claim.name] = now
        for note in self.notes_on(channel) if now and was != YES else ():
            # A piano's pedal catches a string that is still dying away.
            note.sounding = max(note.sounding, MAYBE)
            if claim.name == "sostenuto":
                note.caught = YES if note.down == YES and was == NO else MAYBE

    def _doubt(self, channel: int, upset: str | Voice, kept: Iterable[str]) -> None:
        """Any setting of the channel may now be otherwise, unless the device file says that it is kept."""
        part, kept = self.parts[channel], set(kept)
        doubted = {claim.name for claim in self._settings if claim.kind is not Kind.MASTER} - kept
        part.doubted |= doubted
        part.upsets.pop(upset, None)
        part.upsets[upset] = None
        part.selectors.clear()
        for name in set(PEDALS) - kept:
            part.pedals[name] = min(part.pedals[name], MAYBE)
        for note in self.notes_on(channel):
            note.is_plain &= not doubted & part.unknown

    def _kept(self, name: str) -> tuple[str, ...]:
        return self._claims[name].keeps if self.repertoire.promised(name, "keeps") else ()

    def _select(self, channel: int, program: int) -> str:
        part, repertoire = self.parts[channel], self.repertoire
        part.voice = next(
            (
                voice
                for voice in filter(None, (repertoire.voice, *repertoire.other_voices))
                if voice.program == program
                and all(
                    own in (None, sent) for own, sent in zip((voice.msb, voice.lsb), part.bank, strict=True)
                )
            ),
            None,
        )
        part.is_at_home = part.voice is not None and part.voice == repertoire.voice
        self._doubt(channel, part.voice or "program-change", self._kept("program-change"))
        for note in self.notes_on(channel):
            # It may end, go on, or take the new voice.
            note.sounding, note.is_plain, note.is_exposed = min(note.sounding, MAYBE), False, False
        return "program-change"

    def _mode(self, channel: int, name: str) -> str:
        part, claim, notes = self.parts[channel], self._claims.get(name), self.notes_on(channel)
        if claim is None:
            self.is_defined = False
        elif name == "reset-all-controllers":
            resets = claim.resets if self.repertoire.promised(name, "resets") else {}
            self._doubt(channel, name, [*self._kept(name), *resets])
            for each in resets.keys() & self._claims.keys():
                self._set(channel, self._claims[each], resets[each])
            part.cleared |= {each for each in resets if resets[each] == self.repertoire.neutral.get(each)}
            if self.repertoire.promised(name, "clears_selection"):
                self._decoder.clear_selection(channel)
                part.selectors.update(_SELECTORS)
        else:
            respected = claim.respects if self.repertoire.promised(name, "respects") else ()
            for pedal in set(PEDALS) - set(respected):
                part.pedals[pedal] = min(part.pedals[pedal], MAYBE)
            for note in notes:
                note.is_exposed = False
                if name == "all-notes-off":
                    note.strokes, note.down = 0, NO
                else:
                    note.sounding, note.down = NO, min(note.down, MAYBE)
        return name

    def _system(self, message: bytes) -> str:
        reset = self.repertoire.reset
        if reset and message == midi.general_midi(reset.type.number):
            self._reset(reset)
            return "reset"
        for claim in self._settings:
            if claim.kind is Kind.MASTER and message[:5] == encode(claim, 1, 0)[0][:5] and len(message) == 8:
                self._set(0, claim, message[6] << 7 | message[5] if claim.type.maximum > 127 else message[6])
                return claim.name
        self.is_defined &= message in (midi.CLOCK, *FOREIGN)
        return "clock" if message == midi.CLOCK else "foreign"

    def _reset(self, claim: Claim) -> None:
        """Its defaults are the instrument's own, so a control must be reset too."""
        for part in (self._blank, *self.parts.values()):
            part.values, part.pedals = dict(self.repertoire.neutral), dict.fromkeys(PEDALS, NO)
            part.moved, part.doubted, part.upsets = set(), set(part.values), {"reset": None}
            part.voice, part.bank, part.selectors = None, [None, None], set()
            part.is_at_home = self.repertoire.voice is None
        for note in self.notes.values():
            note.sounding, note.is_plain, note.is_exposed = min(note.sounding, MAYBE), False, False
            if self.repertoire.promised(claim.name, "ends_notes"):
                note.sounding, note.down = NO, min(note.down, MAYBE)
        self._let_go(self.notes.values())

    def pitches(self, note: Note) -> set[int]:
        """The cents by which it may be shifted: a sounding note need not follow a change of tuning."""
        lived = {name: values for name, values in note.lived.items() if name in PITCHES}
        for name in lived:
            if self.repertoire.promised(name, "while_sounding"):
                lived[name] = {self.parts[note.channel].values[name]}
        each_way = (dict(zip(lived, values, strict=True)) for values in product(*lived.values()))
        return {round(self.repertoire.cents(values)) for values in each_way}

    # Each of these yields messages that the caller must feed back before it takes the next.

    def settling(self) -> Iterator[bytes]:
        """Bring each setting to a value that is known, and that can be judged."""
        for channel, part in list(self.parts.items()):
            for name in sorted(part.moved):
                is_judged = part.values[name] in self.repertoire.steps[name]
                if name in part.unknown or not is_judged:
                    value = part.values[name] if is_judged else self.repertoire.neutral[name]
                    yield from set_to(self._claims[name], channel, value)

    def releasing(self) -> Iterator[bytes]:
        """Let go of every key and pedal. All Notes Off would hide a note that hangs."""
        for note in list(self.notes.values()):
            yield from [midi.note_off(note.channel, note.key)] * note.strokes
        for channel, part in self.parts.items():
            for name in PEDALS:
                yield from encode(self._claims[name], channel, 0) if part.pedals[name] else ()

    def homing(self, channels: Iterable[int]) -> Iterator[bytes]:
        for channel in channels:
            if not self.part(channel).is_at_home and self.repertoire.voice:
                yield from select_voice(channel, self.repertoire.voice)
        yield from self.settling()


def address(claim: Claim) -> tuple[Kind, int]:
    return claim.kind, claim.type.number


def set_to(claim: Claim, channel: int, value: int) -> list[bytes]:
    """As `encode`, but a parameter stays selected."""
    messages = encode(claim, channel, value)
    return messages[:-2] if claim.kind in PARAMETERS else messages
