"""Seeded phrases, as musicians and sequencers play them and as they should not.

A message takes a millisecond and a checkpoint hundreds, and a later move often hides what an earlier one did.
So a phrase is several short strands, each with channels of its own and a few kinds of move.
"""

from collections import Counter
from collections.abc import Collection
from itertools import cycle, product
from random import Random

from midicert.bench.exploring.coverage import Coverage
from midicert.bench.exploring.model import Model
from midicert.bench.exploring.repertoire import PARAMETERS, PEDALS, Repertoire
from midicert.bench.exploring.strands import NOTES, Score, Strand, Style
from midicert.device.catalog import Kind
from midicert.device.encoding import encode
from midicert.midi import messages as midi
from midicert.record.transcript import Line

# Each in its turn, so that even a short run has them all.
_SETTINGS = Style(channels=4, kinds=(1, 2), moves=(2, 8), backdrop=0.9, last_notes=2)
_HELD_NOTES = Style(channels=7, kinds=(0, 2), moves=(0, 7), backdrop=0, last_notes=3)
_HANGING_NOTES = Style(channels=16, kinds=(1, 3), moves=(4, 15), backdrop=0, last_notes=0, stretch=None)
_MANY_KINDS = Style(channels=1, kinds=(3, 8), moves=(12, 30), backdrop=0.5, last_notes=1)
_LONG_RUN = Style(channels=1, kinds=(1, 2), moves=(100, 300), backdrop=0.5, last_notes=1, stretch=300)
_STYLES = (
    *(_SETTINGS, _HANGING_NOTES, _HELD_NOTES, _SETTINGS, _MANY_KINDS, _HELD_NOTES),
    *(_HANGING_NOTES, _HELD_NOTES, _SETTINGS, _LONG_RUN, _SETTINGS),
)
# Short, as every trial of shrinking would have to wait as long.
_RESTING = Style(channels=1, kinds=(0, 1), moves=(2, 4), backdrop=0.7, last_notes=1)
# The chance that a strand has each of these, besides the kinds that it draws.
_CHANCES = {
    "note-on": 1, "note-off": 1, "repeat": 0.5, "velocity-zero": 0.35, "stray-off": 0.3, "hold": 0.45,
    "sostenuto": 0.35, "reset-all-controllers": 0.4, "program-change": 0.18, "all-notes-off": 0.1,
    "reset": 0.45,
}  # fmt: skip


