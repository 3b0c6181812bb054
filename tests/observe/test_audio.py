"""A bad input never fails a correct instrument, and never passes a faulty one."""

import numpy as np
import pytest

from tests.support.in_process import emulated

PLAIN = ("rx.note-on.*", "rx.volume.effect", "rx.pan.*", "rx.pitch-bend.range", "rx.hold.effect")


def noisy(samples, start):
    hiss = np.random.default_rng(1).normal(0, 0.003, (16_000, 2))
    return samples + hiss.take(np.arange(start, start + len(samples)), axis=0, mode="wrap")


SPOILERS = {
    "dead": (lambda samples, _: 0 * samples, "No note was heard"),
    "noisy": (noisy, "over the noise"),
    "clipping": (lambda samples, _: (100 * samples).clip(-1, 1), "clips"),
    "summed": (lambda samples, _: samples.mean(axis=1, keepdims=True).repeat(2, axis=1), "mono"),
}


@pytest.mark.parametrize("spoiler", SPOILERS)
def test_a_bad_input_is_inconclusive_and_says_what_to_change(spoiler):
    change, advice = SPOILERS[spoiler]
    with emulated("gm1") as rehearsal:
        rehearsal.spoil_sound(change)
        checks = rehearsal.checks(*PLAIN)
    assert {check.verdict for check in checks} <= {"pass", "inconclusive"}
    assert any(advice in check.observed for check in checks if check.verdict == "inconclusive")


@pytest.mark.parametrize("spoiler", SPOILERS)
@pytest.mark.parametrize(
    ("fault", "check_id"),
    [
        ("pan-ignored", "rx.pan.effect"),
        ("volume-ignored", "rx.volume.effect"),
        ("hold-ignored", "rx.hold.effect"),
    ],
)
def test_a_bad_input_hides_no_fault_behind_a_pass(spoiler, fault, check_id):
    with emulated("gm1", fault) as rehearsal:
        rehearsal.spoil_sound(SPOILERS[spoiler][0])
        assert rehearsal.check(check_id).verdict in ("fail", "inconclusive")


def test_a_limiter_is_not_taken_for_a_dead_volume_or_velocity():
    with emulated("gm1") as rehearsal:
        rehearsal.transport.instrument.tone_of = limited(rehearsal.transport.instrument.tone_of)
        checks = rehearsal.checks("rx.volume.effect", "rx.note-on.velocity")
    assert [check.verdict for check in checks] == ["pass", "pass"]
    assert all("limiter" in check.notes[0] for check in checks)


def test_a_limiter_that_lets_go_slowly_does_not_spoil_the_soft_note_after_a_loud_one():
    with emulated("gm1") as rehearsal:
        instrument, clock = rehearsal.transport.instrument, rehearsal.rig.clock
        usual, tone_of, driven_at = instrument.tone_of, limited(instrument.tone_of), [-9.0]

        def slow(note):
            tone = tone_of(note)
            if tone.amplitude < usual(note).amplitude:
                driven_at[0] = clock.now()
            elif clock.now() - driven_at[0] < 0.2:
                tone.amplitude *= 0.6
            return tone

        instrument.tone_of = slow
        rehearsal.check("rx.volume.effect")
        rehearsal.check("rx.pan.effect")
        [check] = rehearsal.checks("rx.volume.channel*")
    assert (check.verdict, check.retakes) == ("pass", 0)


def limited(tone_of):
    def limit(note):
        tone = tone_of(note)
        tone.amplitude = min(tone.amplitude, 0.003)
        return tone

    return limit


@pytest.mark.parametrize(("faults", "verdict"), [((), "pass"), (("load-loses-note-offs",), "fail")])
def test_undamped_top_keys_are_not_stuck_but_a_decaying_note_can_be(faults, verdict):
    with emulated("gm1", *faults, rig="lifelike", level="standard") as rehearsal:
        notes = rehearsal.transport.instrument.notes
        release = notes.release
        notes.release = lambda channel, key: release(channel, key) if key < 89 else None
        check = rehearsal.check("rx.load.no-stuck-notes[pattern=runs]" if faults else "rx.note-off.range")
    assert check.verdict == verdict


def test_pitch_and_level_are_accurate_on_the_lifelike_voice():
    with emulated("gm2", rig="lifelike", level="standard") as rehearsal:
        checks = rehearsal.checks("rx.volume.curve", "rx.fine-tuning.cents")
    for check, allowed in zip(checks, (0.3, 2), strict=True):
        [series] = check.series
        assert [y for _, y in series.points] == pytest.approx([y for _, y in series.expected], abs=allowed)
