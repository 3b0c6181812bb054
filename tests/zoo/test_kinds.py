"""One sound for each trouble that has once brought a wrong verdict. None counts in a published figure."""

from dataclasses import replace

import pytest

from tests.support.zoo.adapter import opened
from tests.support.zoo.receiver import Receiver
from tests.support.zoo.specimens import specimen
from tests.support.zoo.troubles import Troubles

PIANO, ORGAN, CHURCH_ORGAN, SOPRANO_SAX, ALTO_SAX, CLARINET = 0, 16, 19, 64, 65, 71
WHISTLE, CALLIOPE, CRYSTAL, ATMOSPHERE, BIRD = 78, 82, 98, 99, 123


def verdicts(program, *patterns, fault=None, wet=False, **troubles):
    with opened(replace(specimen(program, wet=wet), troubles=Troubles(**troubles)), fault=fault) as zoo:
        return {zoo.check(each).verdict for each in zoo.ids(*patterns)}, zoo.bench


@pytest.mark.parametrize(
    ("troubles", "wait", "patterns"),
    [
        ({"block": 1024, "kills_late": True}, "tidy", ["rx.note-off.own-key", "rx.foreign-messages.*"]),
        ({"glide_ms": 100}, "controller", ["rx.pan.sides", "rx.volume.curve"]),
        ({"load_ms": 300}, "program", ["rx.program-change.voices", "rx.gm-on.settle"]),
    ],
)
def test_a_wait_is_measured_only_where_it_is_needed(troubles, wait, patterns):
    found, bench = verdicts(CLARINET, *patterns, **troubles)
    assert found == {"pass"}
    assert {kind for kind, seconds in bench.waits.learnt.items() if seconds} == {wait}


def test_a_note_two_seconds_late_is_not_taken_for_the_next():
    found, bench = verdicts(CLARINET, "rx.note-on.velocity", "rx.note-on.pitch", latency_ms=1950)
    assert found == {"pass"}
    assert bench.ear.profile.latency == pytest.approx(1.95, abs=0.02)


@pytest.mark.parametrize("wet", [False, True])
def test_a_click_is_no_note(wet):
    found, _ = verdicts(ORGAN, "rx.note-on.sounds", "rx.all-notes-off.ends", fault="click-for-note", wet=wet)
    assert found == {"inconclusive"}


@pytest.mark.parametrize(("fault", "verdict"), [(None, "pass"), ("note-off-ends-every-key", "fail")])
def test_the_notes_of_an_organ_with_a_sub_octave_are_heard_apart(fault, verdict):
    assert verdicts(ORGAN, "rx.note-off.own-key", fault=fault, wet=True)[0] == {verdict}


@pytest.mark.parametrize(("fault", "verdict"), [(None, "pass"), ("note-off-lost-at-127", "fail")])
def test_a_note_that_fades_by_itself_has_not_been_ended(fault, verdict):
    assert verdicts(PIANO, "rx.note-off.ends[velocity=127]", fault=fault, wet=True)[0] == {verdict}


def test_reverb_that_builds_up_is_not_taken_for_a_release():
    assert "fail" not in verdicts(ORGAN, "rx.active-sensing.all-sounds-off", wet=True)[0]


@pytest.mark.parametrize("program", [WHISTLE, CALLIOPE])
def test_a_sweeping_or_breathy_pitch_fails_no_tuning(program):
    found, _ = verdicts(program, "rx.fine-tuning.cents", "rx.bend-range.channel", latency_ms=13, wander_ms=8)
    assert "fail" not in found


def checks_with(monkeypatch, methods, *patterns, level="quick", **troubles):
    """Each method takes the receiver's own in front of its arguments."""
    for name, method in methods.items():
        own = getattr(Receiver, name)
        monkeypatch.setattr(
            Receiver, name, lambda *arguments, own=own, method=method: method(own, *arguments)
        )
    with opened(replace(specimen(CLARINET), troubles=Troubles(**troubles)), level=level) as zoo:
        return [zoo.check(each) for each in zoo.ids(*patterns)]


