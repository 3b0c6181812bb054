"""The messages of one move, such as a chord or a sweep, chosen to suit what has been played."""

from collections.abc import Iterator, Sequence
from random import Random

from midicert.bench.exploring.model import DRUM_VELOCITY, SOFTEST_HEARD, YES, Model, address, set_to
from midicert.bench.exploring.repertoire import FOREIGN, PARAMETERS, Repertoire
from midicert.device.catalog import Kind
from midicert.device.encoding import encode, select_voice
from midicert.midi import messages as midi

# Keys at these intervals share partials, and under this key the partials of neighbours run together.
_BLURRING, _LOWEST_CLEAR_KEY = (0, 1, 5, 7, 12, 17, 19, 24, 28, 31, 36), 57


class Moves:
    """Those of one strand. Each move's messages must be fed to the model before the next is asked for."""

    def __init__(
        self, repertoire: Repertoire, random: Random, model: Model, kinds: Sequence[str], *, has_chords: bool
    ) -> None:
        self._repertoire, self._random, self._model, self._kinds = repertoire, random, model, kinds
        # With few keys, each is struck again and again, and can be heard apart from the others.
        count = random.choice((2, 3, 5, 99)) if "repeat" in kinds else 99
        self._keys = random.sample(repertoire.keys, min(count, len(repertoire.keys)))
        self._chords = random.choice(
            ((1,), (1, 2, 3), (1, 3, 5, 9, 14)) if has_chords else (*[(1,)] * 7, (1, 3, 7))
        )
        self._struck: list[int] = []
        # By channel and setting, the last value.
        self._sent: dict[tuple[int, str], int] = {}

    def play(self, kind: str, channel: int) -> Iterator[bytes]:
        random, repertoire, part = self._random, self._repertoire, self._model.part(channel)
        down = [note.key for note in self._model.notes_on(channel) if note.strokes]
        if kind in ("note-off", "velocity-zero") and not down:
            yield from self.strike(channel, down := self.fresh(1))
        match kind:
            case "note-on":
                count = random.choice(self._chords)
                keys = self.fresh(count) if count > 1 or random.random() < 0.3 else [self.unstruck()]
                yield from self.strike(channel, keys, soft=0.15)
            case "repeat":
                yield from self.strike(channel, [random.choice(self._struck[-3:] or self._keys)])
            case "note-off":
                yield midi.note_off(channel, random.choice(down), random.choice((64, 64, 64, 0, 127, 23)))
            case "velocity-zero":
                yield midi.note_on(channel, random.choice(down), 0)
            case "stray-off":
                strays = [key for key in self._struck if key not in down] * 2 + self.fresh(1)
                yield midi.note_off(channel, random.choice(strays))
            case "drums" if repertoire.drum_channel:
                shared = [key for key in self._struck[-3:] if key in repertoire.drum_keys]
                key = random.choice([*shared, random.choice(repertoire.drum_keys)])
                yield midi.note_on(repertoire.drum_channel, key, DRUM_VELOCITY)
                yield midi.note_off(repertoire.drum_channel, key)
            case "hold" | "sostenuto":
                is_pressed = random.random() < (0.3 if part.pedals[kind] else 0.85)
                yield from self.pedal(kind, channel, is_pressed=is_pressed)
            case "program-change":
                voices = [each for each in (repertoire.voice, *repertoire.other_voices) if each]
                others = [each for each in voices if each != part.voice] * 2
                yield from select_voice(channel, random.choice(voices + others))
            case "bank-select":
                # It waits for a Program Change, before which the voice's own bank is sent again.
                own = repertoire.voice.msb if repertoire.voice else None
                yield midi.control(channel, midi.BANK_MSB, random.choice((own or 0, 0, 1)))
                yield from [midi.control(channel, midi.BANK_MSB, 0)] * (own is None)
            case "selection":
                yield from self._selection(channel)
            case "key-pressure":
                key = random.choice(down or self._keys)
                yield from (midi.key_pressure(channel, key, value) for value in (random.randint(1, 127), 0))
            case "all-notes-off" | "all-sounds-off" | "reset-all-controllers":
                yield from encode(repertoire.claims[kind], channel, 0)
            case "reset" if repertoire.reset:
                yield midi.general_midi(repertoire.reset.type.number)
            case "clock":
                yield from [midi.CLOCK] * random.choice((1, 1, 1, 2, 6, 24))
            case "foreign":
                yield random.choice(FOREIGN)
            case _:
                yield from self._setting(kind, channel)

    def kin_of(self, kind: str, kinds: Sequence[str]) -> list[str]:
        """Itself, or all of the kinds that share its selection."""
        settings = self._repertoire.settings
        parameters = [each for each in kinds if each in settings and settings[each].kind in PARAMETERS]
        return parameters if kind in parameters else [kind]

    def fresh(self, count: int) -> list[int]:
        """Keys that this strand has not struck, while there are any."""
        keys = [key for key in self._keys if key not in self._struck] or self._keys
        return self._random.sample(keys, min(count, len(keys)))

    def unstruck(self) -> int:
        """A key whose stroke cannot end an earlier note that hangs, and that may be heard among the rest."""
        keys = [key for key in self._repertoire.keys if key not in self._struck] or self._repertoire.keys
        sounding = [note.key for note in self._model.notes.values() if note.sounding]

        def blur(key: int) -> int:
            return sum(abs(key - other) in _BLURRING for other in sounding) + (key < _LOWEST_CLEAR_KEY)

        return min(self._random.choices(keys, k=5), key=blur)

    def strike(self, channel: int, keys: list[int], soft: float = 0) -> Iterator[bytes]:
        """`soft` is the chance of a stroke that may be too soft to hear."""
        random, repertoire, part = self._random, self._repertoire, self._model.part(channel)
        if not (part.voice or part.is_at_home) and repertoire.voice:
            yield from select_voice(channel, repertoire.voice)
        usual = random.randint(SOFTEST_HEARD, 127)
        velocity = random.choice(
            (1, 1, 20) if random.random() < soft else (usual, usual, usual, 64, 127, 127)
        )
        self._struck += keys
        yield from (midi.note_on(channel, key, velocity) for key in keys)

    def tap(self, channel: int) -> Iterator[bytes]:
        yield from self.strike(channel, [key := self.unstruck()])
        yield midi.note_off(channel, key)

    def pedal_figure(self, name: str, channel: int, *, may_repeat: bool) -> Iterator[bytes]:
        """A key is left to the pedal. It may then be struck again, and the pedal may be lifted or changed."""
        random, key = self._random, self.unstruck()
        is_down = self._model.part(channel).pedals[name] == YES and name == "hold"
        steps = [*random.sample(["press"] * (not is_down) + ["strike"], 2 - is_down), "release"]
        steps += random.choice(([], [], ["strike"], ["strike"], ["strike", "release"])) if may_repeat else []
        for step in [*steps, *random.choice(([], [], ["lift"], ["lift"], ["lift", "press"]))]:
            if step == "strike":
                yield from self.strike(channel, [key])
            elif step == "release":
                yield midi.note_off(channel, key)
            else:
                yield from self.pedal(name, channel, is_pressed=step == "press")

    def pedal(self, name: str, channel: int, *, is_pressed: bool) -> list[bytes]:
        random, claim = self._random, self._repertoire.claims[name]
        value = 127 * is_pressed
        if claim.threshold and self._repertoire.promised(name, "threshold") and random.random() < 0.3:
            edge = claim.threshold - (not is_pressed)
            value = random.choice((edge, random.randint(*sorted((edge, value)))))
        return encode(claim, channel, value)

    def _select(self, channel: int, wanted: tuple[Kind, int]) -> list[bytes]:
        """Its two halves in either order, or only the one that changes."""
        kind, number = wanted
        halves = midi.select_parameter(channel, number, registered=kind is Kind.RPN)
        now, chance = self._model.selection(channel), self._random.random()
        if kind is not Kind.RPN or "rpn" not in self._repertoire.rules or chance < 0.5:
            return halves
        return (
            halves[1:]
            if chance < 0.7 and now and (now[0], now[1] >> 7) == (kind, number >> 7)
            else halves[::-1]
        )

    def _selection(self, channel: int) -> Iterator[bytes]:
        """A parameter is selected and left so, or Data Entry comes with none to take it."""
        random, repertoire = self._random, self._repertoire
        claims = (repertoire.settings.get(kind) for kind in self._kinds)
        real = [address(claim) for claim in claims if claim and claim.kind in PARAMETERS]
        if real and random.random() < 0.3:
            yield from self._select(channel, random.choice(real))
            return
        if self._model.selection(channel) not in (None, *repertoire.vacant) or random.random() < 0.2:
            null = Kind.RPN, midi.NULL_PARAMETER
            yield from self._select(
                channel,
                random.choice((null, *random.sample(repertoire.vacant, min(2, len(repertoire.vacant))))),
            )
        yield from self.stray_entry(channel)

    def stray_entry(self, channel: int) -> list[bytes]:
        """Data Entry, if no parameter is there to take it."""
        is_stray = self._model.selection(channel) in (None, *self._repertoire.vacant)
        return [midi.control(channel, midi.DATA_MSB, self._random.choice((5, 60, 67)))] * is_stray

    def _setting(self, name: str, channel: int) -> list[bytes]:
        random, claim, steps = self._random, self._repertoire.settings[name], self._repertoire.steps[name]
        now, is_plain = self._model.part(channel).values[name], claim.kind not in (*PARAMETERS, Kind.MASTER)
        if len(steps) == 1 or (is_plain and random.random() < 0.15):
            # A sweep, as from a wheel or a fader, which may stop anywhere.
            count = random.choices((0, 1, 6, 40), (8, 3, 3, 1))[0] * (claim.kind not in PARAMETERS)
            values = [random.choice([*claim.limits, random.randint(*claim.limits)])]
            values += [random.randint(*claim.limits) for _ in range(count)]
            values += [random.choice(steps)] * (random.random() < 0.7)
        elif (last := self._sent.get((channel, name))) in steps and last != now:
            # A sequencer sends its settings again after whatever may have wiped them.
            values = [last]
        else:
            values = [random.choice([*steps, *[each for each in steps if each != now] * 4])]
        return [message for value in values for message in self.set(name, channel, value)]

    def set(self, name: str, channel: int, value: int) -> list[bytes]:
        claim, random = self._repertoire.settings[name], self._random
        self._sent[channel, name] = value
        messages = set_to(claim, channel, value)
        if claim.kind not in PARAMETERS:
            return messages
        is_selected = self._model.selection(channel) == address(claim) and random.random() < 0.85
        is_coarse = claim.kind is Kind.RPN and claim.type.maximum <= 127 and random.random() < 0.5
        return ([] if is_selected else self._select(channel, address(claim))) + messages[2 : 4 - is_coarse]
