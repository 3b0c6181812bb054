"""For checks of notes: their pitch and loudness, and how they end."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise

from midicert.bench.gauges.by_ear import UNSTEADY, tolerance_for
from midicert.bench.gauges.by_question import play_for_operator
from midicert.bench.gauges.over_time import GLIDE_KEYS, ShapeGauge, glide_seconds, release_seconds
from midicert.bench.gauges.turns import PAST_ATTACK_SECONDS, hear_by_turns
from midicert.bench.part import Part
from midicert.bench.stage import NEEDS_AUDIO_OR_OPERATOR
from midicert.checks._polyphony import all_sound as all_sound
from midicert.checks._polyphony import drum_part as drum_part
from midicert.device.claim import Voice
from midicert.observe.notes import Struck
from midicert.observe.operator import Operator
from midicert.observe.reading import Order, Reading
from midicert.observe.signal import decibels
from midicert.observe.sound import NO_PITCH
from midicert.outcomes import Failure, OutOfScope, Unclear, Unobserved, expect, require
from midicert.record.model import Series

# Samples are detuned and pianos stretched; a wrong key is 100 cents off.
_KEY_CENTS = 40
_TREBLE_HERTZ = 1000
# How many decibels more a cut must lose at one stroke than a release, for the two to be told apart.
_CUT_OVER_RELEASE_DB = 7
_DRY_CUT_DB = 25


def expect_in_tune(part: Part, cents: float = 0, what: str = "concert pitch") -> None:
    """The probe key is nearer to this many cents from its own pitch, in any octave, than to the next key."""
    sound, take = part.listen(qualities=["tuning"]), part.bench.take
    if not sound.is_heard:
        take.saw("audio", "the note did not sound")
        raise Failure("a note", "silence")
    pitch = sound.read("tuning")
    error = Reading.around((pitch.value - cents + 600) % 1200 - 600, pitch.uncertainty, "cents")
    take.measure(error.value, "cents", error.uncertainty)
    take.saw("audio", f"{error.value:+.1f} cents from {what}")
    take.depends_on_voice = True
    expect(error.against(-50, 50, UNSTEADY) is Order.SAME, f"within 50 cents of {what}", take.observed)


def expect_scale(part: Part, keys: Sequence[int]) -> None:
    """Each of these keys sounds, as many semitones from the probe key as its number says."""
    bench = part.bench
    if not bench.has_audio:
        return _expect_scale_unheard(part, keys)
    bench.take.depends_on_voice = True
    reference = part.listen(qualities=["tuning"]).read("tuning")
    limits = [-_KEY_CENTS, _KEY_CENTS]
    curve = Series(
        kind="curve", title="Pitch by key", x_label="key", y_label="cents off", points=[], limits=limits
    )
    bench.take.series.append(curve)
    for key in keys:
        sound = part.listen(key, qualities=["tuning"])
        bench.take.saw("audio", f"key {key} {'sounded' if sound.is_heard else 'did not sound'}")
        expect(sound.is_heard, f"key {key} to sound", "silence")
        error = sound.read("tuning") - reference
        if abs(error.value) > _KEY_CENTS:
            again = part.listen(key, qualities=["tuning"]).read("tuning") - reference
            if abs(again.value - error.value) > _KEY_CENTS:
                raise Unclear(f"Key {key} seemed to have another pitch each time. {NO_PITCH}")
        curve.points.append((key, round(error.value, 1)))
        expect(
            error.against(-_KEY_CENTS, _KEY_CENTS, UNSTEADY) is Order.SAME,
            f"key {key} to be {key - part.key:+d} semitones from key {part.key}, within {_KEY_CENTS} cents",
            f"{error.value:+.0f} cents from that",
        )
    bench.take.measure(max((error for _, error in curve.points), key=abs), "cents")
    bench.take.saw("audio", f"keys {keys[0]} to {keys[-1]} were at their pitches")


def _expect_scale_unheard(part: Part, keys: Sequence[int]) -> None:
    bench = part.bench
    for key in keys:
        expect(part.strike(key).starts(), f"key {key} to sound", "it did not")
        part.cut()
    if bench.operator and not bench.readback.offers("note"):
        notes = [(key, part.velocity) for key in keys]
        _expect_heard_to_rise(part, bench.operator, notes, "higher", "lower")


def _expect_heard_to_rise(
    part: Part, operator: Operator, notes: Sequence[tuple[int, int]], more: str, less: str
) -> None:
    """Play these keys and velocities forwards and backwards, so that no one answer passes."""
    answers = {"+": more, "-": less, "=": "neither"}
    for wanted, played in operator.random.sample([("+", notes), ("-", notes[::-1])], 2):
        operator.terminal.tell(f"Listen to {len(notes)} notes.")
        for key, velocity in played:
            play_for_operator(part, key, velocity)
        answer = operator.choose("Against the one before it, how was each of those notes?", answers)
        expect(
            answer == wanted,
            f"each note {answers[wanted]} than the last",
            f"the operator heard: {answers[answer]}",
        )


def expect_dynamics(part: Part, velocities: Sequence[int], soft: int, hard: int) -> None:
    """No velocity is much quieter than a lower one, and `hard` is stronger than `soft`.

    The standard leaves to the instrument what velocity does, so it may be louder only once the attack is
    over, or brighter and as loud.
    """
    bench, take = part.bench, part.bench.take
    if not bench.has_audio:
        return _expect_dynamics_unheard(part, soft, hard)
    tolerance = tolerance_for(bench, "level")

    def hear(age: float = 0) -> dict[int, Reading]:
        every = sorted({*velocities, soft, hard})
        return {each: part.listen(velocity=each, age=age).read("level") for each in every}

    def expect_no_dip(levels: dict[int, Reading]) -> None:
        # Velocity layers may step back a little; the curve itself is undefined.
        expect(
            all((harder - softer).high > -2 * tolerance for softer, harder in pairwise(levels.values())),
            "no velocity to be much quieter than a lower one",
            ", ".join(f"{velocity}: {level}" for velocity, level in levels.items()),
        )

    def rises_in(quality: str, age: float = 0) -> bool:
        found = hear_by_turns(
            bench,
            lambda turn: part.listen(velocity=(soft, hard)[turn], qualities=[quality], age=age).read(quality),
            lambda one, other: abs((one - other).value),
            tolerance_for(bench, quality),
        )
        return bool(found and (found[1] - found[0]).low > 0)

    def response(voice: Voice) -> float:
        part.select(voice)
        quiet, loud = (decibels(part.listen(velocity=each).power) for each in (soft, hard))
        return (loud - quiet) / tolerance

    levels = hear()
    if abs((levels[hard] - levels[soft]).value) <= tolerance and bench.plan.receives("volume"):
        part.set("volume", 32)
        levels = hear()
        take.remark("The notes were all as loud, as under a limiter, so they were played at volume 32.")
    points = [(float(velocity), round(level.value, 1)) for velocity, level in levels.items()]
    take.series.append(
        Series(kind="curve", title="Level by velocity", x_label="velocity", y_label="dBFS", points=points)
    )
    take.saw("audio", ", ".join(f"{velocity:g}: {level:.0f} dBFS" for velocity, level in points))
    # An organ rightly takes no notice of velocity.
    take.depends_on_voice, take.response = True, ("velocity", response)
    if (levels[hard] - levels[soft]).against(-tolerance, tolerance, UNSTEADY) is Order.MORE:
        expect_no_dip(levels)
    elif rises_in("level", PAST_ATTACK_SECONDS):
        expect_no_dip(hear(PAST_ATTACK_SECONDS))
        take.remark("A higher velocity is louder only once the attack is over.")
    else:
        expect_no_dip(levels)
        expect(rises_in("brightness"), "a higher velocity to play louder or brighter", take.observed)
        take.remark("A higher velocity is brighter, and hardly louder.")


def _expect_dynamics_unheard(part: Part, soft: int, hard: int) -> None:
    """With no audio: by a read-back that gives the velocity, or by an operator."""
    bench, stored = part.bench, []
    for velocity in (soft, hard) if bench.readback.offers("note") else ():
        part.strike(velocity=velocity)
        bench.wait(0.1)
        stored.append(bench.readback.read("note", part.channel, key=part.key))
        part.cut()
    if stored and stored[0] != stored[1]:
        assert stored == [soft, hard]
    elif bench.operator:
        _expect_heard_to_rise(part, bench.operator, [(part.key, soft), (part.key, hard)], "louder", "quieter")
    elif not stored:
        raise Unobserved(NEEDS_AUDIO_OR_OPERATOR)
    else:
        raise Unobserved("Read-back does not give a note's velocity. Connect audio, or run as the operator.")


def any_stuck(part: Part, notes: Iterable[tuple[int, int]], *, may_ring: bool = False) -> bool:
    """Whether any of these goes on. Each is a channel and a key, and has been struck and released."""
    part.bench.take.relies_on.add("rx.note-off")
    try:
        return part.bench.notes.any_stuck([Struck(*note) for note in notes])
    except Unclear:
        if not may_ring:
            raise
        part.bench.take.remark("The top keys rang on and died away, as strings with no dampers do.")
        return False


def is_cut(part: Part, end: Callable[[], object], within: float = 0) -> bool | None:
    """Whether a note that `end` ends, `within` seconds, stops dead as at All Sounds Off or dies away.

    None if on this voice the two are the same. Each control is as old, and so has as much reverb.
    """
    ear, plan = part.bench.ear, part.bench.plan

    def fall_after(ending: Callable[[], object], wait: float, span: float) -> float:
        part.play()
        part.bench.wait(wait)
        mark = ear.now()
        ending()
        fall = ear.steepest_fall(mark, span + 0.02)
        part.cut()
        if fall is None:
            raise Unclear(
                "The note had faded before it was ended. Name a [probe] voice that holds its level."
            )
        return fall

    found = fall_after(end, 0, within)
    release = fall_after(part.send_note_off, 0.7 * within, 0.3 * within)
    is_own_control = end == part.all_sounds_off
    # A fading note is more and more reverb, so a cut is tried as early and as late as it may come.
    ages = dict.fromkeys([0.7 * within, within])
    cut = found if is_own_control else min(fall_after(part.all_sounds_off, age, 0) for age in ages)
    part.bench.take.saw(
        "audio",
        f"it lost {found:.0f} dB at a stroke; {release:.0f} at Note Off, and {cut:.0f} at All Sounds Off",
    )
    is_dry = not ear.profile.is_diffuse and ear.recorder.channels > 1
    if is_own_control and found <= release + _CUT_OVER_RELEASE_DB:
        return False if is_dry and found < release + 1 and release < 2 * _CUT_OVER_RELEASE_DB else None
    if not plan.receives("all-sounds-off"):
        # It may be ignored. A reverb in mono seems dry, so no pass rests on what a dry cut would lose.
        cut = max(cut, found, _DRY_CUT_DB * (is_dry and end != part.all_notes_off))
    if cut < release + _CUT_OVER_RELEASE_DB:
        if not is_dry and release < _CUT_OVER_RELEASE_DB:
            raise Unclear(
                "Reverb may hide whether a note is cut or released. Turn it off, and use two inputs."
            )
        return None
    part.bench.take.depends_on_voice = ear.profile.is_diffuse
    return found > release + min((cut - release) / 2, _CUT_OVER_RELEASE_DB)


def second_stroke_gain(part: Part) -> float:
    """The decibels that a faint note under the hold pedal gains when its key is struck again."""
    ear, profile = part.bench.ear, part.bench.ear.profile

    def level(*, first: bool, second: bool) -> Reading:
        part.hold(down=True)
        part.bench.before_strike()
        mark = ear.now()
        # So faint that the second stroke stands out, whether it joins the first or replaces it.
        if first:
            part.strike(velocity=part.velocity // 4).release()
        part.bench.wait(0.15)
        start = ear.now() + ear.frames(profile.latest + profile.attack)
        if second:
            part.send_note_on()
        sound = ear.sound_at(start, part.key, profile.window("level", part.key), mark)
        part.cut()
        return sound.read("level")

    without, alone = level(first=True, second=False), level(first=False, second=True)
    if (alone - without).low < 9:
        problem = Unclear if part.bench.device.rx["note-on"].velocity else OutOfScope
        raise problem("Velocity hardly changes the level, so a second stroke cannot be heard.")
    gain = level(first=True, second=True) - without
    part.bench.take.saw("audio", f"the second stroke raised the level by {gain}")
    return gain.value


def treble_of(part: Part, key: int) -> float:
    """The decibels of what this key puts above 1 kHz, against the whole of the probe note."""
    part.bench.before_strike(-60)
    treble = part.listen(key, patience=0).spectrum.band(_TREBLE_HERTZ, 20_000)
    level = decibels(treble / part.bench.ear.profile.reference)
    part.bench.take.saw("audio", f"the treble of key {key} was {level:.0f} dB against the probe note")
    return level


def has_own_pitch(part: Part, key: int) -> bool:
    """Whether a key sounds as the note of a scale, in any octave."""
    sound = part.listen(key, 127)
    require(sound.is_heard, f"Key {key} did not sound.")
    is_scale_note = sound.partials.is_series_on(key)
    part.bench.take.saw(
        "audio", f"key {key} {'had' if is_scale_note else 'did not have'} the pitch of its note"
    )
    return is_scale_note


def glides(part: Part, by: str | None = None) -> bool:
    """Whether the probe note slides up to its pitch. `by` is a message that first names a lower key."""
    if by:
        part.set(by, part.key - GLIDE_KEYS)
    part.bench.before_strike()
    seconds = glide_seconds(part, part.send_note_on)
    part.cut()
    part.bench.saw("audio", f"the note glided for {1000 * seconds:.0f} ms" if seconds else "it did not glide")
    return seconds > 0


def expect_release_velocity(part: Part) -> None:
    """A note dies away otherwise after the gentlest Note Off than after the fastest."""
    gauge = ShapeGauge(part, part.bench.device.rx["note-off"].model_copy(update={"effect": "release"}))
    gentle, fast = (gauge.timed(partial(release_seconds, part, velocity)) for velocity in (1, 127))
    part.bench.take.depends_on_voice = part.bench.take.may_be_chance = True
    gauge.expect_different(gentle, fast, "another release at velocity 1 than at 127")
