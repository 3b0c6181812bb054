"""Ordinary products that are unlike the emulator, each with the right result for its kind."""

import math
from dataclasses import replace
from functools import cache
from itertools import cycle

import pytest

from midicert.emulator.tone import partials_of
from midicert.observe.reading import Reading
from midicert.outcomes import OutOfScope
from tests.support import variants
from tests.support.command import run
from tests.support.in_process import emulated

VIVO = "dexibell-vivo-p7"


def verdicts(checks):
    assert checks
    return {check.id: check.verdict for check in checks if check.verdict != "pass"}


def device(tmp_path, text):
    (path := tmp_path / "own.toml").write_text(text)
    return str(path)


@pytest.mark.parametrize(("ms", "verdict"), [(375, "fail"), (395, "pass"), (450, "pass"), (650, "fail")])
def test_a_timeout_of_more_than_400_ms(ms, verdict):
    with emulated("yamaha-p-60") as rehearsal:
        variants.timeout_at(rehearsal.transport.instrument, ms)
        check = rehearsal.check("rx.active-sensing.timeout")
    assert check.verdict == verdict
    assert "the upper limit is midicert's" in check.expected


@pytest.mark.parametrize(
    ("fault", "check_id"),
    [
        ("active-sensing-keeps-sostenuto", "rx.active-sensing.reset-all-controllers[setting=sostenuto]"),
        ("gm-on-keeps-master-volume", "rx.gm-on.restores[setting=master-volume]"),
        ("master-volume-from-lsb", "rx.master-volume.effect"),
    ],
)
def test_every_setting_that_is_understood_is_held_to(fault, check_id):
    with emulated("yamaha-p-60", fault) as rehearsal:
        assert rehearsal.check(check_id).verdict == "fail"
        assert rehearsal.check("rx.note-on.repeated").verdict == "pass"


@pytest.mark.parametrize("variant", [variants.empty_slots_keep_the_sound, variants.empty_slots_are_silent])
def test_a_range_of_programs_may_have_empty_slots_but_general_midi_may_not(variant):
    with emulated(VIVO) as rehearsal:
        variant(rehearsal.transport.instrument)
        assert verdicts(rehearsal.checks("rx.program-change.channel", "rx.program-change.programs")) == {}
    with emulated("gm1", level="standard") as rehearsal:
        variant(rehearsal.transport.instrument, range(14, 20))
        assert rehearsal.check("rx.program-change.programs").verdict == "fail"


def test_another_voice_shows_what_the_first_cannot():
    with emulated(VIVO) as rehearsal:
        variants.first_voice_without_vibrato(rehearsal.transport.instrument)
        checks = rehearsal.checks(
            "rx.modulation.effect", "rx.modulation.channel", "rx.modulation.leaves-alone"
        )
    assert verdicts(checks) == {}
    assert any(note.startswith("Shown on program") for note in checks[0].notes)


def test_channels_may_share_one_part_if_the_file_says_so(tmp_path):
    with emulated(device(tmp_path, f'extends = "{VIVO}"\nshared_part = true\n')) as rehearsal:
        variants.one_shared_part(rehearsal.transport.instrument)
        assert verdicts(rehearsal.checks("rx.*.channel", "rx.load.*", "rx.note-on.sounds")) == {}
    with emulated(VIVO) as rehearsal:
        variants.one_shared_part(rehearsal.transport.instrument)
        check = rehearsal.check("rx.note-off.channel")
    assert (check.verdict, "shared_part" in check.observed) == ("fail", True)


def test_an_own_controller_with_no_default_passes_and_is_left_as_found(tmp_path):
    text = """
        title = "Drive"
        [rx.drive]
        source = "1"
        controller = 20
        [readback.drive]
        source = "2"
        request = "F0 7D 20 {channel} F7"
        reply = "F0 7D 21 {channel} {value} F7"
    """
    with emulated(device(tmp_path, text), level="standard") as rehearsal:
        channels = rehearsal.transport.instrument.state.channels
        channels[2].values["drive"] = 33
        assert verdicts(rehearsal.checks("rx.drive.*")) == {}
        assert channels[2].values["drive"] == 33


