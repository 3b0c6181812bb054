"""A setting with no effect given: heard if it acts, put back, and never passed or failed if not."""

import math
import random
import re
from unittest.mock import Mock

import numpy as np
import pytest

from midicert.bench.bench import Bench
from midicert.emulator.in_process import emulation
from tests.support.own_settings import claims, judged, on_specimen, planned
from tests.support.zoo.specimens import specimen

HEAD = "channels = [1, 2]\n"
FOUND = {"tone": 90, "gain": 100, "lfo-depth": 0, "lfo-rate": 40, "spare": 64}
TRUTH = HEAD + claims(
    tone='20\neffect = "brightness"\ndefault = 90',
    gain='21\neffect = "level"\ndefault = 100',
    lfo_depth="22\ndefault = 0",
    lfo_rate="23\ndefault = 40",
    spare="24\ndefault = 64",
)
LISTED = {"tone": 20, "gain": 21, "lfo_depth": 22, "lfo_rate": 23, "spare": 24}


class Synth:
    """Its vibrato needs both a depth and a rate. `quirk` may change each note's tone further."""

    def __init__(self, quirk=lambda tone, note, values: None, spoil=None, is_shared=False):
        self._quirk, self._spoil, self._is_shared, self.moved = quirk, spoil, is_shared, set()

    def on_control(self, number, value):
        self.moved |= {number} if number < 64 else set()

    def __call__(self, clock):
        self.clock = clock
        plan, _ = planned(TRUTH)
        transport = emulation(plan.device, plan.rig, ())(clock)
        self.instrument = instrument = transport.synth.instrument
        tone_of, sound, write = instrument.tone_of, transport.synth.sound, transport.write

        def with_lfo(note):
            tone, values = tone_of(note), instrument.state.channels[note.channel].values
            tone.vibrato_cents = values["lfo-depth"] * values["lfo-rate"] / 127
            self._quirk(tone, note, values)
            return tone

        def noting(data):
            if data[0] >> 4 == 0xB:
                self.on_control(*data[1:])
            write(data)
            if self._is_shared and data[0] >> 4 == 0xB:
                write(bytes([data[0] ^ 1, *data[1:]]))

        instrument.tone_of, transport.write = with_lfo, noting
        if self._spoil:
            seconds = lambda start, end: np.arange(start, end)[:, None] / transport.synth.sample_rate  # noqa: E731
            transport.synth.sound = lambda *span: (sound(*span) * self._spoil(seconds(*span))).astype("f")
        return transport

    def check(self, *patterns, **changes):
        return judged(HEAD + claims(**LISTED | changes), self, *patterns)

    def value(self, name):
        return self.instrument.state.channels[1].values[name]


def verdicts(checks):
    return {name: check.verdict.value for name, check in checks.items()}


def test_every_check_of_a_setting_that_acts_passes_and_it_is_left_as_found():
    synth = Synth()
    checks = synth.check("rx.tone.*", "rx.gain.*", tone="20\nwhile_sounding = true")
    assert {*verdicts(checks).values()} == {"pass"}
    assert {"rx.tone.while-sounding", "rx.gain.channel[channel=2]", "rx.gain.leaves-alone"} < checks.keys()
    assert checks["rx.gain.effect"].observer == "audio"
    assert "changed the level" in checks["rx.gain.effect"].observed
    assert "does not show that it is the change" in checks["rx.gain.effect"].notes[0]
    assert (synth.value("tone"), synth.value("gain")) == pytest.approx((90, 100), abs=1)
    assert synth.moved == {20, 21}


def test_a_rate_is_heard_with_its_depth_raised_and_both_are_put_back():
    synth = Synth()
    check = synth.check("rx.lfo-*.effect")["rx.lfo-rate.effect"]
    assert check.verdict == "pass"
    assert "It was heard with lfo-depth at 114." in check.notes
    assert (synth.value("lfo-depth"), synth.value("lfo-rate")) == pytest.approx((0, 40), abs=1)


@pytest.mark.parametrize("effect", ["", '\neffect = "vibrato"', '\neffect = "timbre"'])
def test_needs_names_what_no_name_suggests(effect):
    def gated(tone, note, values):
        tone.vibrato_cents = values["spare"] * (values["gain"] == 77)
        tone.partials = tone.partials[:: -1 if tone.vibrato_cents > 100 else 1]

    synth = Synth(gated)
    assert verdicts(synth.check("rx.spare.effect", spare=f"24{effect}\nneeds = {{ gain = 77 }}")) == {
        "rx.spare.effect": "pass"
    }
    assert synth.value("gain") == pytest.approx(100, abs=1)


def test_a_silent_setting_is_inconclusive_in_every_check_and_the_report_says_where_it_is_left():
    synth = Synth()
    checks = synth.check("rx.gain.effect", "rx.spare.*", spare="24\nthreshold = 64")
    assert {each.verdict for name, each in checks.items() if "spare" in name} == {"inconclusive"}
    assert "did not change this sound, nor with" in checks["rx.spare.effect"].observed
    assert "left at 0" in checks["rx.spare.effect"].notes[0]
    assert synth.value("gain") == pytest.approx(100, abs=1)


def test_an_operator_is_asked_only_about_a_setting_that_was_not_heard(monkeypatch):
    operator = Mock(random=random.Random(0), terminal=Mock(is_attended=False))
    operator.is_due.return_value, operator.choose.return_value = False, "="
    operator.number_a_sound.return_value = "sound 1"
    monkeypatch.setattr(Bench, "operator", property(lambda _: operator, lambda *_: None), raising=False)
    assert verdicts(Synth().check("rx.gain.effect")) == {"rx.gain.effect": "pass"}
    operator.choose.assert_not_called()
    assert verdicts(Synth().check("rx.spare.effect")) == {"rx.spare.effect": "fail"}
    operator.number_a_sound.assert_called_with("spare")


