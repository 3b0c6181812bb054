import numpy as np
import pytest

from midicert.errors import RigError
from midicert.outcomes import OutOfScope, expect
from midicert.run.output.describe import describe_rig
from tests.support.in_process import emulated


def judged(takes):
    """Each take holds or fails: `P` or `F`.

    `x` is a failure with an xrun in it, and `H` a note that hangs.
    """
    with emulated("midi1") as rehearsal:
        script = iter(takes)

        def body():
            take, letter = rehearsal.bench.take, next(script)
            rehearsal.rig.recorder.xruns += letter in "xH"
            take.saw("audio", "something", for_seconds=1.4 * (letter == "H"))
            take.is_beyond_doubt = letter == "H"
            expect(letter == "P", "this", "that")

        check = rehearsal.judge_body(body)
        assert next(script, None) is None
        return check, rehearsal.bench.waits.learnt


@pytest.mark.parametrize(
    ("takes", "verdict"),
    [
        ("P", "pass"),
        ("FF", "fail"),
        ("xF", "fail"),
        ("xxx", "fail"),
        ("FPF", "fail"),
        ("xPP", "pass"),
        ("xPF", "inconclusive"),
        ("FPPP", "inconclusive"),
        ("FPPFP", "inconclusive"),
        ("FPPFFF", "inconclusive"),
        ("HP", "fail"),
    ],
)
def test_a_failure_is_repeated_and_only_its_cause_excuses_it(takes, verdict):
    check, waits = judged(takes)
    assert (check.verdict, check.retakes) == (verdict, len(takes) - 1)
    assert bool(check.notes) == (len(takes) > 1)
    assert not any(waits.values())


def test_a_failure_that_only_haste_brings_teaches_a_longer_wait():
    check, waits = judged("FPPFFPFP")
    assert check.verdict == "pass"
    assert set(waits.values()) == {0.1}


@pytest.mark.parametrize(("body", "verdict"), [(lambda: None, "unobserved"), (lambda: 1 / 0, "error")])
def test_a_check_that_looks_at_nothing_or_breaks_does_not_pass(body, verdict):
    with emulated("midi1") as rehearsal:
        assert rehearsal.judge_body(body).verdict == verdict


def test_a_note_that_a_long_stall_may_have_hidden_is_neither_heard_nor_missed():
    with emulated("midi1") as rehearsal:
        rehearsal.bench.warm_up()
        rehearsal.transport.worst_stall = lambda _: 1.5
        check = rehearsal.judge_body(lambda: rehearsal.bench.part().await_note().starts())
    assert (check.verdict, check.retakes) == ("inconclusive", 1)


def test_a_dropout_while_the_instrument_is_measured_fails_nothing():
    with emulated("midi1") as rehearsal:
        recorder = rehearsal.rig.recorder

        def drop_out(samples, start):
            is_lost = np.isin(np.arange(start, start + len(samples)) // 4000, [5])
            recorder.xruns += is_lost.any()
            return samples * ~is_lost[:, None]

        rehearsal.spoil_sound(drop_out)
        assert rehearsal.check("rx.note-on.repeated").verdict == "pass"
        assert recorder.xruns
        assert rehearsal.bench.ear.profile.is_steady


def test_a_failed_check_leaves_no_note_or_pedal_down():
    with emulated("gm1") as rehearsal:

        def body():
            rehearsal.bench.part(3).hold(down=True)
            rehearsal.bench.part(3).play()
            expect(False, "this", "that")

        assert rehearsal.judge_body(body).verdict == "fail"
        instrument = rehearsal.transport.instrument
        assert not instrument.notes.sounding
        assert not instrument.state.is_down(3, "hold")


@pytest.mark.parametrize(
    ("later", "verdict"), [(OutOfScope("No."), "inconclusive"), (RigError("Gone."), "error")]
)
def test_a_retake_that_cannot_look_does_not_undo_a_failure(later, verdict):
    with emulated("midi1") as rehearsal:
        problems = iter([AssertionError(), later])

        def body():
            rehearsal.bench.take.saw("audio", "something")
            raise next(problems)

        assert rehearsal.judge_body(body).verdict == verdict


def test_a_stray_byte_is_not_lost_with_a_take_that_lacked_a_control():
    with emulated("midi1") as rehearsal:
        strays = [b"\xf7"]

        def body():
            if strays:
                rehearsal.transport.instrument.output.append((rehearsal.rig.clock.now(), strays.pop()))
            assert rehearsal.bench.part().play(55).is_sounding()

        assert "F7 outside" in rehearsal.judge_body(body).observed


def test_a_short_stall_does_not_excuse_a_note_that_died():
    with emulated("midi1") as rehearsal:
        rehearsal.bench.warm_up()
        rehearsal.transport.worst_stall, faults = lambda _: 0.06, [True]

        def body():
            note = rehearsal.bench.part().play()
            if faults and faults.pop():
                note.release()
            assert note.is_sounding()

        assert rehearsal.judge_body(body).verdict == "inconclusive"


def test_one_long_stall_while_the_instrument_is_measured_does_not_spoil_the_run():
    with emulated("midi1") as rehearsal:
        rehearsal.spoil_sound(lambda samples, start: samples * (rehearsal.rig.clock.now() > 4))
        rehearsal.transport.worst_stall = lambda since: 3.0 * (since < 4)
        assert rehearsal.check("rx.note-on.repeated").verdict == "pass"


def test_a_run_that_is_stopped_while_the_voice_is_measured_still_describes_its_rig(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("midicert.bench.profiling.voice.hear_control", interrupt)
    with emulated("midi1") as rehearsal:
        with pytest.raises(KeyboardInterrupt):
            rehearsal.bench.warm_up()
        assert describe_rig(rehearsal.bench).profile == {}