TIMBRE = """
    extends = "midi1"
    [rx.drive]
    source = "1"
    controller = 20
    effect = "timbre"
    while_sounding = true
"""


def test_an_own_controller_is_sent_only_in_its_own_checks_and_put_back_by_ear(tmp_path):
    with emulated(device(tmp_path, TIMBRE)) as rehearsal:
        values = rehearsal.transport.instrument.state.channels[1].values
        values["drive"] = 127
        assert verdicts(rehearsal.checks("rx.note-on.*")) == {}
        assert values["drive"] == 127
        assert verdicts(rehearsal.checks("rx.drive.effect", "rx.drive.while-sounding")) == {}
        assert values["drive"] == 127


@pytest.mark.parametrize("default", ["", "default = 127"])
def test_a_setting_with_an_effect_is_put_back_between_its_steps(tmp_path, default):
    text = f'extends = "midi1"\n[rx.gain]\nsource = "1"\ncontroller = 20\neffect = "level"\n{default}'
    with emulated(device(tmp_path, text)) as rehearsal:
        values = rehearsal.transport.instrument.state.channels[1].values
        values["gain"] = 88
        assert rehearsal.check("rx.gain.effect").verdict == "pass"
        assert abs(values["gain"] - 88) <= 2


def test_a_timbre_that_misses_sounding_notes_fails(tmp_path):
    with emulated(device(tmp_path, TIMBRE), "drive-new-notes-only") as rehearsal:
        assert rehearsal.check("rx.drive.while-sounding").verdict == "fail"


def test_a_reset_that_moves_volume_is_not_blamed_on_expression():
    with emulated("gm1", "reset-all-controllers-clears-volume") as rehearsal:
        receiver = rehearsal.transport.instrument.receiver
        reset = receiver.reset_controllers
        receiver.reset_controllers = lambda channel: (reset(channel), receiver.set(channel, "volume", 127))
        found = verdicts(rehearsal.checks("*.resets[setting=expression]", "*.keeps[setting=volume]"))
    assert found == {"rx.reset-all-controllers.keeps[setting=volume]": "fail"}


@pytest.mark.parametrize(("name", "verdict"), [(VIVO, "pass"), ("gm2", "fail")])
def test_volume_and_expression_may_share_a_gain_unless_a_curve_is_stated(name, verdict):
    with emulated(name) as rehearsal:
        receiver = rehearsal.transport.instrument.receiver
        take = receiver.take_setting
        receiver.take_setting = lambda channel, setting, value: take(
            channel, "volume" if setting == "expression" else setting, value
        )
        assert rehearsal.check("rx.expression.leaves-alone").verdict == verdict


def test_a_pure_tone_cannot_show_a_cutoff(tmp_path):
    with emulated(device(tmp_path, 'extends = "midi1"\n[rx.cutoff]\nsource = "1"\n')) as rehearsal:
        variants.pure_tone(rehearsal.transport.instrument)
        check = rehearsal.check("rx.cutoff.effect")
    assert (check.verdict, "pure tone" in check.observed) == ("inconclusive", True)


@pytest.mark.parametrize(("faults", "verdict"), [((), "pass"), (("polyphony-one-short",), "fail")])
def test_the_notes_of_one_part_are_counted(tmp_path, faults, verdict):
    text = 'extends = "midi1"\nchannels = [1]\n[rx.polyphony]\nsource = "1"\nnotes = 20\n'
    with emulated(device(tmp_path, text), *faults) as rehearsal:
        assert rehearsal.check("rx.polyphony.notes").verdict == verdict


def test_a_promise_about_a_pedal_that_is_not_listed_is_set_apart(tmp_path):
    done = run(
        tmp_path,
        device(tmp_path, 'extends = "midi1"\n[rx.all-notes-off]\nsource = "1"\n'),
        "--level",
        "quick",
    )
    assert done.exit_code == 0, done.output
    assert "rx.all-notes-off.respects" in [each["id"] for each in done.report["out_of_scope"]]


def test_a_gauge_reads_an_own_controller_as_the_check_has_set_it(tmp_path):
    with emulated(device(tmp_path, TIMBRE)) as rehearsal:
        part = rehearsal.bench.part()
        part.set("drive", 90)
        part.gauge("drive")
        assert rehearsal.transport.instrument.state.channels[1].values["drive"] == 90