def test_an_optional_silent_setting_is_set_apart():
    assert Synth().check("rx.spare.*", spare="24\noptional = true") == {}


@pytest.mark.parametrize("vibrato", [0, 0.5])
def test_a_change_that_stays_does_not_pass_even_beside_one_that_comes_back(vibrato):
    def latching(tone, note, values):
        values["latch"] = values.get("latch") or values["spare"] > 100
        tone.amplitude /= 1 + values["latch"]
        tone.vibrato_cents = vibrato * values["spare"]

    check = Synth(latching).check("rx.spare.effect")["rx.spare.effect"]
    assert (check.verdict, "did not come back" in check.observed) == ("inconclusive", True)


def test_a_setting_that_takes_seconds_to_act_is_given_them():
    changes = [(-9, 64)]

    def late(tone, note, values):
        tone.amplitude *= 0.3 + [value for at, value in changes if at < synth.clock.now() - 3][-1] / 127

    synth = Synth(late)
    synth.on_control = lambda number, value: number == 24 and changes.append((synth.clock.now(), value))
    check = synth.check("rx.spare.effect")["rx.spare.effect"]
    assert (check.verdict, "It acts slowly, and was given 4 s each time." in check.notes) == ("pass", True)
    assert synth.value("spare") == 64


def test_a_setting_that_reaches_another_channel_fails_there():
    synth = Synth(is_shared=True)
    assert synth.check("rx.gain.channel")["rx.gain.channel[channel=2]"].verdict == "fail"


@pytest.mark.parametrize(
    ("keys", "verdict", "words"),
    [
        ('effect = "level"', "pass", "changed the level"),
        ('effect = "level"\nbackwards = true', "inconclusive", "the other way"),
        ('effect = "pitch"', "inconclusive", "not heard to change the pitch"),
    ],
)
def test_a_suggested_effect_is_held_against_what_was_heard(keys, verdict, words):
    [check] = Synth().check("rx.gain.effect", gain=f'21\n{keys}\nunconfirmed = ["effect"]').values()
    assert (check.verdict, words in check.observed) == (verdict, True), check.observed


def test_a_makers_own_level_need_not_rise_at_every_step():
    def drawbar(tone, note, values):
        tone.amplitude *= 1.4 if values["spare"] > 100 else 1

    [check] = Synth(drawbar).check("rx.spare.effect", spare='24\neffect = "level"').values()
    assert check.verdict == "pass", check.observed


def test_a_makers_own_level_that_rests_high_is_not_turned_down_to_silence():
    [check] = Synth().check("rx.gain.leaves-alone", gain='21\neffect = "level"\ndefault = 100').values()
    assert check.verdict == "pass", check.observed


def test_a_setting_that_acts_only_on_new_notes_is_not_heard_during_one():
    struck = {}

    def at_the_stroke(tone, note, values):
        tone.amplitude *= struck.setdefault(note, 0.3 + values["spare"] / 127)

    checks = Synth(at_the_stroke).check(
        "*.spare.effect", "*.while-sounding", spare="24\nwhile_sounding = true"
    )
    assert verdicts(checks) == {"rx.spare.effect": "pass", "rx.spare.while-sounding": "inconclusive"}


def test_a_source_that_all_claims_cite_makes_none_a_relative():
    synth = Synth()
    judged(
        re.sub('source = ".*"', 'source = "MIDI chart"', HEAD + claims(**LISTED)), synth, "rx.spare.effect"
    )
    assert synth.moved == {24}


def test_what_a_level_needs_is_put_back_though_the_level_silences_it():
    synth = Synth()
    synth.check("rx.gain.effect", gain='21\neffect = "level"\nneeds = { tone = 100 }')
    assert synth.value("tone") == pytest.approx(90, abs=1)


@pytest.mark.parametrize(("default", "verdict"), [(100, "pass"), (80, "fail"), (127, "fail")])
def test_a_default_is_held_to_the_least_change_that_counts(default, verdict):
    [check] = Synth().check("rx.gain.default", gain=f"21\ndefault = {default}").values()
    assert check.verdict == verdict, check.observed


def by_note(gains):
    """A voice whose each note takes the next of these gains."""
    drawn = {}

    def quirk(tone, note, values):
        if note not in drawn:
            drawn[note] = next(gains) if note.key == 69 else 1
        tone.amplitude *= drawn[note]

    return Synth(quirk)


def samples_in_turn(count):
    return (1 - 0.4 * (index % count < count / 2) for index in range(10_000))


UNSTEADY = {
    "drift": lambda: Synth(spoil=lambda time: 10 ** (-time / 200)),
    "step": lambda: Synth(spoil=lambda time: np.where(time > 14, 0.5, 1)),
    **{
        f"lfo-{period}": lambda period=period: Synth(spoil=lambda t: 1 + 0.5 * np.sin(math.tau * t / period))
        for period in (0.9, 2.7, 5.4)
    },
    **{f"samples-{count}": lambda count=count: by_note(samples_in_turn(count)) for count in (2, 3, 4)},
    "coin": lambda: by_note(iter(random.Random(1).choices((0.6, 1), k=10_000))),
}


@pytest.mark.parametrize("voice", UNSTEADY)
def test_no_unsteady_voice_passes_a_dead_controller(voice):
    assert verdicts(UNSTEADY[voice]().check("rx.spare.effect")) == {"rx.spare.effect": "inconclusive"}


def test_through_reverb_and_chorus_a_live_controller_passes_and_a_dead_one_does_not():
    checks = on_specimen(specimen(52, wet=True), "*.effect", live=11, dead=20)
    assert verdicts(checks) == {"rx.live.effect": "pass", "rx.dead.effect": "inconclusive"}
