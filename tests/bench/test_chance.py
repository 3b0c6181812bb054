"""Differences that come about by themselves, and cuts that something hides, earn no pass."""

from functools import cache
from itertools import count
from random import Random

import numpy as np
import pytest

from midicert.observe.shape import peak_decibels
from midicert.outcomes import Failure, OutOfScope, Unclear
from tests.support import variants
from tests.support.in_process import emulated


def device(tmp_path, text):
    (path := tmp_path / "own.toml").write_text(text)
    return str(path)


@pytest.mark.parametrize("seed", range(4))
def test_a_release_that_varies_by_itself_does_not_follow_velocity(tmp_path, seed):
    random = Random(seed)
    factor_of = cache(lambda _: random.uniform(3, 6))
    with emulated(
        device(tmp_path, 'extends = "midi1"\n[rx.note-off]\nsource = "1"\nvelocity = true\n')
    ) as own:
        variants.toned(
            own.transport.instrument, lambda note, _, tone: setattr(tone, "release_factor", factor_of(note))
        )
        assert own.check("rx.note-off.velocity").verdict != "pass"


def test_a_timbre_that_is_left_over_from_before_is_not_a_controllers_effect(tmp_path):
    text = 'extends = "midi1"\n[rx.colour]\nsource = "1"\ncontroller = 20\neffect = "timbre"\n'
    with emulated(device(tmp_path, text)) as rehearsal:
        instrument, turns = rehearsal.transport.instrument, count()
        instrument.state.effects.clear()
        rehearsal.bench.warm_up()
        turn_of = cache(lambda _: next(turns))
        variants.toned(
            instrument,
            lambda note, _, tone: turn_of(note) < 2 and setattr(tone, "partials", (1, 0, 1, *[0] * 5)),
        )
        assert rehearsal.check("rx.colour.effect").verdict != "pass"


def cutting_at_all_notes_off(rehearsal):
    notes = rehearsal.transport.instrument.notes
    notes.release_all = notes.cut_all


ALL_NOTES_OFF = 'extends = "midi1"\n[rx.all-notes-off]\nsource = "1"\n'


def test_a_cut_is_heard_in_a_note_that_brings_an_offset():
    with emulated("midi1") as rehearsal:
        rehearsal.bench.warm_up()
        ear, part = rehearsal.bench.ear, rehearsal.bench.part()
        part.play()
        mark = ear.now()

        def offset_and_cut(samples, first):
            return (samples + 0.004) * (first + np.arange(len(samples)) < mark + ear.frames(0.03))[:, None]

        rehearsal.spoil_sound(offset_and_cut)
        assert ear.steepest_fall(mark, 0.05) > 25


def test_a_cut_under_reverb_is_not_taken_for_a_release(tmp_path):
    with emulated(device(tmp_path, ALL_NOTES_OFF)) as rehearsal:
        variants.toned(rehearsal.transport.instrument, lambda *each: setattr(each[2], "reverb", 12))
        cutting_at_all_notes_off(rehearsal)
        with pytest.raises(OutOfScope):
            rehearsal.check("rx.all-notes-off.release")


def test_a_reset_is_shown_by_a_value_that_is_far_from_its_own(tmp_path):
    text = 'extends = "midi1"\n[rx.volume]\nsource = "1"\n[rx.reset-all-controllers]\nsource = "1"\n'
    random = Random(1)
    swing_of = cache(lambda _: random.uniform(0.9, 1.1))

    def gentle(note, values, tone):
        tone.amplitude = (
            0.05 * swing_of(note) * (values["volume"] / 127) ** (0.5 if values["volume"] > 90 else 2)
        )

    with emulated(device(tmp_path, text + "resets = { volume = 127 }\n")) as rehearsal:
        variants.toned(rehearsal.transport.instrument, gentle)
        assert rehearsal.check("rx.reset-all-controllers.resets[setting=volume]").verdict == "pass"


@pytest.mark.parametrize(("falling", "verdict"), [({16}, "inconclusive"), ({16, 80}, "fail")])
def test_one_stand_in_voice_cannot_fail_what_the_probe_left_open(falling, verdict):
    with emulated("dexibell-vivo-p7") as rehearsal:
        bench = rehearsal.bench

        def body():
            bench.part().play()
            bench.take.depends_on_voice = True
            if bench.voice.program not in falling:
                raise Unclear("It wavers.")
            raise Failure("a rise", "a fall")

        assert rehearsal.judge_body(body).verdict == verdict