@pytest.mark.parametrize(("share", "verdict"), [(0, "fail"), (0.02, "inconclusive"), (1, "pass")])
def test_a_slight_change_of_timbre_is_not_none(tmp_path, share, verdict):
    with emulated(device(tmp_path, TIMBRE)) as rehearsal:
        receiver = rehearsal.transport.instrument.receiver
        take = receiver.take_setting
        receiver.take_setting = lambda channel, name, value: take(
            channel, name, round(127 - share * (127 - value)) if name == "drive" else value
        )
        assert rehearsal.check("rx.drive.effect").verdict == verdict


def test_a_filter_that_starts_wide_open_is_heard_in_the_treble_or_not_judged(tmp_path):
    def heard_with(partials):
        def filtered(_, values, tone):
            tone.partials = (*partials[:-1], partials[-1] * (0.6 + 0.4 * values["cutoff"] / 127))

        with emulated(device(tmp_path, 'extends = "midi1"\n[rx.cutoff]\nsource = "1"\n')) as rehearsal:
            variants.toned(rehearsal.transport.instrument, filtered)
            return rehearsal.check("rx.cutoff.effect").verdict

    assert heard_with((1, 0.5, 0.3, 0.2, 0, 0, 0, 0.05)) == "pass"
    assert heard_with((1, 0.5, 0.3, 0.2, 0, 0, 0, 0)) == "inconclusive"


def test_the_two_ends_of_a_control_may_sound_alike(tmp_path):
    with emulated(device(tmp_path, TIMBRE)) as rehearsal:
        receiver = rehearsal.transport.instrument.receiver
        take = receiver.take_setting
        receiver.take_setting = lambda channel, name, value: take(
            channel, name, 2 * min(value, 127 - value) if name == "drive" else value
        )
        assert rehearsal.check("rx.drive.effect").verdict == "pass"


def test_no_check_is_blamed_while_a_controller_that_was_put_back_coasts(tmp_path):
    text = 'extends = "midi1"\n[rx.volume]\nsource = "1"\n'
    text += '[rx.rotor]\nsource = "1"\ncontroller = 20\neffect = "vibrato"\ndefault = 0\n'
    with emulated(device(tmp_path, text)) as rehearsal:
        clock, on_at, gains = rehearsal.bench.link.clock, [float("-inf")], cycle([0.15, 1])
        gain_of = cache(lambda _: next(gains))

        def coast(note, values, tone):
            on_at[0] = clock.now() if values["rotor"] else on_at[0]
            tone.amplitude *= gain_of(note) if 0 < clock.now() - on_at[0] < 3 else 1

        rehearsal.check("rx.rotor.effect")
        variants.toned(rehearsal.transport.instrument, coast)
        assert rehearsal.check("rx.rotor.effect").verdict == "pass"
        volume = rehearsal.check("rx.volume.effect")
    assert (volume.verdict, volume.retakes) == ("pass", 0)


@pytest.mark.parametrize(("slope", "verdict"), [(1, "pass"), (0, "fail"), (-1, "fail")])
def test_velocity_may_open_a_filter_and_leave_the_level(slope, verdict):
    def brighten(note, _, tone):
        tone.amplitude = 0.04
        tone.partials = (1, *[0.005 * 3 ** (slope * note.velocity / 64 + 1)] * 7)

    with emulated("gm1") as rehearsal:
        variants.toned(rehearsal.transport.instrument, brighten)
        assert rehearsal.check("rx.note-on.velocity").verdict == verdict


def test_a_control_that_acts_only_on_soft_notes_fails_on_no_channel(tmp_path):
    text = 'extends = "midi1"\n[rx.swell]\nsource = "1"\ncontroller = 20\neffect = "level"\ndefault = 0\n'

    def swell(note, values, tone):
        tone.amplitude = 0.06 * (note.velocity / 127 + (1 - note.velocity / 127) * values["swell"] / 400)

    for first, verdict in (([], "inconclusive"), (["rx.swell.effect"], "pass")):
        with emulated(device(tmp_path, text)) as rehearsal:
            variants.toned(rehearsal.transport.instrument, swell)
            assert verdicts([rehearsal.check("rx.note-on.repeated"), *map(rehearsal.check, first)]) == {}
            assert {each.verdict for each in rehearsal.checks("rx.swell.channel")} == {verdict}


