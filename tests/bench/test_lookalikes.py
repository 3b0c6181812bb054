"""A controller that is wired to one parameter does not pass for another that moves the same figure."""

import random
from functools import cache

import pytest

from tests.support import variants
from tests.support.in_process import emulated

WIRINGS = {
    "level": lambda tone, amount: vars(tone).update(amplitude=tone.amplitude * amount**2),
    "attack": lambda tone, amount: vars(tone).update(attack=2 * (1 - amount)),
    "release": lambda tone, amount: vars(tone).update(release=amount),
    # Out of phase at the two sides, as a real one is.
    "reverb": lambda tone, amount: vars(tone).update(reverb=4 * amount, chorus=amount),
    "short release": lambda tone, amount: vars(tone).update(release=amount / 10),
    "mono reverb": lambda tone, amount: vars(tone).update(reverb=4 * amount),
    "faint reverb": lambda tone, amount: vars(tone).update(reverb=amount),
}


def check_of(tmp_path, claim, change, check_id):
    (path := tmp_path / "own.toml").write_text(f'extends = "midi1"\n{claim}')
    with emulated(str(path)) as rehearsal:
        variants.toned(rehearsal.transport.instrument, change)
        return rehearsal.check(check_id)


@pytest.mark.parametrize(
    ("claimed", "wired", "likeness"),
    [
        ("level", "attack", "an attack time"),
        ("reverb", "release", "a release time"),
        ("release", "reverb", "a reverb"),
        ("reverb", "short release", "a release time"),
        ("release", "mono reverb", "a reverb"),
        ("release", "faint reverb", "a reverb"),
        ("release", "short release", None),
        ("reverb", "mono reverb", None),
        ("reverb", "faint reverb", None),
        *((each, each, None) for each in ("level", "release", "reverb")),
    ],
)
def test_an_effect_is_told_from_its_lookalike(tmp_path, claimed, wired, likeness):
    def rewired(note, values, tone):
        vars(tone).update(amplitude=0.1, release=0, reverb=0)
        WIRINGS[wired](tone, values["knob"] / 127)

    claim = f'[rx.knob]\nsource = "1"\ncontroller = 20\neffect = "{claimed}"\n'
    check = check_of(tmp_path, claim, rewired, "rx.knob.effect")
    assert check.verdict == ("inconclusive" if likeness else "pass")
    assert not likeness or likeness in check.observed


def test_a_vibrato_that_is_too_deep_to_measure_is_not_blamed_on_an_unsteady_voice(tmp_path):
    def deep(note, values, tone):
        tone.vibrato_cents *= 5

    claim = '[rx.modulation]\nsource = "1"\nwhile_sounding = true\n'
    check = check_of(tmp_path, claim, deep, "rx.modulation.while-sounding")
    assert (check.verdict, "too deep" in check.observed, check.retakes or 0) == ("inconclusive", True, 0)


def test_a_release_does_not_pass_for_the_standard_reverb_send(tmp_path):
    def rewired(note, values, tone):
        vars(tone).update(release=values["reverb"] / 127, reverb=0)

    assert (
        check_of(tmp_path, '[rx.reverb]\nsource = "1"\n', rewired, "rx.reverb.effect").verdict
        == "inconclusive"
    )


def test_a_setting_that_would_not_go_back_fails_no_other_that_it_hides(tmp_path):
    claims = {"drive": (20, "brightness"), "flutter": (21, "tremolo")}
    (path := tmp_path / "own.toml").write_text(
        'extends = "midi1"\n'
        + "".join(
            f'[rx.{name}]\nsource = "1"\ncontroller = {number}\neffect = "{effect}"\ndefault = 0\n'
            for name, (number, effect) in claims.items()
        )
    )
    driven = set()

    def stuck(note, values, tone):
        driven.update([True] * (values["drive"] > 0))
        if driven:
            vars(tone).update(amplitude=tone.amplitude / 2, tremolo=0)

    with emulated(str(path)) as rehearsal:
        variants.toned(rehearsal.transport.instrument, stuck)
        assert rehearsal.check("rx.flutter.effect").verdict == "pass"
        rehearsal.check("rx.drive.effect")
        check = rehearsal.check("rx.flutter.effect")
    assert (check.verdict, "since drive moved" in check.observed) == ("inconclusive", True)


@pytest.mark.parametrize(
    ("lifted", "octaves", "verdict"),
    [(None, 0, "fail"), (7, 0, "inconclusive"), (7, 1, "inconclusive"), (4, 0, "pass")],
    ids=["ignored", "at the top", "above the bands of the timbre", "in the middle"],
)
def test_a_resonance_at_the_top_of_an_open_filter_is_not_failed(tmp_path, lifted, octaves, verdict):
    def resonant(note, values, tone):
        tone.hertz *= 2**octaves
        tone.partials = tuple((1 + 0.8 * values["knob"] / 127 * (n == lifted)) / (n + 1) for n in range(8))

    claim = '[rx.knob]\nsource = "1"\ncontroller = 20\neffect = "resonance"\ndefault = 0\n'
    assert check_of(tmp_path, claim, resonant, "rx.knob.effect").verdict == verdict


@pytest.mark.parametrize(
    ("others_width", "verdict"), [(None, "inconclusive"), (1, "inconclusive"), (0, "fail")]
)
def test_pan_that_moves_no_wide_voice_fails_only_with_a_narrow_one(tmp_path, others_width, verdict):
    def wide(note, values, tone):
        vars(tone).update(position=0, chorus=others_width if note.voice[2] else 1)

    claims = '[probe]\nprogram = 0\n[rx.program-change]\nsource = "1"\n' * (others_width is not None)
    assert check_of(tmp_path, f'{claims}[rx.pan]\nsource = "1"\n', wide, "rx.pan.effect").verdict == verdict


@pytest.mark.parametrize(("is_rotor", "verdict"), [(True, "inconclusive"), (False, "fail")])
def test_a_rotor_may_stop_at_another_angle_but_may_not_change_the_pan(tmp_path, is_rotor, verdict):
    (path := tmp_path / "own.toml").write_text(
        'extends = "midi1"\n[rx.pan]\nsource = "1"\n'
        '[rx.knob]\nsource = "1"\ncontroller = 20\neffect = "timbre"\ndefault = 0\n'
    )
    angles = [0.0]

    def turning(note, values, tone):
        if values["knob"] and is_rotor:
            angles.append(0.5 - angles[-1])
        elif values["knob"]:
            values["pan"] = 64
        tone.position = tone.position / 2 + angles[-1]

    with emulated(str(path)) as rehearsal:
        variants.toned(rehearsal.transport.instrument, turning)
        assert rehearsal.check("rx.knob.leaves-alone").verdict == verdict


def test_a_note_that_a_chorus_cancels_now_and_then_fails_no_level():
    def verdict(seed):
        chance, share = random.Random(seed), [0.0]
        gain = cache(lambda _: 0.7 if chance.random() < share[0] else 1)

        def dipping(note, values, tone):
            vars(tone).update(chorus=1, amplitude=tone.amplitude * gain(note))

        with emulated("gm1") as rehearsal:
            variants.toned(rehearsal.transport.instrument, dipping)
            rehearsal.bench.warm_up()
            share[0] = 0.2
            return rehearsal.check("rx.volume.default").verdict

    assert "fail" not in map(verdict, range(12))
