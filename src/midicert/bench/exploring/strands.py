"""One strand of a phrase: some settings, a few kinds of move at random, and an ending that lays them bare."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import cycle, islice
from random import Random
from typing import NamedTuple

from midicert.bench.exploring.coverage import Coverage
from midicert.bench.exploring.model import YES, Model
from midicert.bench.exploring.moves import Moves
from midicert.bench.exploring.repertoire import PEDALS
from midicert.device.encoding import select_voice
from midicert.record.transcript import Line

# How often each is played, against the others.
NOTES = {"note-on": 3, "note-off": 3, "repeat": 3, "velocity-zero": 2, "stray-off": 1.5}
_WIPING = ("program-change", "all-notes-off", "all-sounds-off", "reset-all-controllers", "reset")
# The mean pause between moves, in ms. With none, the wire is full.
_PACES = (0, 0, 0, 0, 0, 2, 2, 8, 25)
_MOST_SETTINGS, _LAST_RELEASES = 6, 20
# A run of so many moves is not broken off to listen.
_LONG = 100


class Style(NamedTuple):
    # A phrase has strands until so many channels are used.
    channels: int
    # The least and most of the kinds that a strand draws, and of its moves.
    kinds: tuple[int, int]
    moves: tuple[int, int]
    # The chance that it begins and ends with settings, and how many notes it strikes last of all.
    backdrop: float
    last_notes: int
    # Held notes are listened to after so many moves, and at the end; or never.
    stretch: int | None = 12


@dataclass
class Score:
    """A phrase so far."""

    model: Model
    random: Random
    coverage: Coverage
    # In all phrases, how often one kind has come just before another's last move.
    leads: Counter[tuple[str, str]]
    lines: list[Line] = field(default_factory=list)
    ms: float = 0

    def send(self, messages: Iterable[bytes]) -> None:
        for message in messages:
            self.model.feed(message, self.ms)
            self.lines.append(Line(self.ms, "sent", message))

    def listen(self) -> None:
        self.send(self.model.settling())
        self.lines.append(Line(self.ms, "note", b"", "checkpoint"))
        self.model.pause()
        self.model.free_voices()

    def release(self) -> None:
        releases = list(self.model.releasing())
        self.send(self.random.sample(releases, len(releases)))

    def is_short_of(self, voices: int) -> bool:
        """Once a voice may have been stolen, no note need sound. With few voices, that cannot be helped."""
        return self.model.spare_voices < voices <= self.model.repertoire.voices // 2

    @property
    def has_sure_note(self) -> bool:
        return any(note.sounding == YES and note.is_plain for note in self.model.notes.values())

    def most_novel(self, kinds: Iterable[str]) -> str:
        order, coverage = self.model.order[-2:], self.coverage
        return max(kinds, key=lambda kind: coverage.news_in([*order, coverage.openings[kind]]))


class Strand:
    def __init__(
        self, score: Score, style: Style, kinds: list[str], allowed: list[str], channels: list[int]
    ) -> None:
        """`kinds` are those of its middle. Its beginning and end may have any that are `allowed`."""
        self._allowed = allowed
        self._score, self._style, self._kinds, self._channels = score, style, kinds, channels
        self._random, self._model, self._repertoire = score.random, score.model, score.model.repertoire
        self._moves = Moves(
            self._repertoire, self._random, self._model, kinds, has_chords=not style.last_notes
        )

    def play(self, rest_ms: float) -> None:
        score, style, random, moves = self._score, self._style, self._random, self._moves
        channel = self._channels[0]
        backdrops = {
            each: self._backdrop(each) for each in self._channels if random.random() < style.backdrop
        }
        self._body()
        if rest_ms:
            score.send(moves.strike(channel, [moves.unstruck()]))
            score.ms += rest_ms
        if style.stretch:
            for each in self._channels:
                self._last_settings(each, backdrops.get(each, {}))
            self._last_notes()
            score.listen()
        else:
            self._last_releases(channel)
        score.release()
        # A pedal that has stuck shows only in a later note.
        for each in self._channels if {*PEDALS} & {*self._kinds} else ():
            score.send(moves.tap(each))

    def _backdrop(self, channel: int) -> dict[str, int]:
        """A setting that is wiped shows only if it was not neutral."""
        random, steps = self._random, self._repertoire.steps
        names = [name for name in self._allowed if len(steps.get(name, ())) > 1]
        chosen = random.sample(names, min(round(0.7 * len(names)), _MOST_SETTINGS))
        values = {name: random.choice(steps[name][1:]) for name in chosen}
        for name, value in values.items():
            self._score.send(self._moves.set(name, channel, value))
        return values

    def _body(self) -> None:
        score, style, random = self._score, self._style, self._random
        length, channel = random.randint(*style.moves), self._channels[0]
        pace = random.choice(_PACES) * 10 / max(length, 10) * (1 if style.stretch else 0.3)
        notes, others = ([kind for kind in self._kinds if (kind in NOTES) is side] for side in (True, False))
        # Each kind comes at least once. A reset takes long, so it comes no more.
        turns = random.sample([*others, *[""] * length], len(others) + length)
        others, note_share = [kind for kind in others if kind != "reset"], random.choice((0.4, 0.6, 0.8))
        turns[:0] = [kind for kind in others if kind in PEDALS and random.random() < 0.5]
        for turn, due in enumerate(turns, 1):
            pool = others if others and random.random() > note_share else notes
            weights = [NOTES.get(kind, 1 + (kind in PEDALS)) for kind in pool]
            channel = random.choice(self._channels) if random.random() < 0.6 else channel
            score.send(self._moves.play(due or score.most_novel(random.choices(pool, weights, k=2)), channel))
            is_due = style.stretch and (
                turn % style.stretch == 0 or (score.is_short_of(2) and length < _LONG)
            )
            if is_due and turn < len(turns) - 1 and score.has_sure_note:
                score.listen()
            score.ms += round(pace * random.expovariate(1))

    def _last_settings(self, channel: int, backdrop: dict[str, int]) -> None:
        """Only a setting's last value is heard."""
        score, random, moves, repertoire = self._score, self._random, self._moves, self._repertoire
        part = self._model.part(channel)
        if "selection" in self._allowed and backdrop and random.random() < 0.8:
            score.send(
                moves.stray_entry(channel)
                or (moves.play("selection", channel) if random.random() < 0.4 else ())
            )
        # The probe voice must come back anyway, and under held keys that is a test too.
        if repertoire.voice and not part.is_at_home and "program-change" in self._allowed:
            score.send(select_voice(channel, repertoire.voice))
        # Those that are left alone show what the middle did to them.
        share = random.choice((0, 0.3, 0.7))
        for name in random.sample(list(backdrop), len(backdrop)):
            # A sequencer sends its settings again after whatever may have wiped them.
            is_wiped = part.values[name] != backdrop[name] and part.upsets
            if random.random() < (0.5 if is_wiped else share):
                if is_wiped:
                    value = backdrop[name]
                else:
                    self._lead(name, channel)
                    others = [each for each in repertoire.steps[name] if each != part.values[name]]
                    value = random.choice([*others, others[0]])
                score.send(moves.set(name, channel, value))

    def _last_notes(self) -> None:
        """Only the notes that are left are heard."""
        score, moves, random = self._score, self._moves, self._random
        score.send(self._model.settling())
        needed = 2 * self._style.last_notes + 1
        if score.is_short_of(needed) and score.has_sure_note:
            score.listen()
        if score.is_short_of(needed):
            score.release()
            score.ms += self._repertoire.free_ms + 1
        for pedal in (each for each in PEDALS if each in self._kinds and random.random() < 0.8):
            score.send(moves.pedal_figure(pedal, self._channels[0], may_repeat="repeat" in self._allowed))
        for channel in islice(cycle(reversed(self._channels)), self._style.last_notes):
            if score.is_short_of(3) and score.has_sure_note:
                break
            self._lead("note-on", channel)
            score.send(moves.strike(channel, [moves.unstruck()]))

    def _last_releases(self, channel: int) -> None:
        """A Note Off or a lift that is lost shows only if no other follows it."""
        score, moves, random = self._score, self._moves, self._random
        endings = [kind for kind in ("note-off", "note-off", "velocity-zero") if kind in self._allowed]
        # With few channels there are few strands.
        count = max(_LAST_RELEASES // len(self._repertoire.channels), 2)
        for ending in random.choices(endings, k=count):
            score.send(moves.strike(channel, [moves.unstruck()]))
            self._lead(ending, channel)
            score.send(moves.play(ending, channel))
        for pedal in PEDALS:
            if self._model.part(channel).pedals[pedal]:
                self._lead(pedal, channel)
                score.send(moves.pedal(pedal, channel, is_pressed=False))

    def _lead(self, last: str, channel: int) -> None:
        """What comes just before a last move: the kind that has done so least, and perhaps after its like."""
        score, random, play = self._score, self._random, self._moves.play
        kinds = [kind for kind in self._allowed if kind not in _WIPING]
        if len(self._channels) > 1 and random.random() < 0.25:
            # What should be each channel's own may be shared.
            score.send(play(last, channel))
            other = random.choice([each for each in self._channels if each != channel])
            return score.send(play(random.choice(self._moves.kin_of(last, kinds)), other))
        lead = min(random.sample(kinds, len(kinds)), key=lambda kind: score.leads[kind, last])
        score.leads[lead, last] += 1
        for kind in random.choice(([lead], [lead, lead], [last, lead, lead], *[[last, lead]] * 3)):
            score.send(play(kind, channel))
        return None