def test_a_pedal_that_holds_nothing_passes_none_of_its_checks():
    with emulated("gm1", "hold-ignored") as rehearsal:
        assert [each.id for each in rehearsal.checks("rx.hold.*") if each.verdict == "pass"] == []


@pytest.mark.parametrize("check_id", ["rx.cutoff.effect", "rx.cutoff.channel[channel=16]"])
def test_a_filter_whose_envelope_opens_it_for_the_attack_is_heard_later(tmp_path, check_id):
    def open_at_first(note, age, tone):
        tone.partials = partials_of(note.voice) if age < 0.5 else tone.partials

    with emulated(device(tmp_path, 'extends = "midi1"\n[rx.cutoff]\nsource = "1"\n')) as rehearsal:
        variants.evolving(rehearsal, open_at_first)
        assert rehearsal.check(check_id).verdict == "pass"


@pytest.mark.parametrize("hertz", [0.07, 0.17, 0.31])
def test_a_sweep_late_in_a_note_is_not_taken_for_a_cutoff(tmp_path, hertz):
    with emulated(device(tmp_path, 'extends = "midi1"\n[rx.cutoff]\nsource = "1"\n')) as rehearsal:

        def sweep(note, age, tone):
            dullness = (
                (age > 0.5) * 0.2 * (1 + math.sin(2 * math.pi * hertz * rehearsal.bench.link.clock.now()))
            )
            tone.partials = tuple(
                each * (1 - dullness) ** n for n, each in enumerate(partials_of(note.voice))
            )

        variants.evolving(rehearsal, sweep)
        assert rehearsal.check("rx.cutoff.effect").verdict != "pass"


def test_a_pan_of_14_bits_has_its_sides_at_its_own_ends(tmp_path):
    text = 'extends = "midi1"\n[rx.pan]\nsource = "1"\ncontroller = 10\ncontroller_lsb = 42\n'
    with emulated(device(tmp_path, text)) as rehearsal:
        assert rehearsal.check("rx.pan.sides").verdict == "pass"


def test_a_voice_that_wanders_from_one_selection_to_the_next_is_still_itself():
    with emulated("gm2") as rehearsal:
        clock, tilts = rehearsal.bench.link.clock, {}

        def wander(note, _, tone):
            if note.voice[:2] != (121, 0):
                tilt = tilts.setdefault(note, 1 + 0.5 * (clock.now() - began) % 2)
                tone.partials = (1, 0, 0.9 * tilt, 0, 0.3 / tilt, 0, 0, 0)

        rehearsal.check("rx.note-on.repeated")
        began = clock.now()
        variants.toned(rehearsal.transport.instrument, wander)
        check = rehearsal.check("rx.bank-select.selects")
    assert (check.verdict, check.retakes) == ("pass", 0)


def test_velocity_may_be_no_more_than_an_accent():
    with emulated("gm1") as rehearsal:
        variants.toned(
            rehearsal.transport.instrument,
            lambda note, _, tone: vars(tone).update(amplitude=0.04 * (1.25 if note.velocity > 90 else 1)),
        )
        assert rehearsal.check("rx.note-on.velocity").verdict == "pass"


@pytest.mark.parametrize("check_id", ["rx.hold.second-attack", "rx.hold.reused-voices"])
def test_what_needs_soft_notes_is_set_apart_on_an_organ(tmp_path, check_id):
    text = 'extends = "midi1"\n[rx.hold]\nsource = "1"\n[rx.polyphony]\nsource = "1"\nnotes = 32\n'
    with emulated(device(tmp_path, text)) as rehearsal:
        variants.toned(rehearsal.transport.instrument, lambda *each: vars(each[2]).update(amplitude=0.01))
        with pytest.raises(OutOfScope):
            rehearsal.check(check_id)


def test_reused_voices_do_not_pass_with_no_other_key_to_play(tmp_path):
    with emulated(device(tmp_path, 'extends = "gm1"\n[probe]\nkeys = [69, 69]\n')) as rehearsal:
        assert rehearsal.check("rx.hold.reused-voices").verdict == "inconclusive"


