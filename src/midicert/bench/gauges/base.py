"""What every gauge offers."""

import contextlib
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass

from midicert.bench.channel import Channel
from midicert.bench.gauges.resting import note_rest, prepare_needs, raised
from midicert.bench.stage import NEEDS_AUDIO, Hearing
from midicert.device.catalog import Kind
from midicert.device.claim import Claim, Voice
from midicert.device.encoding import encode, select_voice
from midicert.device.settings import HEARD_THROUGH, Behaviour, behaviour_of, is_makers_own
from midicert.midi import messages as midi
from midicert.observe.reading import Order, Reading
from midicert.observe.sound import Sound
from midicert.outcomes import Failure, Inconclusive, NoEffect, Unobserved, require
from midicert.record.model import Series

# For voices, a "value" is 0 for the probe voice and 1 for another.
_VOICES = Behaviour("timbre", 0, 1, (0, 1))
_NO_OTHER_BANK = (
    "No bank tried has another sound for the probe's program. "
    "Name one as `other_msb` or `other_lsb` under [probe]."
)
_GLIDE_NEEDS = {"portamento": 127, "portamento-time": 64}
_LATE_SECONDS = 0.3
_MOST_VOICES_TRIED = 12
# Where makers put variations, drums and their own sets.
_USUAL_BANKS = (1, 8, 2, 5, 0, 10, 16, 64, 112, 120, 122, 127)


def behaviour_for(claim: Claim) -> Behaviour:
    return _VOICES if claim.kind in (Kind.PROGRAM, Kind.BANK) else behaviour_of(claim)


@dataclass(frozen=True, eq=False)
class Sample:
    """One look at a setting. Only the gauge that took it can compare it."""

    text: str
    reading: Reading | None = None
    sound: Sound | None = None

    def __str__(self) -> str:
        return self.text


