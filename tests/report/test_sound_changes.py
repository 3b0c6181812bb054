"""Fingerprints from whole runs on the emulator, and what `midicert diff` makes of them."""

import base64
import json
import math
import re
from dataclasses import replace

import pytest

from midicert.emulator import tone
from midicert.record.clip import Clip
from midicert.record.fingerprint import Fingerprint
from midicert.record.model import Check, Report
from midicert.report.sound_changes import sound_changes
from tests.bench.test_any_setting import Synth
from tests.report.commands import command
from tests.support.in_process import emulated

DEVICE = """
channels = [1]
[rx.volume]
source = "1"
[rx.pan]
source = "2"
[rx.program-change]
source = "3"
voices = [{ name = "A", program = 0 }, { name = "<b>B", program = 1 }, { name = "C", program = 2 },
          { name = "D", program = 3 }]
"""


@pytest.fixture(scope="module")
def builds(tmp_path_factory):
    """In `changed`, two voices have changed places and volume has another curve. All checks still pass."""
    folder = tmp_path_factory.mktemp("builds")
    (folder / "box.toml").write_text(DEVICE)

    def run(name, *arguments):
        only = ("--only", "*.effect", "--only", "*.voices")
        code, said = command("run", folder / "box.toml", *only, "--out", folder / name, *arguments)
        assert code == 0, said

    def bent(made, note, state):
        made.amplitude *= (state.channels[note.channel].values["volume"] / 127) ** 0.5
        return 0

    run("old")
    run("same")
    with pytest.MonkeyPatch.context() as patch:
        usual = tone.partials_of
        patch.setattr(
            tone, "partials_of", lambda voice: usual((*voice[:2], {1: 2, 2: 1}.get(voice[2], voice[2])))
        )
        patch.setattr(tone, "_apply_effects", bent)
        run("changed", "--baseline", folder / "old")
    return folder


def diff(builds, new, page, *arguments):
    return command("diff", builds / "old", builds / new, "--page", page, *arguments)


def test_nothing_moves_between_identical_builds(builds, tmp_path):
    code, said = diff(builds, "same", tmp_path / "page.html", "--fail-on-sound")
    assert (code, "6 compared, 0 moved" in said, list(tmp_path.iterdir())) == (0, True, []), said


def test_swapped_voices_and_a_changed_curve_are_drift_unless_the_flag_is_given(builds, tmp_path):
    code, said = diff(builds, "changed", tmp_path / "page.html")
    assert (code, "6 compared, 3 moved" in said) == (0, True), said
    assert "C: its own sound -> the sound that <b>B had" in said
    assert "<b>B: its own sound -> the sound that C had" in said
    assert re.search(r"level by volume: \S+ dB at 32 ->", said)
    assert diff(builds, "changed", tmp_path / "page.html", "--fail-on-sound")[0] == 1


