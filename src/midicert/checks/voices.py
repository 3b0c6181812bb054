"""For checks of programs and memories: that sounds differ, repeat, and are the ones named."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations, pairwise

from midicert.bench.gauges import Gauge, Sample, choose_gauge
from midicert.bench.gauges.by_ear import TimbreGauge
from midicert.bench.gauges.fingerprints import keep_voice
from midicert.bench.part import Part
from midicert.bench.plan import spread
from midicert.device.claim import Claim
from midicert.device.claim import Voice as Voice
from midicert.device.encoding import memories as memories
from midicert.device.encoding import select_voice
from midicert.observe.operator import Operator
from midicert.outcomes import Failure, OutOfScope, Unobserved, expect, require
from midicert.rig.panel import Action

_PAIRED_PROGRAMS = (7, 24, 46)
_LOAD_SECONDS = 0.3
_BY_EAR_ALONE = "Shown by ear: the sounds differ and repeat. That does not show which sound each one is."
_BY_PANEL = "Shown by ear: the message gives the same sound as choosing it on the panel."


def expect_stored(part: Part, voice: Voice) -> None:
    part.select(voice)
    for name, value in {"bank-msb": voice.msb, "bank-lsb": voice.lsb, "program": voice.program}.items():
        if value is not None and part.bench.readback.offers(name):
            stored = part.bench.readback.read(name, part.channel)
            expect(stored == value, f"{name} to read back as {value}", str(stored))


def expect_distinct(gauge: Gauge, voices: Sequence[Voice], *, are_promised: bool) -> None:
    """Sounds that are promised all sound, and differ. Of a range that may have gaps, two must."""
    if not are_promised and (other := gauge.other_voice()).program not in [each.program for each in voices]:
        # Every one of those may be empty.
        voices = [*voices, other]
    if are_promised and gauge.is_measuring:
        # The control for a program that is silent.
        gauge.at(gauge.neutral)
    gauge.may_be_silent = not are_promised

    def hear(voice: Voice) -> Sample:
        gauge.part.select(voice)
        return gauge.read()

    heard = [(voice, hear(voice)) for voice in voices]
    for voice, sample in heard:
        keep_voice(gauge, voice.name, sample)
    heard = [(voice, sample) for voice, sample in heard if not sample.sound or sample.sound.is_heard]
    # Neighbours in a full bank may rightly sound alike, so there most need only differ from the last.
    is_short_list = len(gauge.claim.voices) == len(voices) <= 32
    pairs = list(combinations(heard, 2) if is_short_list and gauge.is_measuring else pairwise(heard))
    alike = [
        (one.name, other.name)
        for (one, first), (other, second) in pairs
        if _sound_alike(gauge, first, second)
    ]
    allowed = 0 if is_short_list else len(pairs) // 8 if are_promised else len(pairs) - 1
    if len(alike) > allowed:
        found = f"{' and '.join(alike[0])} sound the same" if alike else "only one of them sounded"
        raise Failure("each to sound unlike the others" if are_promised else "more than one sound", found)
    if len(pairs) - len(alike) < len(voices) - 1 and not are_promised:
        gauge.bench.take.remark(
            "Some numbers brought no new sound. The document does not promise one for each."
        )
        # An empty slot that keeps the last sound would not repeat.
        heard = [
            each
            for index, each in enumerate(heard)
            if index and (heard[index - 1][0].name, each[0].name) not in alike
        ]
    if isinstance(gauge, TimbreGauge):
        for voice, first in spread(heard, 4):
            # Some sounds are random by nature, so the second hearing need only be nearest to its own first.
            again = hear(voice)
            nearest, sample = min(heard, key=lambda each: gauge.distance(again, each[1]))
            is_repeat = (
                nearest is voice or gauge.distance(again, first) < 1.5 * gauge.distance(again, sample) + 0.5
            )
            expect(is_repeat, f"{voice.name} to sound as it did before", f"it sounded like {nearest.name}")
        gauge.bench.take.remark(_BY_EAR_ALONE)
    gauge.bench.take.observed = (
        f"{len(voices)} programs were tried; their sounds differed, and those heard again repeated"
    )


def expect_every_bit(gauge: Gauge, bits: Sequence[int]) -> None:
    """Programs that differ in one bit differ in sound.

    Neighbours may rightly sound alike, so one pair is enough.
    """
    probe, (low, high) = gauge.bench.voice or Voice(program=0), gauge.claim.limits
    home, _ = gauge.poles()
    gauge.may_be_silent = not gauge.claim.every_program

    @cache
    def hear(number: int) -> Sample:
        # From a third voice, so that a program that the bank lacks is not taken for the one before.
        gauge.part.select_probe_voice()
        gauge.part.select(probe.model_copy(update={"program": number}))
        keep_voice(gauge, f"program {number}", sample := gauge.read())
        return sample

    def is_filled(number: int) -> bool:
        sound = hear(number).sound
        return gauge.claim.every_program or (
            bool(sound and sound.is_heard) and not _sound_alike(gauge, hear(number), home)
        )

    shown = 0
    for bit in bits:
        pairs = [
            (each, each ^ bit)
            for each in _PAIRED_PROGRAMS
            if low <= min(each, each ^ bit) <= max(each, each ^ bit) <= high
        ]
        if any(not _sound_alike(gauge, hear(one), hear(other)) for one, other in pairs):
            shown += 1
        elif len(filled := [one for one, _ in pairs if is_filled(one)]) > 1:
            # Every empty slot may give one and the same sound.
            is_aliased = gauge.claim.every_program or not _sound_alike(
                gauge, hear(filled[0]), hear(filled[1])
            )
            expect(
                not is_aliased,
                f"programs {bit} apart to differ",
                f"each of these pairs sounds alike: {pairs}",
            )
    if not shown:
        raise OutOfScope("The slots that would show each bit are empty, which the document allows.")
    gauge.bench.take.saw("audio", f"programs that differ in one bit sounded different, for {shown} bits")


def recall(part: Part, claim: Claim, memory: Voice) -> None:
    if claim.channel not in part.bench.plan.all_channels:
        raise Unobserved(f"The rig does not use channel {claim.channel}. Add it to `midi.channels`.")
    part.send(*select_voice(claim.channel or 1, memory))
    # A whole set-up loads, and no document says how fast.
    part.bench.wait(_LOAD_SECONDS)


def memory_gauge(part: Part) -> Gauge:
    """A memory shows as the sound that the instrument then plays."""
    return choose_gauge(part, Claim(id="rx.program-change", source="assumed"))


def _sound_alike(gauge: Gauge, first: Sample, second: Sample) -> bool:
    if isinstance(gauge, TimbreGauge) and gauge.distance(first, second) > 0.8 + 1.5 * gauge.spread(
        first, second
    ):
        return False
    return gauge.is_same(first, second)


def expect_named(
    gauge: Gauge, target: str, choices: Sequence[Voice], wanted: Voice, select: Callable[[Voice], None]
) -> None:
    """Name a sound by an automatic panel or by an operator; failing both, only tell it from another."""
    bench, index = gauge.bench, list(choices).index(wanted)
    other_index = (index + len(choices) // 2) % len(choices)
    by_panel = [Action("select", target, number) for number in (index, other_index)]
    if gauge.is_measuring and bench.panel.is_automatic(by_panel[0]):
        samples = []
        for action in by_panel:
            bench.panel.perform(action)
            samples.append(gauge.read())
        if not gauge.is_same(*samples):
            select(wanted)
            gauge.expect_same(gauge.read(), samples[0], f"the sound that {wanted.name} has from the panel")
            bench.take.remark(_BY_PANEL)
            return
    select(choices[other_index])
    if bench.operator:
        return _expect_named_by(bench.operator, target, choices, wanted, select)
    other = gauge.read()
    select(wanted)
    keep_voice(gauge, f"memory {wanted.name}" if target == "memory" else wanted.name, first := gauge.read())
    if target == "memory":
        require(
            not gauge.is_same(first, other),
            f"Memories {wanted.name} and {choices[other_index].name} sound the same. "
            "Store different sounds in them.",
        )
    gauge.expect_different(first, other, f"{wanted.name} to sound unlike {choices[other_index].name}")
    select(choices[other_index])
    select(wanted)
    gauge.expect_same(gauge.read(), first, f"{wanted.name} as it sounded before")
    bench.take.remark(_BY_EAR_ALONE)


def _expect_named_by(
    operator: Operator, target: str, choices: Sequence[Voice], wanted: Voice, select: Callable[[Voice], None]
) -> None:
    def ask(voice: Voice) -> str:
        select(voice)
        question = f"Which {target} has the instrument now?"
        return operator.name(question, voice.name, [each.name for each in choices])

    if (named := ask(wanted)) != wanted.name:
        operator.distrust("name")
        raise Failure(f"{target} {wanted.name}", f"the operator chose: {named}")
    # A guess is sometimes right, but no one answer is right twice running.
    if not operator.trusts("name"):
        decoy = operator.random.choice([each for each in choices if each != wanted] or [wanted])
        operator.settle("name", is_right=ask(decoy) == decoy.name, truth=f"{target} {decoy.name} was sent")
