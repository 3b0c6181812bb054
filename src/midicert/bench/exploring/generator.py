"""Seeded phrases, as musicians and sequencers play them and as they should not."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from random import Random

from midicert.bench.exploring.model import SOFTEST_HEARD, YES, Model, set_to
from midicert.bench.exploring.repertoire import FOREIGN, PEDALS, Repertoire
from midicert.device.catalog import Kind
from midicert.device.encoding import encode, select_voice
from midicert.midi import messages as midi
from midicert.record.transcript import Line

_NOTES = {"note-on": 4, "note-off": 3.5, "repeat": 1.5, "velocity-zero": 1, "stray-off": 0.5}
# Each phrase draws its own few kinds, as some would nearly always wipe out what the others had done.
_CHANCES = {
    "note-on": 1, "note-off": 1, "repeat": 0.6, "hold": 0.65, "sostenuto": 0.45, "program-change": 0.38,
    "all-notes-off": 0.28, "all-sounds-off": 0.18, "reset-all-controllers": 0.33, "reset": 0.06,
}  # fmt: skip
_WIPING = ("program-change", "all-notes-off", "all-sounds-off", "reset-all-controllers", "reset")
_USUAL_CHANCE = 0.6
_NOTE_SHARE = 0.45
# The mean pause between moves, in ms. With none, the wire is full.
_PACES = (0, 0, 0, 3, 3, 10, 30)
_LONG_REST_MS, _LONG_REST_CHANCE = 2500, 0.06


class Coverage:
    """The ordered pairs and triples of kinds of move that have come one straight after another.

    A move may take several messages, and its neighbour may be on another channel.
    """

    def __init__(self, kinds: Sequence[str]) -> None:
        self._index = {kind: number for number, kind in enumerate(kinds)}
        self._seen = {length: bytearray(len(kinds) ** length) for length in (2, 3)}

    def _place(self, run: Sequence[str]) -> int:
        return sum(self._index[kind] * len(self._index) ** power for power, kind in enumerate(run))

    def news_in(self, played: Sequence[str]) -> int:
        """How many of the pair and the triple that end this are new."""
        return sum(len(played) >= n and not seen[self._place(played[-n:])] for n, seen in self._seen.items())

    def add(self, played: Sequence[str]) -> None:
        for length, seen in self._seen.items():
            if len(played) >= length:
                seen[self._place(played[-length:])] = 1

    def share(self, length: int) -> float:
        return self._seen[length].count(1) / len(self._seen[length])

    def __str__(self) -> str:
        pairs, triples = (int(100 * self.share(length)) for length in (2, 3))
        return (
            f"{pairs}% of the ordered pairs and {triples}% of the triples of {len(self._index)} kinds of move"
        )


class Generator:
    def __init__(self, repertoire: Repertoire, seed: int) -> None:
        self._repertoire, self._random = repertoire, Random(seed)
        claims, promised = repertoire.claims, repertoire.promised
        offered = {
            "velocity-zero": promised("note-on", "velocity_zero"),
            "program-change": "program-change" in claims and repertoire.voice,
            "bank-select": promised("bank-select", "latched") and repertoire.voice,
            "selection": any(claim.kind is Kind.RPN for claim in claims.values()),
            "reset": repertoire.reset,
            "clock": "clock" in claims or "foreign-messages" in claims,
            "foreign": "foreign-messages" in claims,
        }
        as_claimed = (*PEDALS, "key-pressure", "all-notes-off", "all-sounds-off", "reset-all-controllers")
        self.kinds = [
            *(kind for kind in _NOTES if kind not in offered),
            *(kind for kind, is_offered in offered.items() if is_offered),
            *(kind for kind in as_claimed if kind in claims),
            *repertoire.settings,
        ]
        self.coverage = Coverage(self.kinds)
        self._keys = repertoire.keys
        self._last_pairs: Counter[tuple[str, str]] = Counter()
        # By channel and setting, the last value of this phrase.
        self._sent: dict[tuple[int, str], int] = {}
        self._avoided: list[set[str]] = []
        self._channels, self._deck = list(repertoire.channels), list[int]()

    def steer_round(self, recipe: Model, *, has_recurred: bool) -> bool:
        """Play no more phrases with all of a recipe's kinds, or else on its channels. Whether that can be."""
        if kinds := recipe.special_kinds & set(self.kinds):
            if kinds not in self._avoided:
                self._avoided.append(kinds)
                return True
        elif not has_recurred and (others := [each for each in self._channels if each not in recipe.parts]):
            self._channels, self._deck = others, []
            return True
        return False

    def _draw_kinds(self) -> list[str]:
        random = self._random
        # Some phrases are nearly all keys and pedals, so that those meet in every order.
        rest = random.choice((0.2, 0.7, 1.4, 1.4))
        scales = {kind: 1 if kind in (*_NOTES, *_CHANCES) else rest for kind in self.kinds}
        kinds = {
            kind for kind in self.kinds if random.random() < scales[kind] * _CHANCES.get(kind, _USUAL_CHANCE)
        }
        # Rare kinds would seldom meet by chance.
        if rest > 1 and random.random() < 0.4:
            runs = (random.choices(self.kinds, k=3) for _ in range(20))
            kinds |= set(max(runs, key=self.coverage.news_in))
        for avoided in self._avoided:
            if avoided <= kinds:
                kinds.remove(random.choice(sorted(avoided)))
        return [kind for kind in self.kinds if kind in kinds]

    def _draw_channels(self) -> list[int]:
        """Each in its turn, and often with its neighbour."""
        random, channels = self._random, list[int]()
        for _ in range(random.choice((1, 1, 2, 2, 2, 3))):
            self._deck = self._deck or random.sample(self._channels, len(self._channels))
            is_beside = channels and channels[-1] + 1 in self._channels and random.random() < 0.4
            channels.append(channels[-1] + 1 if is_beside else self._deck.pop())
        return channels

    def _finale(self, kinds: list[str]) -> list[str]:
        """Only a setting's last value is heard, so some end the phrase, each after a kind that it has not."""
        judged = [kind for kind in kinds if len(self._repertoire.steps.get(kind, ())) > 1]
        chosen = self._random.sample(judged, len(judged) // 2)
        leads = [kind for kind in kinds if kind not in chosen and kind not in _WIPING]
        finale = []
        for setting in chosen:
            lead = min(
                self._random.sample(leads, len(leads)), key=lambda kind: self._last_pairs[kind, setting]
            )
            self._last_pairs[lead, setting] += 1
            finale += [lead, setting]
        # A sequencer sends its settings again after whatever may have wiped them.
        if chosen and (wiping := [kind for kind in kinds if kind in _WIPING]):
            finale[:2] = [chosen[0], self._random.choice(wiping), chosen[0]]
        return finale

    def phrase(self, *, may_rest: bool = True) -> list[Line]:
        random, model = self._random, Model(self._repertoire)
        kinds, channels, pace = self._draw_kinds(), self._draw_channels(), random.choice(_PACES)
        notes, others = ([kind for kind in kinds if (kind in _NOTES) is side] for side in (True, False))
        length, channel, played = random.randint(14, 50), channels[0], list[str]()
        rest_at = (
            random.randrange(length // 3, length)
            if may_rest and random.random() < _LONG_REST_CHANCE
            else None
        )
        lines, ms, stretch = list[Line](), 0.0, random.choice((7, 10, 16) if len(others) < 7 else (14, 60))
        # With few keys, each is struck again and again, and can be heard apart from the others.
        count = random.choice((3, 5, 8, 99)) if "repeat" in kinds else 99
        self._keys = random.sample(self._repertoire.keys, min(count, len(self._repertoire.keys)))
        finale, self._sent = self._finale(kinds), {}

        def send(messages: Iterable[bytes]) -> None:
            for message in messages:
                model.feed(message, ms)
                lines.append(Line(ms, "sent", message))

        for turn in range(length + len(finale)):
            pool = others if others and random.random() > _NOTE_SHARE else notes
            weights = [_NOTES.get(kind, 3 if kind in PEDALS else 1) for kind in pool]
            drawn = random.choices(pool, weights, k=3) if turn < length else [finale[turn - length]]
            played.append(max(drawn, key=lambda kind: self.coverage.news_in([*played[-2:], kind])))
            self.coverage.add(played)
            channel = random.choice(channels) if random.random() < 0.3 and turn < length else channel
            is_checked = turn % stretch == stretch - 1 and turn < length - 3
            was_pedalled = any(model.part(channel).pedals.values())
            send(self._move(played[-1], channel, model))
            # What a lift wrongly ends or keeps is soon hidden by the moves after it.
            is_lift = played[-1] in PEDALS and was_pedalled and not model.part(channel).pedals[played[-1]]
            has_restruck = any(note.layers > 1 and note.sounding == YES for note in model.notes.values())
            if is_checked or (is_lift and has_restruck and turn < length):
                send(model.settling())
                lines.append(Line(ms, "note", b"", "checkpoint"))
                played.clear()
            ms += _LONG_REST_MS if turn == rest_at else round(pace * random.expovariate(1))
        # The probe voice must come back anyway, and under held keys that is a test too.
        if "program-change" in kinds and self._repertoire.voice and random.random() < 0.5:
            for each in (each for each in channels if not model.part(each).is_at_home):
                send(select_voice(each, self._repertoire.voice))
        return lines

    def _move(self, kind: str, channel: int, model: Model) -> Iterator[bytes]:
        random, repertoire, part = self._random, self._repertoire, model.part(channel)
        struck = [key for _, key in model.notes]
        down = [note.key for note in model.notes.values() if note.strokes and note.channel == channel]
        fresh = [key for key in self._keys if key not in struck] or self._keys
        if kind in ("note-on", "repeat") or (kind in ("note-off", "velocity-zero") and not down):
            if not (part.voice or part.is_at_home) and repertoire.voice:
                yield from select_voice(channel, repertoire.voice)
            chord = random.choice((1, 1, 1, 1, 1, 1, 3, 5)) if kind == "note-on" else 1
            down = random.sample(
                struck[-4:] if kind == "repeat" and struck else fresh, min(chord, len(fresh))
            )
            usual = random.randint(max(SOFTEST_HEARD, repertoire.velocity - 25), 127)
            velocity = random.choice((1, 64, 127)) if random.random() < 0.1 else usual
            yield from (midi.note_on(channel, key, velocity) for key in down)
        match kind:
            case "note-off":
                yield midi.note_off(channel, random.choice(down), random.choice((64, 64, 64, 0, 127, 23)))
            case "velocity-zero":
                yield midi.note_on(channel, random.choice(down), 0)
            case "stray-off":
                yield midi.note_off(
                    channel, random.choice([key for key in struck if key not in down] or fresh)
                )
            case "hold" | "sostenuto":
                is_pressed = random.random() < (0.3 if part.pedals[kind] else 0.85)
                edge = repertoire.claims[kind].threshold if repertoire.promised(kind, "threshold") else None
                value = edge - (not is_pressed) if edge and random.random() < 0.25 else 127 * is_pressed
                yield from encode(repertoire.claims[kind], channel, value)
            case "program-change":
                voices = [each for each in (repertoire.voice, *repertoire.other_voices) if each]
                others = [each for each in voices if each != part.voice] * 3
                yield from select_voice(channel, random.choice(voices + others))
            case "bank-select":
                # It waits for a Program Change, before which the voice's own bank is sent again.
                own = repertoire.voice.msb if repertoire.voice else None
                yield midi.control(channel, midi.BANK_MSB, random.choice((own or 0, 0, 1)))
                yield from [midi.control(channel, midi.BANK_MSB, 0)] * (own is None)
            case "selection":
                # A reset may have left none selected already.
                if model.selection(channel) or not part.upsets:
                    yield from midi.select_parameter(channel, midi.NULL_PARAMETER)
                yield midi.control(channel, midi.DATA_MSB, random.choice((5, 66)))
            case "key-pressure":
                key = random.choice(down or fresh)
                yield from (midi.key_pressure(channel, key, value) for value in (random.randint(1, 127), 0))
            case "all-notes-off" | "all-sounds-off" | "reset-all-controllers":
                yield from encode(repertoire.claims[kind], channel, 0)
            case "reset" if repertoire.reset:
                yield midi.general_midi(repertoire.reset.type.number)
            case "clock":
                yield from [midi.CLOCK] * random.choice((1, 1, 6, 24))
            case "foreign":
                yield random.choice(FOREIGN)
            case _ if kind in repertoire.settings:
                yield from self._setting(kind, channel, model)

    def _setting(self, name: str, channel: int, model: Model) -> list[bytes]:
        random, claim, steps = self._random, self._repertoire.settings[name], self._repertoire.steps[name]
        is_parameter = claim.kind in (Kind.RPN, Kind.NRPN)
        if len(steps) == 1 or (random.random() < 0.12 and not is_parameter and claim.kind is not Kind.MASTER):
            # A sweep, as from a wheel or a fader, which may stop anywhere.
            values = [random.choice([*claim.limits, random.randint(*claim.limits)])]
            values += [
                random.randint(*claim.limits) for _ in range(random.choice((0, 0, 6)) * (not is_parameter))
            ]
            values += [random.choice(steps)] * random.randint(0, 1)
        elif (last := self._sent.get((channel, name))) in steps and last != model.part(channel).values[name]:
            values = [last]
        else:
            values = [
                random.choice(
                    [*steps, *[each for each in steps if each != model.part(channel).values[name]] * 4]
                )
            ]
        self._sent[channel, name] = values[-1]
        messages = [message for value in values for message in set_to(claim, channel, value)]
        return messages[2:] if model.selection(channel) == (claim.kind, claim.type.number) else messages

    def flood(self, most_notes: int, *, is_plain: bool = False) -> list[Line]:
        """A full wire. Each key is struck once, so that no later Note Off can hide a lost one."""
        random, repertoire = self._random, self._repertoire
        channels = random.sample(self._channels, len(self._channels))
        notes = list(product(channels, random.sample(repertoire.keys, len(repertoire.keys))))[:most_notes]
        styles = [kind for kind in ("velocity-zero", "clock", *PEDALS) if kind in self.kinds]
        styles = [kind for kind in styles if not is_plain and {kind} not in self._avoided]
        style, size = random.choice([*styles, "", ""]), random.choice((1, 2, 6))
        messages = []
        for start in range(0, len(notes), size):
            group = notes[start : start + size]
            # Once on each channel.
            pedalled = [each for each, key in group if style in PEDALS and key == notes[0][1]]
            ends = [
                midi.note_on(*note, 0) if style == "velocity-zero" else midi.note_off(*note) for note in group
            ]
            messages += [midi.note_on(*note, repertoire.velocity) for note in group]
            messages += [encode(repertoire.claims[style], each, 127)[0] for each in pedalled]
            messages += [midi.CLOCK] * (style == "clock") + ends
            messages += [encode(repertoire.claims[style], each, 0)[0] for each in pedalled]
        return [Line(0, "sent", message) for message in messages]
