"""Gauges that ask: the instrument, by read-back, or the operator."""

from midicert.bench.channel import Channel
from midicert.bench.gauges.base import Gauge, Sample
from midicert.device.catalog import Kind
from midicert.device.claim import Claim
from midicert.midi import messages as midi
from midicert.observe.operator import LISTEN_SECONDS, Operator
from midicert.observe.reading import Order, Reading
from midicert.outcomes import Unobserved

TWO_KEYS = "two different keys were sent"
_VOICE_READBACKS = ("bank-msb", "bank-lsb", "program")
# How an operator would say that one sound has more, or less, of an effect.
_WORDS = {
    "level": ("louder", "quieter"),
    "position": ("further right", "further left"),
    "pitch": ("higher", "lower"),
    "vibrato": ("more vibrato", "less vibrato"),
    "softness": ("softer", "harder"),
    "reverb": ("more reverb", "less reverb"),
    "width": ("more chorus", "less chorus"),
    "brightness": ("brighter", "duller"),
    "attack": ("slower to begin", "quicker to begin"),
    "release": ("slower to die away", "quicker to die away"),
    "glide": ("slower to reach its pitch", "quicker to reach its pitch"),
    "tremolo": ("more tremolo", "less tremolo"),
    "resonance": ("more resonant", "less resonant"),
}


def readback_name(claim: Claim) -> str:
    return {Kind.PROGRAM: "program", Kind.BANK: "bank-msb"}.get(claim.kind, claim.name)


class ReadbackGauge(Gauge):
    _last_set: int | None = None
    # What a switch reads back as when fully on: 1 where it is kept as a flag, and 127 where it may be raw.
    _fully_on = 1

    def set(self, value: int) -> None:
        super().set(value)
        self._last_set = value

    def read(self) -> Sample:
        readback, channel = self.bench.readback, self.part.channel
        self.bench.wait_until_ready()
        if not self.claim.is_setting:
            numbers = [readback.read(name, channel) for name in _VOICE_READBACKS if readback.offers(name)]
            value = sum(number << 7 * place for place, number in enumerate(reversed(numbers)))
            return Sample(f"voice {'/'.join(map(str, numbers))}", Reading.around(value, 0, ""))
        value = readback.read(self.name, channel)
        if self.claim.threshold:
            if self._last_set == 127:
                self._fully_on = value
            if value == self._last_set and value not in (0, self._fully_on):
                raise Unobserved(
                    f"Read-back repeats the raw value of {self.name}, not whether it counts as on. "
                    "Connect audio."
                )
            return Sample(f"{self.name} {'on' if value else 'off'}", Reading.around(bool(value), 0, ""))
        return Sample(f"{self.name} {value}", Reading.around(value, 0, ""))


def play_for_operator(part: Channel, key: int | None = None, velocity: int | None = None) -> None:
    key = part.key if key is None else key
    part.bench.wait_until_ready()
    part.send(midi.note_on(part.channel, key, velocity or part.velocity))
    part.bench.wait(LISTEN_SECONDS)
    part.send(midi.note_off(part.channel, key))
    part.bench.wait(LISTEN_SECONDS / 2)
    part.cut()


def play_two_keys(part: Channel, operator: Operator) -> list[str]:
    """A decoy, in either order: "alike" counts only from an operator who has told two sounds apart."""
    names = []
    for key in operator.random.sample([part.key, part.other_key], 2):
        names.append(operator.number_a_sound())
        play_for_operator(part, key)
    return names


class OperatorGauge(Gauge):
    def __init__(self, part: Channel, claim: Claim, operator: Operator) -> None:
        super().__init__(part, claim)
        self._operator = operator
        self._put_decoys()

    def _put_decoys(self) -> None:
        operator, footprint = self._operator, self.bench.footprint
        # A decoy would end the notes and lift the pedals that the check has put down.
        is_busy = footprint.may_be_sounding or footprint.pedals_down(self.part.channel)
        # A decoy offers as many answers as the real question, so that no one of them fits both decoys.
        has_size = self.effect in _WORDS
        for is_alike in operator.random.sample([True, False], 2):
            kind = f"{'alike' if is_alike else 'unlike'}, {'more or less' if has_size else 'or not'}"
            if operator.trusts(kind) and (is_busy or not operator.is_due(kind)):
                continue
            if is_alike:
                is_same = self.is_same(self.read(), self.read())
                operator.settle(kind, is_right=is_same, truth="the same note was sent twice")
            else:
                first, second = play_two_keys(self.part, operator)
                is_same = self._ask(first, second, "pitch" if has_size else "") is Order.SAME
                operator.settle(kind, is_right=not is_same, truth=TWO_KEYS)

    def read(self) -> Sample:
        sample = Sample(self._operator.number_a_sound(self.name))
        with self.gliding() if self.effect == "glide" else self.carried():
            if self.effect == "glide":
                self.part.send(midi.note_on(self.part.channel, self.part.key - 7, self.part.velocity))
                self.bench.wait(LISTEN_SECONDS / 2)
            play_for_operator(self.part)
        return sample

    def order(self, first: Sample, second: Sample) -> Order:
        return self._ask(str(first), str(second), self.effect or "")

    def _ask(self, first: str, second: str, effect: str) -> Order:
        more, less = _WORDS.get(effect, ("different", None))
        answers = {"+": more, "=": "the same"} | ({"-": less} if less else {})
        # Either way round, or "more" would nearly always be the answer that passes.
        is_turned = bool(less) and self._operator.random.random() < 0.5
        subject, other = (second, first) if is_turned else (first, second)
        answer = self._operator.choose(f"Against {other}, how was {subject}?", answers)
        return Order({"+": 1, "=": 0, "-": -1}[answer] * (-1 if is_turned else 1))