def test_the_page_has_a_plot_and_both_clips_of_each(builds, tmp_path):
    diff(builds, "changed", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    clips = [Clip.from_wav(base64.b64decode(each)) for each in re.findall(r'audio/wav;base64,([^"]+)', page)]
    assert (page.count("<svg"), len(clips), "<b>B" in page) == (3, 6, False)
    assert all(abs(clip.samples).max() > 0.1 for clip in clips)
    assert len({clip.samples.tobytes() for clip in clips}) >= 4


def test_the_page_replaces_no_other_file(builds, tmp_path):
    (tmp_path / "mine.html").write_text("mine")
    code, said = diff(builds, "changed", tmp_path / "mine.html")
    assert (code, "left alone" in said, (tmp_path / "mine.html").read_text()) == (0, True, "mine")


def test_a_baseline_lists_the_same_drift_and_the_report_verifies(builds):
    baseline = json.loads((builds / "changed/box/report.json").read_text(encoding="utf-8"))["baseline"]
    assert {each["sound"] for each in baseline["changes"]} == {"<b>B", "C", "level by volume"}
    assert (baseline["regression"], command("verify", builds / "changed")[0]) == (False, 0)


def test_a_report_with_no_fingerprints_compares_but_cannot_satisfy_the_flag(builds, tmp_path):
    record = json.loads((builds / "old/box/report.json").read_text(encoding="utf-8"))
    for check in record["checks"]:
        del check["fingerprints"]
    (tmp_path / "report.json").write_text(json.dumps(record))
    arguments = ("diff", tmp_path / "report.json", builds / "changed")
    assert (command(*arguments)[0], command(*arguments, "--fail-on-sound")[0]) == (0, 2)


def voice(name, level=-20, second=-10, doubt=0, **keys):
    points = [] if level is None else [(1, 0, doubt), (2, second, doubt)]
    keys = {"heard_with": "key 69", "level": level and (level, doubt)} | keys
    return Fingerprint(kind="voice", name=name, unit="dB", points=points, **keys)


def curve(*ys, is_level=True):
    points = [(x, y, 0.5) for x, y in enumerate(ys)]
    return Fingerprint(kind="curve", name="curve", heard_with="", unit="dB", points=points, is_level=is_level)


def between(old, new):
    checks = ([Check(id="rx.a.b", verdict="pass", fingerprints=each)] for each in (old, new))
    return sound_changes(
        *(
            Report(device="a", subject="emulator", result="pass", certified=False, checks=each)
            for each in checks
        )
    )


@pytest.mark.parametrize(
    ("old", "new", "moved"),
    [
        ([voice("a")], [voice("a", second=-16)], ["a"]),
        ([voice("a", doubt=1.5)], [voice("a", second=-16, doubt=1.5)], []),
        ([voice("a")], [voice("a", None)], ["a"]),
        ([voice("a", None)], [voice("a", None)], []),
        ([voice("a")], [voice("a", second=-16), voice("a")], []),
        ([*map(voice, "abc")], [voice("a", -26), voice("b", -26), voice("c", -20)], ["c"]),
        ([voice("a", tuning=(0, 0), decay=(9, 0))], [voice("a")], []),
        ([voice("a", tuning=(0, 4))], [voice("a", tuning=(12, 4))], []),
        ([curve(-40, -20, -10)], [curve(-46, -26.5, -16)], []),
        ([curve(-40, -20, -10)], [curve(-43, -20, -10)], ["curve"]),
        ([curve(0, 100, is_level=False)], [curve(6, 106, is_level=False)], ["curve"]),
    ],
)
def test_what_counts_as_moved(old, new, moved):
    assert [each.new.print.name for each in between(old, new).moved] == moved


def heard_voices(cents=0, gain=1, decay=math.inf, rig="emulator", chorus=0):
    """With program 52 so far out of tune and so loud, and every voice's decay of this time constant."""
    with emulated("gm1", rig=rig) as rehearsal:
        instrument, synth = rehearsal.transport.instrument, rehearsal.transport.synth
        usual, synth.character = instrument.tone_of, replace(synth.character, decay=decay)

        def tone_of(note):
            made = usual(note)
            if note.voice[2] == 52:
                made.hertz, made.amplitude = made.hertz * 2 ** (cents / 1200), made.amplitude * gain
                made.partials, made.chorus = (1,), chorus
            return made

        instrument.tone_of = tone_of
        prints = rehearsal.check("rx.program-change.programs").fingerprints
        return [each for each in prints if each.name == "program 52"]


@pytest.mark.parametrize(
    ("change", "after"),
    [({"cents": 8}, "8 cents"), ({"cents": -45}, "-45 cents"), ({"decay": 1}, "9 dB a second")],
)
def test_a_voice_that_is_detuned_or_decays_faster_has_moved(change, after):
    old, new = heard_voices(), heard_voices(**change)
    new[0].level = old[0].level
    assert [each.after for each in between(old, new).moved] == [after]


def test_a_voice_with_a_chorus_of_its_own_may_vary_more_than_two_plays_show():
    [dry], [wide] = heard_voices(), heard_voices(chorus=1)
    assert dry.points[0][2] < 1 <= wide.points[0][2]
    assert dry.level[1] < 2.5 <= wide.level[1]


def test_a_voice_that_has_become_too_faint_to_measure_is_not_passed_over():
    usual, faint = (heard_voices(gain=each, rig="lifelike") for each in (1, 0.005))
    found = between([*usual, voice("a")], [*faint, voice("a")])
    assert (found.is_whole, found.remarks) == (
        False,
        ["Not compared, as only the old run measured them: program 52."],
    )


def with_a_short_voice(decay, gain=1, rig="emulator", gate=0):
    """Program 52 dies away with this time constant, and its samples under `gate` are zero."""
    with emulated("gm1", rig=rig) as rehearsal:
        instrument, synth = rehearsal.transport.instrument, rehearsal.transport.synth
        usual, character = instrument.tone_of, synth.character

        def tone_of(note):
            synth.character = replace(character, decay=decay) if note.voice[2] == 52 else character
            made = usual(note)
            made.amplitude *= gain
            return made

        instrument.tone_of = tone_of
        rehearsal.spoil_sound(lambda each, _: each * (abs(each) >= gate * (synth.character is not character)))
        return rehearsal.check("rx.program-change.programs")


def test_a_voice_that_ends_in_digital_silence_does_not_stop_its_check():
    assert with_a_short_voice(0.02, gate=1e-4).verdict == "pass"


@pytest.mark.parametrize(("decay", "gain"), [(0.04, 0.5), (0.04, 0.25), (0.02, 2)])
def test_a_faint_voice_has_not_moved_because_the_noise_hides_more_of_it(decay, gain):
    old, new = (with_a_short_voice(decay, each, "lifelike").fingerprints for each in (1, gain))
    assert (between(old, new).compared, between(old, new).moved) == (3, [])


@pytest.mark.parametrize(("rig", "decay"), [("emulator", 0.01), ("lifelike", 0.02)])
def test_voices_that_all_die_into_the_noise_have_moved_and_are_not_just_quieter(rig, decay):
    def heard(**changes):
        with emulated("gm1", rig=rig) as rehearsal:
            rehearsal.bench.warm_up()
            rehearsal.transport.synth.character = replace(rehearsal.transport.synth.character, **changes)
            return rehearsal.check("rx.program-change.programs").fingerprints

    usual, short = heard(), heard(decay=decay)
    assert (len(between(usual, short).moved), len(between(short, usual).moved)) == (3, 3)


def test_a_voice_whose_overtones_the_noise_hides_is_named():
    found = between([voice("a"), voice("b")], [voice("a", floor=-3), voice("b", floor=-30)])
    assert found.remarks == ["Not compared, as the noise hid them: the overtones of a."]


def test_every_sound_that_is_not_compared_is_named():
    found = between([voice("a"), voice("b", is_measured=False)], [voice("a"), voice("c"), curve(0, 9)])
    assert (found.is_whole, found.added, found.unmeasured, len(found.remarks)) == (
        True,
        ["c", "curve"],
        ["b"],
        2,
    )
    assert between([voice("a"), curve(0, 9)], [voice("a")]).lost == ["curve"]
    later, elsewhere = (curve(0, 9).model_copy(update={"name": "later", "heard_with": each}) for each in "12")
    assert between([curve(0, 9), later], [curve(0, 9), elsewhere]).unlike == ["later"]


def test_a_setting_that_now_does_something_else_has_moved():
    level, pitch, timbre = (
        curve(0, 9).model_copy(update={"name": each}) for each in ("level", "pitch", "timbre")
    )
    assert [each.after for each in between([level, timbre], [pitch, timbre]).moved] == ["pitch, timbre"]
    assert [each.new.print for each in between([level], [level, pitch]).moved] == [pitch]
    assert between([level, timbre], [timbre, level]).moved == []


def test_a_faint_effect_that_only_one_run_heard_is_no_change_beside_one_that_both_did():
    vibrato, motion = (curve(0, 1.5).model_copy(update={"name": each}) for each in ("vibrato", "motion"))
    assert between([vibrato, motion], [motion]).moved == []
    assert len(between([vibrato], [motion]).moved) == 1


def heard_on_a_synth(power):
    def gain(tone, note, values):
        tone.amplitude *= (values["spare"] / 127) ** power

    return Synth(gain).check("rx.spare.effect")["rx.spare.effect"].fingerprints


def test_the_level_curve_of_a_setting_with_no_effect_is_held_closely():
    usual = heard_on_a_synth(2)
    assert [each.new.print.name for each in between(usual, heard_on_a_synth(1.7)).moved] == ["level by spare"]
    assert between(usual, heard_on_a_synth(2)).moved == []


def test_a_sound_that_was_heard_in_another_way_is_listed_and_not_compared():
    found = between([voice("a"), voice("b")], [voice("a", second=0, heard_with="key 57"), voice("b", age=90)])
    assert (found.compared, found.moved, "other ways: a, b." in found.remarks[0]) == (0, [], True)
