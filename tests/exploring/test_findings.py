"""Faults that need a history, as filters in front of a conforming instrument."""

import contextlib
from itertools import count, takewhile

import pytest

from midicert.bench.exploring.explorer import Explorer
from midicert.bench.exploring.model import Model
from midicert.bench.exploring.performer import Performer
from midicert.bench.exploring.questions import Questions
from midicert.bench.exploring.reach import CHORD, RUN
from midicert.bench.exploring.recipes import Recipe, Step
from midicert.bench.exploring.symptoms import Aspect
from midicert.device.encoding import select_voice
from midicert.midi import messages as midi
from midicert.record.transcript import Line
from tests.support.in_process import emulated
from tests.support.zoo.adapter import opened
from tests.support.zoo.specimens import specimen

ORGAN, PIANO = specimen(16), specimen(0)


@contextlib.contextmanager
def behind(spoil, subject=ORGAN):
    """`spoil(message, earlier)` gives the messages that reach the instrument."""
    with opened(subject) as zoo:
        transport, earlier = zoo.rig.link.transport, []
        write = transport.write

        def filtered(data):
            for message in spoil(data, earlier):
                write(message)
            earlier.append(data)

        cycle = transport.power_cycle
        transport.power_cycle = lambda: (earlier.clear(), cycle())
        transport.is_stream, transport.write = False, filtered
        yield Explorer(zoo.bench, 1)


def recipe(*messages):
    return Recipe(steps=tuple(Step(send=each) for each in messages))


def test_a_note_off_that_is_lost_after_a_bend_shrinks_to_three_messages_and_is_steered_round():
    def spoil(message, earlier):
        return [] if midi.is_note_end(message) and midi.kind_of(earlier[-1]) == midi.BEND else [message]

    with behind(spoil) as explorer:
        explorer.explore(120)
    [finding] = explorer.failures
    assert [message[0] >> 4 for message in finding.sequence] in ([9, 14, 8], [9, 14, 9])
    assert (finding.repeats, finding.symptom.aspect) == (True, Aspect.ENDS)
    assert finding.seconds < explorer.seconds - 10


def test_a_rare_loss_is_a_failure_though_it_does_not_repeat():
    offs = count()

    def spoil(message, _):
        return [] if midi.is_note_end(message) and next(offs) == 450 else [message]

    with behind(spoil) as explorer:
        explorer.explore(60, until_first=True)
    [finding] = explorer.failures
    assert (finding.repeats, finding.sightings) == (False, 1)
    assert len(finding.trial.clip.samples)


@pytest.mark.parametrize(
    ("messages", "instead", "found"),
    [
        (["90 45 64", "B0 0A 14"], "80 45 40", (Aspect.SOUNDS, "held")),
        (["90 45 64", "90 4B 64", "80 4B 40"], "F8", (Aspect.ENDS, "held")),
        (["B0 07 46"], "B0 07 7F", (Aspect.SETTINGS, "level")),
        (["B0 0A 14"], "B0 0A 6C", (Aspect.SETTINGS, "position")),
        (["E0 00 60"], "E0 00 00", (Aspect.SETTINGS, "pitch")),
    ],
)
def test_each_checkpoint_tells_a_spoilt_sequence_from_a_whole_one(messages, instead, found):
    def spoil(message, earlier):
        is_due = is_spoilt and earlier[-1:] == [midi.CLOCK] and message == bytes.fromhex(messages[-1])
        return [bytes.fromhex(instead) if is_due else message]

    played, is_spoilt = recipe(*messages[:-1], "F8", messages[-1]), False
    with behind(spoil) as explorer:
        explorer.examine(played)
        assert (explorer.findings, found in explorer.tally.seen) == ([], True)
        is_spoilt = True
        explorer.examine(played)
    assert [(each.symptom.aspect, each.symptom.detail) for each in explorer.failures] == [found]


def test_what_only_a_power_cycle_undoes_is_shrunk_with_power_cycles():
    def spoil(message, earlier):
        is_deaf = any(midi.is_control(each, 10) and each[2] == 108 for each in earlier)
        return [] if is_deaf and midi.is_note_start(message) else [message]

    with behind(spoil) as explorer:
        explorer.explore(200, until_first=True)
    [finding] = explorer.failures
    assert [message[1:] for message in finding.sequence[:-1]] == [bytes([10, 108])]
    assert finding.notes == ["Only a power cycle undoes it."]