class Gauge:
    """Every look ends the notes that it played and lifts hold and sostenuto, so set those before each."""

    # Whether it gives figures for a sound, as opposed to stored values or a person's comparison.
    is_measuring = False
    # Whether two looks must surely agree within the tolerance, however unsteady the voice.
    is_strict = False
    # Whether a note that does not sound is a look like any other, as from an empty program slot.
    may_be_silent = False

    def __init__(self, part: Channel, claim: Claim) -> None:
        self.part = part
        self.bench = part.bench
        self.claim = claim
        self.name = claim.name
        behaviour = behaviour_for(claim)
        self.effect, self.steps = behaviour.effect, behaviour.steps
        self.neutral, self.contrast = behaviour.neutral, behaviour.contrast
        self.hearing = self.bench.shown_by.get((self.name, self.bench.voice), Hearing())
        self._seen: dict[int, Sample] = {}
        self.bench.take.relies_on.add(claim.id)
        note_rest(self.bench, claim)
        prepare_needs(part, claim)
        has_neutral = is_makers_own(claim) and (claim.default is not None or claim.effect)
        if has_neutral and (part.channel, self.name) not in self.bench.footprint.own_changes:
            # Preparing a part leaves it alone.
            part.set(self.name, self.neutral)

    def read(self) -> Sample:
        raise NotImplementedError

    def order(self, first: Sample, second: Sample) -> Order:
        """How `first` stands to `second`. Raises Inconclusive if that cannot be told."""
        difference = self._difference(first, second).value
        return Order((difference > 0) - (difference < 0))

    def _difference(self, first: Sample, second: Sample) -> Reading:
        if first.reading is None or second.reading is None:
            raise TypeError("these samples come from another kind of gauge")
        return first.reading - second.reading

    def prime(self) -> None:
        """Do what must come before the setting is changed by any means."""

    def set(self, value: int) -> None:
        messages = self.messages(value, self.part.channel)
        self.prime()
        self.part.send(*messages)

    def messages(self, value: int, channel: int, device_id: int = midi.ALL_DEVICES) -> list[bytes]:
        if self.claim.is_setting:
            return encode(self.claim, channel, value, device_id)
        if self.claim.kind is Kind.KEY_PRESSURE:
            return [midi.key_pressure(channel, self.part.key, value)]
        return select_voice(channel, self.other_voice() if value else self._probe_voice())

    def plot(self, samples: Mapping[int, Sample], expected: Mapping[int, float] | None = None) -> None:
        """Keep a curve for the report. With `expected`, it is drawn relative to the first sample."""
        readings = {
            value: sample.reading
            for value, sample in samples.items()
            if sample.reading and sample.sound and sample.sound.is_heard
        }
        if not readings:
            return
        first, reading = next(iter(readings.items()))
        offset = reading.value - expected[first] if expected else 0
        if expected is None and self.name == "pan":
            # GM2 only advises this law, so it is drawn and nothing is judged by it.
            expected = {value: max(value - 1, 0) / 63 * 100 - 100 for value in readings}
        series = Series(
            kind="curve",
            title=f"{self.effect} by {self.name}".capitalize(),
            x_label=self.name,
            y_label=reading.unit,
            points=sorted((value, round(each.value - offset, 2)) for value, each in readings.items()),
            expected=sorted((value, round(amount, 2)) for value, amount in (expected or {}).items()),
        )
        self.bench.take.series[:] = [series]

    def at(self, value: int) -> Sample:
        if self.claim.kind is Kind.KEY_PRESSURE:
            # Only a key that is down can be pressed.
            sample = self.during(self.neutral, value)
        else:
            self.set(value)
            sample = self.read()
        self._seen[value] = sample
        return sample

    @property
    def known_poles(self) -> tuple[Sample, Sample] | None:
        """The neutral and the contrasting look, if both have been taken."""
        neutral, contrast = self._seen.get(self.neutral), self._seen.get(self.contrast)
        return (neutral, contrast) if neutral and contrast else None

    @contextlib.contextmanager
    def carried(self) -> Iterator[None]:
        """With the settings through which this one is heard, if it needs any."""
        carrier, value = HEARD_THROUGH.get(self.name, ("", 0))
        if carrier:
            problem = f"{self.name} shows only through {carrier}. Add it to the device file."
            require(self.bench.plan.receives(carrier), problem)
            self.part.set(carrier, value)
        with raised(self.part, self.claim.needs):
            yield
        if carrier:
            self.part.set(carrier, behaviour_of(self.bench.device.understood[carrier]).neutral)

    @contextlib.contextmanager
    def gliding(self) -> Iterator[None]:
        """Portamento's switch is heard only with some time, and its time only with the switch on."""
        names = [name for name in _GLIDE_NEEDS if name != self.name and self.bench.plan.receives(name)]
        for name in names:
            self.part.set(name, _GLIDE_NEEDS[name])
        self.bench.wait_until_ready()
        yield
        for name in names:
            self.part.set(name, 0)

    def poles(self) -> tuple[Sample, Sample]:
        """The neutral and the contrasting value, seen to differ: the control for a claim of no change."""
        if poles := self.part.is_as_prepared and self.recall_poles(self.part.channel):
            self.bench.take.steps.append(f"heard earlier in this run: {poles[1]}, and {poles[0]}")
            return poles
        is_plain = self.part.is_as_prepared
        contrast, neutral = self.at(self.contrast), self.at(self.neutral)
        if self.is_same(contrast, neutral):
            raise NoEffect(
                f"Changing {self.name} made no difference ({neutral}), so nothing more can be shown about it."
            )
        if is_plain:
            self.keep_poles(neutral, contrast)
        return neutral, contrast

    def keep_poles(self, neutral: Sample, contrast: Sample) -> None:
        """Keep those of a plain channel for the checks that follow."""
        # Asking again costs nothing, and an operator cannot remember a sound for long.
        if self.bench.has_audio and "audio" in self.bench.take.observers:
            self.bench.controls.keep(self._poles_key(self.part.channel), (neutral, contrast))

    def recall_poles(self, channel: int) -> tuple[Sample, Sample] | None:
        """The poles as they were heard on a channel a moment ago, if they were."""
        poles: tuple[Sample, Sample] | None = self.bench.controls.recall(self._poles_key(channel))
        self._seen = dict(zip((self.neutral, self.contrast), poles or (), strict=False)) | self._seen
        return poles

    def _poles_key(self, channel: int) -> Hashable:
        return self.name, channel, self.part.key, self.hearing, self.bench.voice

    def is_same(self, first: Sample, second: Sample) -> bool:
        return self.order(first, second) is Order.SAME

    def _sure_order(self, first: Sample, second: Sample) -> Order | None:
        try:
            return self.order(first, second)
        except Inconclusive:
            return None

    def is_surely_same(self, first: Sample, second: Sample) -> bool:
        return self._sure_order(first, second) is Order.SAME

    def is_surely_other(self, first: Sample, second: Sample) -> bool:
        return self._sure_order(first, second) in (Order.LESS, Order.MORE)

    def is_surely_below(self, first: Sample, second: Sample) -> bool:
        return self._sure_order(first, second) is Order.LESS

    def has_risen(self, first: Sample, second: Sample) -> bool:
        """Whether `first` is surely more, if by less than the tolerance. No law says how much a step is."""
        return False

    def expect_same(self, sample: Sample, wanted: Sample, what: str) -> None:
        if not self.is_same(sample, wanted):
            # A voice may hide a difference, but a steady one makes none: another could only hide this.
            if sample.sound and self.bench.ear.profile.is_steady:
                self.bench.take.depends_on_voice = False
            raise Failure(f"{what}: {wanted}", str(sample))

    def expect_different(self, sample: Sample, other: Sample, what: str) -> None:
        self.bench.take.shows_difference = True
        heard = {each.sound.is_heard for each in (sample, other) if each.sound}
        if len(heard) > 1 and self.steps[0] not in (self.neutral, self.contrast):
            raise Failure(what, f"a note fell silent: {sample} against {other}")
        if self.is_same(sample, other):
            self.rule_out_the_rig(sample, other)
            raise Failure(what, f"no difference: {sample} against {other}")

    def expect_reset(self, by: Callable[[], object], what: str, to: int | None = None) -> None:
        """Expect `by` to bring the setting to a value; with none, to the same one whatever it was before."""
        self.expect_after(self.neutral if to == self.contrast else self.contrast, by, to, what)

    def expect_after(self, before: int, message: Callable[[], object], after: int | None, what: str) -> None:
        """Expect a message that finds the setting at one value to leave it at another, or the same."""
        poles = dict(zip((self.neutral, self.contrast), self.poles(), strict=True))
        self.set(before)
        message()
        found = self.read()
        if (usual := poles.get(self.neutral if after is None else after)) and self.is_surely_same(
            found, usual
        ):
            return

        # It may have moved another setting that shows in the same way, so the control gets it too.
        def after_message(value: int | None) -> Sample:
            self.set(self.neutral if value is None else before)
            message()
            if value is not None:
                self.bench.wait(_LATE_SECONDS)
                self.set(value)
            return self.read()

        control = after_message(after)
        if after is not None and control.sound and self.is_surely_same(found, control):
            other = max(poles, key=lambda value: abs(value - after))
            # A value between the two differs from either by less than a wavering voice is allowed.
            self.is_strict |= min(poles) < after < max(poles)
            # Or the message has put the setting out of reach, and the control has the same fault.
            self.expect_different(after_message(other), control, f"{self.name} to be taken after the message")
        require(
            not control.sound or control.sound.is_heard,
            "No note sounds after the message, so nothing can be shown.",
        )
        self.expect_same(found, control, what)

    def rule_out_the_rig(self, first: Sample, second: Sample) -> None:
        """Raise Inconclusive if two samples that should differ may be alike through the rig's fault."""

    def require_measuring(self) -> None:
        if not self.is_measuring:
            raise Unobserved(NEEDS_AUDIO)

    def during(self, before: int, after: int | list[bytes]) -> Sample:
        """Start a note, change the setting to another value or send some messages, and look at that note."""
        self.require_measuring()
        raise NotImplementedError

    def _change(self, after: int | list[bytes]) -> None:
        self.part.send(*(self.messages(after, self.part.channel) if isinstance(after, int) else after))

    def expect_shift(
        self, sample: Sample, reference: Sample, amount: float, what: str, slack: float = 0
    ) -> float:
        """Expect `sample` to lie `amount` from `reference`, and return how far it does."""
        self.require_measuring()
        raise NotImplementedError

    def _probe_voice(self) -> Voice:
        return self.bench.voice or Voice(name="the probe voice", program=0)

    def other_voice(self) -> Voice:
        """A voice unlike the probe's: in another bank for `bank-select`, else another program."""
        key, found = (self.name, self.bench.voice), self.bench.other_voices
        if key not in found:
            found[key] = self.other_bank() if self.claim.kind is Kind.BANK else self._other_program()
        return found[key]

    def _other_program(self) -> Voice:
        """The first that is seen to differ: a slot may be empty. If none does, the check will say so."""
        probe, plan = self._probe_voice(), self.bench.plan
        voices = [each for each in [*plan.other_voices, plan.voice] if each and each != probe]
        require(voices, "The device file lists only one program, so a change of it cannot be seen.")
        self.part.select(probe)
        home = self.read()
        for voice in voices[:_MOST_VOICES_TRIED]:
            self.part.select(voice)
            is_other = self._differs_audibly(home)
            self.part.select(probe)
            if is_other:
                return voice
        return voices[0]

    def other_bank(self, *, by_lsb: bool = False) -> Voice:
        """The probe's program in a bank where it sounds different: listed, hinted at, or found by trying."""
        probe, hint = self._probe_voice(), self.bench.plan.probe
        programs = self.bench.device.rx.get("program-change")
        for voice in programs.voices if programs else ():
            is_elsewhere = (voice.msb, voice.lsb) != (probe.msb, probe.lsb)
            if voice.program == probe.program and is_elsewhere and (voice.msb == probe.msb or not by_lsb):
                return voice
        is_hinted = hint.other_lsb is not None or (hint.other_msb is not None and not by_lsb)
        # Only a half that the probe sets, as selecting the probe again must undo it.
        usual = [
            bank
            for number in _USUAL_BANKS
            for bank in ((number, None), (None, number))
            if (probe.lsb is not None if bank[0] is None else probe.msb is not None and not by_lsb)
        ]
        require(not self.bench.lacks_banks, _NO_OTHER_BANK)
        self.part.select(probe)
        home = self.read()
        for msb, lsb in [(None if by_lsb else hint.other_msb, hint.other_lsb)] if is_hinted else usual:
            if lsb is None or self.claim.lsb:
                bank = {half: number for half, number in (("msb", msb), ("lsb", lsb)) if number is not None}
                voice = probe.model_copy(update=bank)
                self.part.select(voice)
                if is_hinted or self._differs_audibly(home):
                    self.part.select(probe)
                    return voice
        self.part.select(probe)
        self.bench.lacks_banks = self.bench.waits.is_generous and not by_lsb
        raise Inconclusive(_NO_OTHER_BANK)

    def _differs_audibly(self, home: Sample) -> bool:
        try:
            return not self.is_same(self.read(), home)
        except (Inconclusive, AssertionError):
            # An empty bank may rightly be silent.
            return False