class Generator:
    def __init__(self, repertoire: Repertoire, seed: int) -> None:
        self._repertoire, self._random = repertoire, Random(seed)
        claims, promised = repertoire.claims, repertoire.promised
        offered = {
            "velocity-zero": promised("note-on", "velocity_zero"),
            "drums": repertoire.drum_channel,
            "program-change": "program-change" in claims and repertoire.voice,
            "bank-select": promised("bank-select", "latched") and repertoire.voice,
            "selection": any(claim.kind is Kind.RPN for claim in claims.values()),
            "reset": repertoire.reset,
            "clock": "clock" in claims or "foreign-messages" in claims,
            "foreign": "foreign-messages" in claims,
        }
        as_claimed = (*PEDALS, "key-pressure", "all-notes-off", "all-sounds-off", "reset-all-controllers")
        self.kinds = [
            *(kind for kind in NOTES if kind not in offered),
            *(kind for kind, is_offered in offered.items() if is_offered),
            *(kind for kind in as_claimed if kind in claims),
            *repertoire.settings,
        ]
        self._parameters = [name for name, claim in repertoire.settings.items() if claim.kind in PARAMETERS]
        self.coverage = Coverage(self.kinds, self._parameters)
        # The kinds of each recipe, which no strand has all of; and those which no phrase has all of.
        self._avoided: list[set[str]] = []
        self._never_together: list[set[str]] = []
        masters = (name for name, claim in repertoire.settings.items() if claim.kind is Kind.MASTER)
        self._global = {"reset", "clock", "foreign", "drums", *masters}
        self._channels, self._deck = list(repertoire.channels), list[int]()
        self._met: Counter[frozenset[str]] = Counter()
        self._leads: Counter[tuple[str, str]] = Counter()
        self._styles = cycle(_STYLES)

    def steer_round(self, recipe: Model, *, has_recurred: bool) -> bool:
        """Keep a recipe's kinds apart, or else keep off its channels. Whether that can be."""
        if kinds := recipe.special_kinds & set(self.kinds):
            # On other channels they may still meet, until that is seen to set it off too.
            is_local = len(recipe.parts) == 1 and kinds not in self._avoided and not kinds & self._global
            if kinds not in self._never_together:
                self._avoided += [kinds] * (kinds not in self._avoided)
                self._never_together += [kinds] * (not is_local)
                return True
        elif not has_recurred and (others := [each for each in self._channels if each not in recipe.parts]):
            self._channels, self._deck = others, []
            return True
        return False

    def _allowed(
        self, kinds: list[str], avoided: list[set[str]], favoured: Collection[str] = ()
    ) -> list[str]:
        """All but one kind of each recipe."""
        allowed = set[str]()
        for kind in sorted(kinds, key=lambda kind: (kind not in favoured, self._random.random())):
            if not any(each <= {*allowed, kind} for each in avoided):
                allowed.add(kind)
        return [kind for kind in kinds if kind in allowed]

    def _draw_kinds(self, allowed: list[str], count: int) -> list[str]:
        """Of a few draws, that whose kinds have met least."""
        random, others = self._random, [kind for kind in allowed if kind not in NOTES]
        draws = [random.choices(others, k=count) if others else [] for _ in range(3)]
        meetings = [{frozenset(pair) for pair in product(draw, draw)} for draw in draws]
        least = min(meetings, key=lambda pairs: sum(self._met[pair] for pair in pairs) / (len(pairs) or 1))
        self._met.update(least)
        kinds = set[str]().union(*least)
        kinds |= {kind for kind, chance in _CHANCES.items() if random.random() < chance}
        # Parameters share their selection.
        if self._parameters and kinds & {"selection", *self._parameters}:
            kinds |= {random.choice(self._parameters), random.choice(["selection", *self._parameters])}
        return [kind for kind in allowed if kind in kinds]

    def _draw_channels(self, count: int, taken: list[int]) -> list[int]:
        """Each in its turn, and often with its neighbour."""
        random, channels = self._random, list[int]()
        for _ in range(count):
            free = [each for each in self._channels if each not in (*taken, *channels)]
            if channels and channels[-1] + 1 in free and random.random() < 0.4:
                channels.append(channels[-1] + 1)
            elif free:
                self._deck = [each for each in self._deck if each in free] or random.sample(free, len(free))
                channels.append(self._deck.pop())
        return channels

    def phrase(self, rest_ms: float = 0) -> list[Line]:
        """With `rest_ms`, it stands still for so long, in the middle."""
        random, taken = self._random, list[int]()
        score = Score(Model(self._repertoire), random, self.coverage, self._leads)
        offered = self._allowed(self.kinds, self._never_together)
        style = _RESTING if rest_ms else next(self._styles)
        while (room := min(style.channels, len(self._channels)) - len(taken)) > 0:
            count = random.choice((1, 1, 2, 2) if style.channels > 1 else (1, 2, 2, 3))
            channels = self._draw_channels(min(count, room) if taken else count, taken)
            # A reset would wipe out what earlier strands had done.
            offered = [kind for kind in offered if kind != "reset" or not taken]
            kinds = self._draw_kinds(offered, random.randint(*style.kinds))
            allowed = self._allowed(offered, self._avoided, kinds)
            Strand(score, style, [kind for kind in kinds if kind in allowed], allowed, channels).play(rest_ms)
            taken += channels
        return score.lines

    def flood(self, most_notes: int, most_keys: int, first_key: int | None = None) -> list[Line]:
        """A full wire, with up to `most_keys` down at once. With `first_key` it is a control, and plain.

        Each key is struck once, so that no later Note Off can hide a lost one.
        """
        random, repertoire = self._random, self._repertoire
        channels = random.sample(self._channels, len(self._channels))
        keys, is_plain = random.sample(repertoire.keys, len(repertoire.keys)), first_key is not None
        keys = keys if first_key is None else list(dict.fromkeys([first_key, *keys]))
        notes = list(product(channels, keys))[:most_notes]
        styles = [kind for kind in ("velocity-zero", "clock", *PEDALS) if kind in self.kinds]
        styles = [kind for kind in styles if not is_plain and {kind} not in self._avoided]
        style, size = (
            random.choice([*styles, "", ""]),
            most_keys if is_plain else random.randint(most_keys // 2, most_keys),
        )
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
