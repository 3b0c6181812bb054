"""The reference model, the generator and the shrinker, none of which needs a sound."""

from collections import Counter
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from midicert.bench.exploring.coverage import Coverage
from midicert.bench.exploring.findings import Tally, Timeline
from midicert.bench.exploring.generator import Generator
from midicert.bench.exploring.model import MAYBE, NO, YES, Model
from midicert.bench.exploring.repertoire import Repertoire
from midicert.bench.exploring.shrinking import shrink
from midicert.bench.exploring.symptoms import Aspect, Symptom
from midicert.midi import messages as midi
from midicert.record.transcript import Line
from tests.support.in_process import emulated

ON, OFF = "90 3C 64", "80 3C 40"
HOLD, LIFT, CATCH, FREE = "B0 40 7F", "B0 40 00", "B0 42 7F", "B0 42 00"


@cache
def repertoire(device="gm2"):
    with emulated(device) as rehearsal:
        rehearsal.bench.warm_up()
        return Repertoire(rehearsal.bench)


def lines_of(*messages):
    return [Line(0, "sent", bytes.fromhex(each)) for each in messages]


def after(*messages, device="gm2"):
    return Model(repertoire(device), lines_of(*messages))


@pytest.mark.parametrize(
    ("messages", "sounding"),
    [
        ([ON], YES),
        ([ON, OFF], NO),
        ([ON, "90 3C 00"], NO),
        ([ON, "81 3C 40"], YES),
        ([ON, ON, OFF], MAYBE),
        ([ON, ON, OFF, OFF], NO),
        ([ON, HOLD, OFF], YES),
        ([ON, "B0 40 3F", OFF], NO),
        ([ON, HOLD, OFF, LIFT], NO),
        ([ON, OFF, HOLD], MAYBE),
        ([HOLD, ON, OFF, ON, LIFT], YES),
        ([ON, CATCH, OFF], YES),
        ([CATCH, ON, OFF], NO),
        ([CATCH, ON, CATCH, OFF], NO),
        ([HOLD, ON, OFF, CATCH, LIFT], MAYBE),
        ([ON, CATCH, HOLD, OFF, FREE], YES),
        ([ON, "C0 49"], MAYBE),
        ([ON, "C0 49", OFF], NO),
        ([ON, "B0 7B 00"], NO),
        ([ON, HOLD, "B0 7B 00"], YES),
        ([ON, CATCH, "B0 7B 00"], MAYBE),
        ([ON, HOLD, "B0 78 00"], NO),
        ([ON, HOLD, OFF, "B0 79 00"], NO),
        ([ON, "B0 79 00"], YES),
        ([ON, "F0 7E 7F 09 03 F7"], MAYBE),
        ([ON, "B0 07 00", "B0 07 64"], MAYBE),
        ([ON, *(f"90 {key:02X} 64" for key in range(61, 77))], MAYBE),
    ],
)
def test_whether_a_note_sounds(messages, sounding):
    assert after(*messages).notes[1, 60].sounding == sounding


def test_with_no_polyphony_known_a_second_key_may_take_the_voice_or_be_refused():
    model = after(ON, "90 42 64", device="yamaha-p-60")
    assert [note.sounding for note in model.notes.values()] == [MAYBE, MAYBE]


def test_a_setting_is_kept_reset_or_in_doubt_as_the_device_file_says():
    part = after("B0 07 46", "B0 0B 5A", "D0 40", "B0 79 00").part(1)
    assert (part.values["volume"], part.values["expression"]) == (70, 127)
    assert part.doubted == {"channel-pressure"}
    assert "volume" in after("B0 07 46", "C0 49", device="gm1").part(1).doubted
    assert "volume" not in after("B0 07 46", "C0 49").part(1).doubted


def test_data_entry_follows_the_selection():
    selected = ["B0 65 00", "B0 64 00"]
    assert after(*selected, "B0 06 05").part(1).values["bend-range"] == 5
    assert after(*selected, "B0 79 00", "B0 06 05").part(1).values["bend-range"] == 2


def test_data_entry_for_a_parameter_that_is_not_listed_changes_nothing():
    model = after("B0 65 00", "B0 64 00", "B0 63 00", "B0 62 00", "B0 06 05")
    assert (model.is_defined, model.part(1).values["bend-range"]) == (True, 2)


def test_what_a_reset_has_made_neutral_is_not_sent_again_to_hide_its_return():
    assert list(after("B0 0B 5A", "B0 79 00", "C0 49", device="gm1").settling()) == []
    assert list(after("B0 0B 5A", "C0 49", device="gm1").settling()) == [bytes.fromhex("B0 0B 5A")]


def test_soft_drums_end_no_note_until_they_may_have_taken_its_voice():
    few, many = (after(ON, *["99 3C 01", "89 3C 40"] * count) for count in (3, 16))
    assert few.is_defined
    assert (few.notes[1, 60].sounding, many.notes[1, 60].sounding) == (YES, MAYBE)


@pytest.mark.parametrize(
    "messages",
    [["B0 65 00", "B0 06 05"], ["B0 55 01"], ["C0 05", ON], ["99 3C 64"], ["F0 41 10 42 12 F7"], ["FA"]],
)
def test_what_the_device_file_does_not_explain_is_undefined(messages):
    assert not after(*messages).is_defined


