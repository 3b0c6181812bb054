import contextlib
from types import SimpleNamespace

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from midicert.bench.plan import Plan
from midicert.device.loader import load_device
from midicert.emulator.in_process import emulation
from midicert.errors import RigError, UsageError
from midicert.midi import messages as midi
from midicert.rig.config import load_rig
from midicert.tools.importers.importing import write_device
from midicert.tools.learn import naming
from midicert.tools.learn.differences import differences
from midicert.tools.learn.knobs import parse_skip
from midicert.tools.learn.probe import find_probe
from midicert.tools.learn.search import Search, fewest
from midicert.tools.learn.survey import Programs
from midicert.tools.learn.writing import draft_of, read_manual
from tests.support.in_process import emulated
from tests.support.unknown import learn_random, learning, random_instrument


def instrument(folder, **claims):
    rx = {name: {"source": "1"} | keys for name, keys in ({"note-on": {}, "note-off": {}} | claims).items()}
    (path := folder / "true.toml").write_text(tomli_w.dumps({"channels": [3], "rx": rx}))
    return emulation(load_device(path), load_rig("emulator"))


def test_a_random_instrument_is_found_whole_and_its_file_passes_on_it(tmp_path):
    score = learn_random(1, tmp_path)
    assert (score.missed, score.invented) == (set(), set())
    assert ("cc-90", "sustain", False) in score.found
    truth = emulation(load_device(tmp_path / "true-1.toml"), load_rig("lifelike"))
    with emulated(str(tmp_path / "learnt-1.toml"), rig="lifelike") as rehearsal:
        # In place of the one that was built from the learnt file.
        other = truth(rehearsal.rig.clock)
        rehearsal.transport.instrument, rehearsal.transport.synth = other.instrument, other.synth
        assert {check.verdict for check in rehearsal.checks("rx.*.effect", "rx.*.threshold")} == {"pass"}


@pytest.mark.parametrize(
    ("seed", "fact"),
    [
        (3073, ("cc-59", "sustain", False)),
        (3217, ("channels", (10, 11))),
    ],
    ids=["pedal beside a long release", "melody on channel 10"],
)
def test_what_is_easily_mistaken_is_found(tmp_path, seed, fact):
    score = learn_random(seed, tmp_path)
    assert (fact in score.found, score.invented) == (True, set())


@pytest.mark.parametrize(
    ("changes", "effect"),
    [
        ({"position": 39}, "timbre"),
        ({"position": 39, "release": 3}, "timbre"),
        ({"position": 170}, "position"),
    ],
)
def test_a_drawbar_that_shifts_the_image_is_no_pan_and_no_reverb(monkeypatch, changes, effect):
    monkeypatch.setattr(naming, "_touches_held_note", lambda *_: True)
    plays = [SimpleNamespace(sound=SimpleNamespace(colour=np.zeros(4)))]
    assert next(naming._effects(changes | {"timbre": 30}, plays, plays)) == (effect, False)


def test_it_sends_nothing_that_is_skipped_and_only_universal_requests(tmp_path):
    simulation = instrument(tmp_path, glow={"controller": 21, "effect": "brightness"}, hold={})
    skipped, sent = parse_skip(["20-22,64,120", "program-change"]), []
    with learning(simulation, "emulator", skipped=skipped) as learner:
        transport = learner.lab.link.transport
        transport.write = lambda data, write=transport.write: (sent.append(data), write(data))
        learner.learn()
    numbers = {each[1] for each in sent if midi.kind_of(each) == midi.CONTROL}
    assert numbers == {*range(120), 121, 123} - {20, 21, 22, 64}
    assert {each for each in sent if each[0] == 0xF0} == {midi.identity_request(), midi.general_midi(1)}
    assert midi.PROGRAM not in map(midi.kind_of, sent)
    # It does nothing else, so nothing else may be claimed.
    assert {*learner.lab.claims} == {"note-on", "note-off"}


def test_a_pair_that_is_silent_apart_is_found_and_all_is_put_back(tmp_path):
    glide = {"effect": "glide", "default": 0}
    claims = {"portamento": glide, "portamento-time": glide, "program-change": {"range": [0, 7]}}
    simulation = instrument(tmp_path, gain={"controller": 40, "effect": "level", "default": 48}, **claims)
    with learning(simulation, "emulator") as learner:
        part = learner.lab.link.transport.instrument.state.channels[3]
        learner.lab.link.send(midi.program(3, 5))
        before = dict(part.values)
        learner.learn()
    assert {"cc-5", "cc-65", "cc-40"} <= {*learner.lab.claims}
    assert (part.values, part.voice[2], learner.lesson.warnings) == (before, 5, [])