def verdicts_with(*arguments, **named):
    return {check and check.verdict for check in checks_with(*arguments, **named)}


def test_a_note_that_sticks_on_a_quieter_channel_is_heard(monkeypatch):
    methods = {
        "gain": lambda own, self, channel: own(self, channel) / (4 if channel.index else 1),
        "note_off": lambda own, self, channel, key, velocity: (
            (channel.index, key) == (1, 60) or own(self, channel, key, velocity)
        ),
    }
    assert verdicts_with(monkeypatch, methods, "rx.load.*[pattern=runs]", level="standard") == {"fail"}


def test_a_slow_voice_load_does_not_hide_notes_that_a_reset_drops(monkeypatch):
    def note_on(own, self, *note):
        if self.player.now >= self._deaf_until + 0.07:
            own(self, *note)

    assert verdicts_with(monkeypatch, {"note_on": note_on}, "rx.gm-on.settle", load_ms=30) == {"fail"}


def test_a_reset_that_acts_late_does_not_spoil_its_own_control(monkeypatch):
    due = []

    def advance(own, self, time):
        while due and due[0][0] <= time:
            channel = due.pop(0)[1]
            channel.volume = 100
            self.update(channel)
        own(self, time)

    methods = {
        "reset_all_controllers": lambda own, self, channel: (
            own(self, channel),
            due.append((self.player.now + 0.03, channel)),
        ),
        "advance": advance,
    }
    assert "pass" not in verdicts_with(monkeypatch, methods, "*.keeps[setting=volume]")


def test_an_instrument_with_one_voice_is_not_asked_for_two(monkeypatch):
    def note_on(own, self, channel, *note):
        for key in channel.sounding:
            self.player.release(channel.index, key)
        channel.down, channel.caught, channel.sounding = set(), set(), set()
        own(self, channel, *note)

    assert verdicts_with(monkeypatch, {"note_on": note_on}, "*.own-key", "*.key-still-down") == {None}
    assert verdicts_with(monkeypatch, {}, "rx.reset-all-controllers.lets-go[pedal=hold]") == {"pass"}


def test_a_note_that_is_only_turned_down_has_not_ended(monkeypatch):
    def note_off(own, self, channel, key, velocity):
        own(self, channel, key, velocity)
        if velocity == 127:
            self.update(channel)
            self.player.start(channel.index, key, 24)

    assert verdicts_with(monkeypatch, {"note_off": note_off}, "rx.note-off.ends[velocity=127]") == {"fail"}