@pytest.mark.parametrize(("voiced", "verdict"), [({26}, "pass"), ((), "fail")])
@pytest.mark.parametrize("check_id", ["rx.note-on.velocity", "rx.modulation.effect"])
def test_many_voices_are_searched_for_an_effect_before_it_fails(tmp_path, voiced, verdict, check_id):
    text = '[rx.note-on]\nsource = "1"\nvelocity = true\n[rx.modulation]\nsource = "1"\n'
    text += '[rx.program-change]\nsource = "1"\nrange = [0, 27]\n'

    def plain(note, _, tone):
        if note.voice[2] not in voiced:
            tone.amplitude, tone.vibrato_cents = 0.04, 0

    with emulated(device(tmp_path, text)) as rehearsal:
        variants.toned(rehearsal.transport.instrument, plain)
        assert rehearsal.check(check_id).verdict == verdict


@pytest.mark.parametrize(
    ("change", "decibels"),
    [
        ([0, 1, 6, 12, 5, 0, 0, 0], 12),
        ([0, 0, -9, -1, 0, 0, 0, 0], -9),
        ([0, -2, -6, -9, -13, -17, -19, -20], 0),
        ([-19, 0, -18, 0, -20, 0, -17, 0], 0),
    ],
)
def test_resonance_is_one_peak_and_neither_a_tilt_nor_a_comb(change, decibels):
    usual = np.array([-13.0] * 8 + [-36])
    assert peak_decibels(np.add(usual, [*change, 0]), usual) == decibels


@pytest.mark.parametrize("poles", [2, 4, 8])
def test_a_cutoff_that_uncovers_one_overtone_of_a_triangle_is_no_resonance(poles):
    def colour(cutoff):
        odd = np.arange(1, 15, 2.0)
        return np.maximum(-40 * np.log10(odd) - 10 * np.log10(1 + (odd / cutoff) ** (2 * poles)), -36)

    assert abs(peak_decibels(colour(14), colour(3.4))) < 1


def knob(tmp_path, effect, backwards="false"):
    text = f'[rx.knob]\nsource = "1"\ncontroller = 20\neffect = "{effect}"\nbackwards = {backwards}\n'
    return device(tmp_path, f'extends = "midi1"\n{text}')


@pytest.mark.parametrize(
    ("effect", "backwards", "field", "most"),
    [("pitch", "false", "vibrato_cents", -40), ("brightness", "true", "hertz", 24)],
)
def test_another_effect_does_not_pass_for_the_one_that_is_named(tmp_path, effect, field, most, backwards):
    def other_effect(_, values, tone):
        setattr(tone, field, getattr(tone, field) + most * values["knob"] / 127)

    with emulated(knob(tmp_path, effect, backwards)) as rehearsal:
        rehearsal.transport.instrument.state.effects.clear()
        variants.toned(rehearsal.transport.instrument, other_effect)
        assert rehearsal.check("rx.knob.effect").verdict != "pass"


def test_a_background_that_a_controller_turns_up_is_no_reverb(tmp_path):
    with emulated(knob(tmp_path, "reverb")) as rehearsal:
        state = rehearsal.transport.instrument.state
        state.effects.clear()

        def with_bleed(samples, first):
            wave = np.sin(0.3 * (first + np.arange(len(samples))))[:, None]
            return samples + 2e-4 * wave * (state.channels[1].values["knob"] > 64)

        rehearsal.spoil_sound(with_bleed)
        assert rehearsal.check("rx.knob.effect").verdict != "pass"


@pytest.mark.parametrize(
    ("gain", "fault", "verdict"), [(54, [], "inconclusive"), (127, ["reverb-ignored"], "fail")]
)
def test_a_reverb_that_the_noise_hides_is_not_called_dead(tmp_path, gain, fault, verdict):
    text = '[rx.reverb]\nsource = "1"\n[rx.gain]\nsource = "1"\ncontroller = 20\neffect = "level"\n'
    path = device(tmp_path, f'extends = "midi1"\n{text}default = {gain}')
    with emulated(path, *fault, rig="lifelike") as rehearsal:
        assert rehearsal.check("rx.reverb.effect").verdict == verdict