def test_a_level_that_stops_rising_where_it_rests_keeps_that_default(tmp_path):
    simulation = instrument(tmp_path, gain={"controller": 71, "effect": "level", "default": 64})
    with learning(simulation, "emulator", skipped=parse_skip(["0-70,72-119,program-change"])) as learner:
        emulator = learner.lab.link.transport.instrument
        usual = emulator.tone_of

        def tone_of(note):
            made = usual(note)
            made.amplitude = 0.01 + min(emulator.state.channels[3].values["gain"], 64) / 2000
            return made

        emulator.tone_of = tone_of
        learner.learn()
    keys = learner.lab.claims["cc-71"].keys
    assert (keys.get("effect"), keys["default"]) == ("level", 64)


def learn_programs(folder, gain_after, manual=None):
    """The device and lesson where all notes have a gain that depends on the programs played so far."""
    simulation = instrument(folder, **{"program-change": {"range": [0, 7]}})
    with learning(simulation, "emulator", skipped=parse_skip(["0-119,gm-on"])) as learner:
        emulator = learner.lab.link.transport.instrument
        usual, played = emulator.tone_of, []

        def tone_of(note):
            if note.voice[2] not in played[-1:]:
                played.append(note.voice[2])
            made = usual(note)
            made.amplitude *= gain_after(played)
            return made

        emulator.tone_of = tone_of
        lesson = learner.learn()
    write_device(draft_of(learner.lab, lesson, manual, "learnt"), folder / "learnt.toml")
    return load_device(folder / "learnt.toml"), learner


def test_a_change_that_a_program_leaves_for_good_is_reported(tmp_path):
    learnt, learner = learn_programs(tmp_path, lambda played: 0.5 if 5 in played else 1)
    assert learnt.rx["program-change"].voices
    assert learner.lesson.warnings == [
        "A program has left a change that nothing undid. Load your patch again."
    ]
    assert differences(learner.lab, learner.lesson, load_device(tmp_path / "true.toml")) == {}


@pytest.mark.parametrize("has_manual", [False, True])
def test_programs_that_cannot_be_claimed_are_named_and_the_probe_is_still_selected(tmp_path, has_manual):
    (path := tmp_path / "manual.toml").write_text('channels = [3]\nrx.note-on.source = "1"')
    manual = read_manual(str(path), tmp_path / "learnt.toml") if has_manual else None
    learnt, learner = learn_programs(tmp_path, lambda played: 0.5 ** (len(played) // 2 % 3), manual)
    assert ("program-change" in learnt.rx, [*learner.lesson.unclaimed]) == (False, ["program-change"])
    assert Plan(learnt, load_rig("emulator"), "quick").voice.program == learner.lab.voice.program


def test_many_controllers_in_one_group_are_all_put_back(tmp_path):
    (path := tmp_path / "true.toml").write_text(tomli_w.dumps(random_instrument(2016)))
    with learning(emulation(load_device(path), load_rig("lifelike"))) as learner:
        find_probe(learner.lab, Programs(learner.lab))
        search, group = Search(learner.lab), [f"cc-{number}" for number in (8, 67, 102, 74, 116, 88)]
        assert {*search._among(group)} == {*group}
    assert (search.astray, learner.lab.rests["cc-88"]) == ([], 64)


def test_an_interruption_leaves_no_note_and_no_controller_moved(tmp_path):
    simulation = instrument(tmp_path, volume={}, latch={"controller": 3, "effect": "sustain"})
    with pytest.raises(KeyboardInterrupt), learning(simulation, "emulator") as learner:  # noqa: PT012
        transport = learner.lab.link.transport
        emulator, write = transport.instrument, transport.write

        def interrupt(data):
            write(data)
            if midi.is_note_start(data) and emulator.state.channels[3].values["latch"]:
                transport.write = write
                raise KeyboardInterrupt

        transport.write = interrupt
        learner.learn()
    assert (emulator.notes.sounding, emulator.state.channels[3].values) == ([], {"volume": 100, "latch": 0})


def test_a_silent_instrument_teaches_nothing(tmp_path):
    with learning(instrument(tmp_path, volume={"default": 0}), "emulator") as learner:
        with pytest.raises(RigError, match="No note was heard on any channel"):
            learner.learn()
        assert not learner.lab.claims


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.text("0123456789-, gmon٣", max_size=8))
def test_any_list_to_skip_is_read_or_refused_in_words(text):
    with contextlib.suppress(UsageError):
        assert parse_skip([text]) <= {"gm-on", *(f"cc-{number}" for number in range(128))}


def test_a_showing_by_chance_is_soon_given_up():
    asked = []
    assert fewest(list(map(str, range(100))), asked.append) == []
    assert len(asked) < 10


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sets(st.sampled_from("abcdefghijk"), min_size=1, max_size=3))
def test_the_fewest_are_just_those_needed(needed):
    assert {*fewest(list("abcdefghijk"), lambda names: needed <= {*names})} == needed