def test_velocity_may_be_heard_only_after_the_attack(monkeypatch):
    def note_on(own, self, channel, key, velocity):
        player, shape = self.player, self.player._fluid.shape
        player._orders = sorted(each for each in player._orders if each[2] != shape)
        player._order(shape, channel.index, 0.6, 0, 0)
        own(self, channel, key, 127 - velocity // 8)
        player._order(shape, channel.index, 0.6 * velocity / 127, 0, 0, later=24_000)

    (check,) = checks_with(monkeypatch, {"note_on": note_on, "gain": lambda *_: 0.6}, "rx.note-on.velocity")
    assert (check.verdict, "once the attack is over" in " ".join(check.notes)) == ("pass", True)


def test_all_sounds_off_may_neither_turn_notes_down_nor_lift_the_pedal(monkeypatch):
    def turn_down(own, self, channel):
        keys = [*channel.down]
        own(self, channel)
        for key in keys:
            self.player.start(channel.index, key, 24)

    def lift(own, self, channel):
        own(self, channel)
        self.control(channel, 64, 0)

    for method, check_id in (
        (turn_down, "rx.all-sounds-off.ends"),
        (lift, "rx.all-sounds-off.keeps-settings"),
    ):
        assert verdicts_with(monkeypatch, {"all_sounds_off": method}, check_id) == {"fail"}
        monkeypatch.undo()


def test_a_voice_whose_pitch_could_not_be_measured_settles_nothing_by_it():
    with opened(replace(specimen(CLARINET), troubles=Troubles()), fault="bend-range-1") as zoo:
        assert zoo.check("rx.bend-range.semitones").verdict == "fail"
        zoo.bench.ear.profile.spreads.pop("tuning")
        check = zoo.check("rx.bend-range.semitones")
    assert (check.verdict, "no clear pitch" in check.observed) == ("inconclusive", True)


def test_a_long_release_half_way_to_a_held_note_has_not_hung():
    with opened(specimen(CRYSTAL, wet=True)) as zoo:
        ids = zoo.ids()
        checks = [zoo.check(each) for each in ids[: ids.index("rx.all-notes-off.ends") + 1]]
    assert checks[-1].verdict != "fail"


def test_late_notes_do_not_keep_step_with_a_slow_chorus():
    with opened(specimen(CHURCH_ORGAN, wet=True)) as zoo:
        assert zoo.check("rx.pan.channel[channel=2]").verdict != "fail"
        assert zoo.bench.ear.profile.spreads["position"] > 3


@pytest.mark.parametrize("wet", [False, True])
def test_advice_blames_reverb_only_where_there_may_be_some(wet):
    with opened(replace(specimen(CLARINET, wet=wet), troubles=Troubles())) as zoo:
        zoo.bench.warm_up()
        zoo.bench.ear.profile.spreads.pop("tuning")
        assert ("reverb" in zoo.check("rx.bend-range.semitones").observed) == wet


def test_a_cut_is_held_against_one_that_is_as_old_under_reverb():
    with opened(specimen(ATMOSPHERE, wet=True)) as zoo:
        check = zoo.check("rx.active-sensing.all-sounds-off")
    assert "fail" not in " ".join([check.verdict, *check.notes])


@pytest.mark.parametrize(("reach", "verdict"), [(1, "pass"), (0.3, "inconclusive")])
def test_the_sides_of_a_wide_voice_are_those_of_its_direct_sound(monkeypatch, reach, verdict):
    position = Receiver.position
    monkeypatch.setattr(Receiver, "position", lambda *each: reach * position(*each))
    assert verdicts(PIANO, "rx.pan.sides", wet=True)[0] == {verdict}


@pytest.mark.parametrize(("wet", "reach", "verdict"), [(True, 1, "inconclusive"), (False, 0, "fail")])
def test_pan_is_not_failed_on_an_only_voice_that_its_reverb_swamps(monkeypatch, wet, reach, verdict):
    position = Receiver.position
    monkeypatch.setattr(Receiver, "position", lambda *each: reach * position(*each))
    with opened(replace(specimen(ALTO_SAX, wet=wet), programs=(ALTO_SAX,))) as zoo:
        assert zoo.check("rx.pan.channel[channel=2]").verdict == verdict


def test_pan_is_not_failed_on_a_swamped_voice_that_no_other_bears_out():
    with opened(replace(specimen(ALTO_SAX, wet=True), programs=(ALTO_SAX, SOPRANO_SAX))) as zoo:
        check = zoo.check("rx.pan.channel[channel=2]")
    assert (check.verdict, "No other voice bore it out" in check.observed) == ("inconclusive", True)


def test_a_voice_so_high_that_a_bend_aliases_fails_no_bend():
    with opened(specimen(BIRD, wet=False)) as zoo:
        assert zoo.check("rx.bend-range.effect").verdict == "inconclusive"


def test_a_note_on_a_reset_voice_that_is_unlike_the_probe_is_not_taken_for_lost():
    with opened(specimen(BIRD, wet=False), probe="free") as zoo:
        assert zoo.check("rx.gm-on.settle").verdict == "inconclusive"