@pytest.mark.parametrize(
    ("change", "found"),
    [
        (lambda key, velocity: (key + 3, velocity), (Aspect.SETTINGS, "pitch")),
        (lambda key, velocity: (key, (velocity + 1) // 2), (Aspect.SETTINGS, "level")),
        (lambda key, velocity: (key, velocity * (key % 3 != 1)), (Aspect.SOUNDS, "held")),
    ],
    ids=["sharp", "soft", "dead-keys"],
)
def test_a_fault_that_comes_late_and_stays_is_not_excused_by_its_own_control(change, found):
    def spoil(message, _):
        is_due = explorer.tally.sequences > 2 and midi.kind_of(message) in (midi.NOTE_ON, midi.NOTE_OFF)
        return [bytes([message[0], *change(*message[1:])]) if is_due else message]

    with behind(spoil) as explorer:
        explorer.explore(120, until_first=True)
    assert [(each.symptom.aspect, each.symptom.detail) for each in explorer.failures] == [found]


@pytest.mark.parametrize("setting", ["B0 0A 6C", "F0 7F 7F 04 01 00 60 F7"], ids=["pan", "master-volume"])
def test_a_part_with_a_level_of_its_own_does_not_spoil_the_next_channels_probe(setting):
    def spoil(message, _):
        return [bytes([*message[:2], message[2] // 2]) if message[0] == 0x91 else message]

    with behind(spoil) as explorer:
        explorer.examine(recipe("E1 00 40", "E0 00 40", setting))
    assert explorer.findings == []


def test_a_unison_that_cancels_is_no_missing_note():
    with emulated("gm1") as rehearsal:
        explorer = Explorer(rehearsal.bench)
        # One message takes about half of this key's period on the wire.
        explorer.examine(recipe("90 47 64", "91 47 64"))
    assert explorer.findings == []


def test_polyphony_is_measured_on_a_voice_with_many_partials():
    with opened(specimen(0)) as zoo:
        assert Performer(zoo.bench).repertoire.voices > 2


def test_an_echo_that_loses_clocks_is_not_whole():
    with emulated("yamaha-p-60") as rehearsal:
        read = rehearsal.transport.read
        rehearsal.transport.read = lambda: [each for each in read() if each.data != midi.CLOCK]
        explorer = Explorer(rehearsal.bench)
        explorer.examine(recipe("F8"))
    assert [each.symptom.aspect for each in explorer.failures] == [Aspect.ECHO]


def test_time_code_of_the_instruments_own_is_no_fault_of_its_echo():
    with emulated("yamaha-p-60") as rehearsal:
        link = rehearsal.bench.link
        link.send(midi.note_off(1, 60))
        # Past the link, so that what comes back is not known for an echo.
        rehearsal.transport.write(bytes.fromhex("F1 10"))
        link.sleep(0.1)
        link.poll()
        assert [each.is_echo for each in link.arrivals if each.data[0] == 0xF1] == [False]
        Questions(rehearsal.bench).expect_echo()


def test_notes_that_come_to_be_late_are_a_failure_of_latency_alone():
    with emulated("gm1") as rehearsal:
        explorer = Explorer(rehearsal.bench, 1)
        synth = rehearsal.transport.synth
        sound = synth.sound

        def delay():
            synth.sound = lambda start, end: sound(start - 4000, end - 4000)

        explorer.on_trial = delay
        explorer.explore(60, sequences=5, flood=10)
    assert [each.symptom.aspect for each in explorer.findings if each.is_sure] == [Aspect.LATENCY]


def test_floods_are_no_longer_than_a_hanging_note_would_outlast():
    def spoil(message, _):
        return (
            [message, midi.control(1, 123, 0), midi.control(2, 123, 0)]
            if midi.is_note_end(message)
            else [message]
        )

    with behind(spoil) as explorer:
        explorer.explore(30, sequences=0)
    assert explorer.reach.notes[CHORD] == 1


def test_note_offs_are_not_counted_where_chords_would_have_stolen_the_voice_that_hangs():
    def spoil(message, earlier):
        # The third key of a chord takes every other voice, once a dozen notes have been played.
        is_chord = all(map(midi.is_note_start, [*earlier[-2:], message]))
        since = takewhile(lambda each: midi.kind_of(each) in (midi.NOTE_ON, midi.NOTE_OFF), reversed(earlier))
        is_full = is_chord and sum(map(midi.is_note_start, since)) > 12
        return [*(midi.control(each, 123, 0) for each in midi.CHANNELS if is_full), message]

    with behind(spoil) as explorer:
        explorer.explore(30, sequences=0)
    assert explorer.reach.keys
    assert explorer.reach.notes[CHORD] <= 12


def test_a_control_on_two_channels_is_reset_once_and_keeps_both_voices():
    with emulated("gm1") as rehearsal:
        performer = Performer(rehearsal.bench)
        voice, sent = performer.repertoire.voice, rehearsal.bench.link.transcript
        played = [midi.general_midi(1), *select_voice(1, voice), *select_voice(2, voice)]
        model = Model(performer.repertoire, [Line(0, "sent", each) for each in played])
        start = len(sent)
        performer.hands.set_plainly(model, {each: model.part(each).values for each in (1, 2)})
        control = [line.data for line in sent[start:] if line.direction == "sent"]
    assert control[control.index(played[0]) :] == played


def test_a_key_that_rings_on_by_itself_leaves_no_claim_that_fading_notes_end():
    def spoil(message, _):
        return [] if midi.is_note_end(message) and message[1] == 62 else [message]

    with behind(spoil, PIANO) as explorer:
        explorer.explore(60)
    assert explorer.failures or 62 not in explorer.reach.keys


def test_a_form_of_note_off_that_is_ignored_is_no_key_that_rings_on():
    def spoil(message, _):
        return [] if midi.kind_of(message) == midi.NOTE_ON and not message[2] else [message]

    with behind(spoil, PIANO) as explorer:
        explorer.explore(60, until_first=True)
    assert [each.trial.model.special_kinds for each in explorer.failures] == [{"velocity-zero"}]


def test_a_parameter_that_is_left_selected_does_not_take_the_next_sequences_data_entry():
    with emulated("gm1") as rehearsal:
        performer = Performer(rehearsal.bench)
        performer.perform(recipe("B1 65 00", "B1 64 02").lines)
        assert performer.perform(recipe("E0 00 40", "B1 06 3C").lines).symptom is None


def test_a_control_that_clears_one_note_of_a_recipe_does_not_clear_the_next():
    def spoil(message, earlier):
        if midi.is_note_start(message) and message[1] == 63:
            # A key that is voiced otherwise.
            return [midi.note_on(1, 64, 100), midi.note_off(1, 64), midi.note_on(1, 63, 22)]
        return [midi.note_off(1, 73) if message == midi.CLOCK else message]

    with behind(spoil) as explorer:
        explorer.examine(recipe("90 47 64", "90 3F 64", "90 49 64", "F8"))
    assert [each.symptom.note for each in explorer.failures] == [(1, 73)]


def test_on_a_fading_voice_each_note_off_that_is_counted_would_be_missed():
    with opened(PIANO) as zoo:
        explorer = Explorer(zoo.bench, 1)
        explorer.explore(0)
        reach, performer = explorer.reach, explorer.performer
        assert 20 < len(reach.keys) < len(performer.repertoire.keys)
        for key in sorted(reach.keys)[::-2]:
            lines = explorer.generator.flood(reach.notes[RUN], RUN, key)
            trial = performer.perform(lines, lost=next(line for line in lines if midi.is_note_end(line.data)))
            assert trial.symptom, key
            performer.recover(trial)


def test_a_soft_note_that_nobody_played_and_that_hangs_is_a_failure():
    def spoil(message, _):
        return [midi.note_on(1, 60, 28) if message == midi.CLOCK else message]

    with behind(spoil) as explorer:
        explorer.examine(recipe("90 45 64", "F8", "80 45 40"))
    assert [(each.symptom.aspect, each.repeats) for each in explorer.failures] == [(Aspect.ENDS, True)]


def test_a_bend_range_need_not_act_on_a_wheel_that_is_already_bent():
    def spoil(message, _):
        if midi.is_control(message, midi.DATA_MSB) and midi.control(1, midi.RPN_LSB, 0) == selected[-1]:
            ranges.append(message)
            return []
        selected.extend([message] * midi.is_control(message, midi.RPN_LSB))
        if midi.kind_of(message) != midi.BEND or not ranges:
            return [message]
        return [*midi.select_parameter(1, 0, registered=True), ranges[-1], selected[-1], message]

    ranges, selected = [], [b""]
    with behind(spoil) as explorer:
        explorer.examine(recipe("B0 65 00", "B0 64 00", "B0 06 05", "E0 7F 7F", "B0 06 01"))
    assert (explorer.findings, (Aspect.SETTINGS, "pitch") in explorer.tally.seen) == ([], True)


def test_a_note_that_the_overtones_of_others_cancel_is_not_missing():
    with emulated("gm1") as rehearsal:
        explorer = Explorer(rehearsal.bench, 1)
        explorer.examine(recipe("96 3C 7F", "96 48 40", "96 30 40", "96 4B 40"))
    assert explorer.performer.senses.chords._cancelled
    assert (explorer.failures, (Aspect.ENDS, "") in explorer.tally.seen) == ([], True)


def test_octaves_that_are_cut_off_are_missed_though_each_could_hide_the_other():
    def spoil(message, earlier):
        return [midi.control(1, 120, 0) if message == midi.CLOCK else message]

    with behind(spoil) as explorer:
        explorer.examine(recipe("90 48 64", "90 3C 64", "F8"))
    assert [each.symptom.aspect for each in explorer.failures] == [Aspect.SOUNDS]