@pytest.mark.parametrize("device", ["gm2", "dexibell-vivo-p7"])
def test_every_phrase_is_defined_and_ends_with_no_note_sounding(device):
    generator = Generator(repertoire(device), 3)
    for turn in range(150):
        lines = generator.flood(90, 6) if turn % 30 == 0 else generator.phrase()
        model = Model(repertoire(device), (line for line in lines if line.data))
        for message in model.releasing():
            assert not midi.is_control(message, midi.ALL_NOTES_OFF, midi.ALL_SOUNDS_OFF)
            model.feed(message)
        assert model.is_defined
        generator.coverage.add(model.order)
        assert {note.sounding for note in model.notes.values()} <= {NO}
    assert 0.5 < generator.coverage.share(2) <= 1
    assert 0 < generator.coverage.share(3) < generator.coverage.share(2)


def test_a_seed_plays_the_same_and_another_does_not():
    first, again, other = (Generator(repertoire(), seed).phrase() for seed in (1, 1, 2))
    assert first == again != other


def test_steering_keeps_a_recipes_kinds_off_one_channel_and_then_out_of_one_phrase():
    generator, recipe = Generator(repertoire(), 1), after("B0 0A 14", CATCH)

    def most_met(group_of):
        met = Counter(
            (turn, group)
            for turn in range(12)
            for group, _ in {
                (group_of(line.data), line.data[1])
                for line in generator.phrase()
                if line.data and midi.is_control(line.data, 10, 66) and line.data[2]
            }
        )
        return max(met.values())

    assert most_met(midi.channel_of) == 2
    assert generator.steer_round(recipe, has_recurred=False)
    assert (most_met(midi.channel_of), most_met(bool)) == (1, 2)
    assert generator.steer_round(recipe, has_recurred=True)
    assert most_met(bool) == 1
    assert not generator.steer_round(recipe, has_recurred=True)


def test_coverage_is_of_messages_that_were_neighbours():
    coverage = Coverage(["note-on", "repeat", "note-off", "selection", "bend-range"], ["bend-range"])
    model = after(ON, ON, "B0 65 00", "B0 64 00", "B0 06 05")
    model.pause()
    model.feed(bytes.fromhex(OFF))
    coverage.add(model.order)
    assert coverage.kinds == {"note-on", "note-off", "selection", "data-entry"}
    assert (coverage.share(2), coverage.share(3)) == (4 / 16, 3 / 64)


@given(st.integers(0, 1000), st.data())
@settings(max_examples=25, derandomize=True, deadline=None)
def test_shrinking_leaves_just_what_is_needed_in_a_few_dozen_trials(seed, data):
    lines = [line for line in Generator(repertoire(), seed).phrase() if line.data]
    lines = [line._replace(text=str(number)) for number, line in enumerate(lines)]
    needed = data.draw(st.sets(st.sampled_from([line.text for line in lines]), min_size=1, max_size=3))
    trials = set()

    def fails(candidate):
        trials.add(tuple(candidate))
        return needed <= {line.text for line in candidate}

    shortest = shrink(lines, fails)
    assert {line.text for line in shortest} == needed
    assert {line.ms for line in shortest} == {0}
    assert len(trials) < 80


def test_shrinking_keeps_a_pause_that_matters():
    lines = [
        line._replace(ms=ms) for line, ms in zip(lines_of(HOLD, ON, LIFT, OFF), (0, 9, 30, 2530), strict=True)
    ]

    def fails(candidate):
        times = {line.data[0]: line.ms for line in candidate}
        return times.get(0x80, 0) - times.get(0x90, 1e9) > 2000

    assert [(line.ms, line.data[0]) for line in shrink(lines, fails)] == [(0, 0x90), (2500, 0x80)]


def test_readings_that_are_dismissed_too_often_are_no_pass():
    tally, symptom = Tally(), Symptom(Aspect.SETTINGS, "audio", "0 cents", "40 cents")
    tally.sequences = 60
    tally.dismiss(symptom)
    assert tally.doubt(Aspect.SETTINGS) is None
    tally.dismiss(symptom)
    assert "40 cents" in tally.doubt(Aspect.SETTINGS)
    assert tally.doubt(Aspect.ENDS) is None


def test_a_timeline_keeps_its_size_and_its_sum_however_long_the_run():
    timeline = Timeline("Losses", "notes", is_sum=True)
    for second in range(0, 360_000, 20):
        timeline.add(second, second % 6000 == 0)
    assert len(timeline.series.points) <= 240
    assert sum(count for _, count in timeline.series.points) == 60


@pytest.mark.parametrize(
    ("messages", "is_exposed"),
    [([ON, OFF], True), ([ON, OFF, ON, OFF], True), ([ON, ON, OFF, OFF], False), ([ON, OFF, "C0 49"], False)],
)
def test_a_note_off_is_not_counted_where_another_message_may_do_its_work(messages, is_exposed):
    assert after(*messages).notes[1, 60].is_exposed == is_exposed