def test_a_velocity_that_nearly_silences_a_note_fails_even_if_others_rise_late():
    def swell(note, age, tone):
        tone.amplitude = 0.001 if note.velocity == 72 else 0.04 * (note.velocity / 127 if age > 0.5 else 1)

    with emulated("gm1") as rehearsal:
        variants.evolving(rehearsal, swell)
        assert rehearsal.check("rx.note-on.velocity").verdict == "fail"


def test_a_string_that_dies_sooner_than_the_last_has_not_been_ended():
    rates = cycle([6, 30, 12, 22, 36])
    rate_of = cache(lambda _: next(rates))

    def pluck(note, age, tone):
        tone.amplitude *= (1 + rate_of(note) / 200) * 10 ** (-rate_of(note) * age / 20)

    def never_released():
        assert rehearsal.bench.part().play().has_ended()

    for _ in range(5):
        next(rates)
        with emulated("midi1") as rehearsal:
            variants.evolving(rehearsal, pluck)
            assert "pass" not in {rehearsal.judge_body(never_released).verdict for _ in range(3)}


def test_a_key_whose_pitch_reads_differently_each_time_is_not_failed():
    shifts = cycle([1.3, 1.9, 0.7])
    shift_of = cache(lambda _: next(shifts))
    with emulated("midi1") as rehearsal:
        variants.toned(
            rehearsal.transport.instrument,
            lambda note, _, tone: vars(tone).update(
                hertz=tone.hertz * (shift_of(note) if note.key < 50 else 1)
            ),
        )
        assert rehearsal.check("rx.note-on.pitch").verdict == "inconclusive"


def test_a_change_of_position_names_its_side():
    changes = [Reading.around(value, 0, unit).as_change for value, unit in ((-48, "% right"), (-2, "dB"))]
    assert changes == ["48% left", "-2.0 dB"]


def test_a_note_may_begin_with_no_pressure_whatever_came_before(tmp_path):
    text = 'format = 1\ntitle = "t"\ndocument = "d"\nextends = "midi1"\n'
    with emulated(
        device(tmp_path, f'{text}[rx.key-pressure]\nsource = "1"\neffect = "level"\n')
    ) as rehearsal:
        instrument = rehearsal.transport.instrument
        tone_of = instrument.tone_of
        instrument.tone_of = lambda note: tone_of(replace(note, pressure=note.pressure or 40))
        assert verdicts(rehearsal.checks("rx.key-pressure.own-key")) == {}


def test_one_voice_is_not_the_documented_polyphony():
    with emulated("gm1") as rehearsal:
        notes = rehearsal.transport.instrument.notes
        notes.polyphony = 1
        assert rehearsal.check("rx.polyphony.notes").verdict == "fail"


def test_a_voice_that_hides_a_difference_does_not_undo_one_that_was_heard():
    with emulated(VIVO) as rehearsal:
        first = rehearsal.transport.instrument.state.channels[1].voice

        def by_degrees(note, values, tone):
            tone.amplitude *= 1 - 0.8 * values["soft"] / 127 * (note.voice == first)

        variants.toned(rehearsal.transport.instrument, by_degrees)
        assert rehearsal.check("rx.soft.threshold[value=64]").verdict == "fail"


@pytest.mark.parametrize("setting", ["soft", "modulation", "bend-range", "reverb"])
def test_all_notes_off_keeps_the_settings_that_move_no_plain_note_too(setting):
    with emulated("gm2") as rehearsal:
        assert rehearsal.check("rx.all-notes-off.keeps-settings").verdict == "pass"
        variants.all_notes_off_resets(rehearsal.transport.instrument, setting)
        check = rehearsal.check("rx.all-notes-off.keeps-settings")
    assert (check.verdict, setting in check.expected) == ("fail", True)


def test_a_setting_that_the_probe_cannot_show_is_said_to_be_left_out():
    with emulated(VIVO) as rehearsal:
        variants.first_voice_without_vibrato(rehearsal.transport.instrument)
        check = rehearsal.check("rx.all-notes-off.keeps-settings")
    assert (check.verdict, "modulation makes no difference" in " ".join(check.notes)) == ("pass", True)
