import pytest

from midicert.outcomes import expect
from tests.support.in_process import emulated


def judged(takes):
    """Each take is whether it holds, and whether an xrun falls in it."""
    with emulated("midi1") as rehearsal:
        script = iter(takes)

        def body():
            holds, has_xrun = next(script)
            rehearsal.rig.recorder.xruns += has_xrun
            rehearsal.bench.take.saw("audio", "something")
            expect(holds, "this", "that")

        check = rehearsal.judge_body(body)
        assert next(script, None) is None
        return check


@pytest.mark.parametrize(
    ("takes", "verdict"),
    [
        ([(False, False)], "fail"),
        ([(False, True), (False, False)], "fail"),
        ([(False, True), (True, False), (False, False)], "fail"),
        ([(False, True), (True, False), (True, False)], "pass"),
        ([(False, True), (False, True), (True, False)], "inconclusive"),
        ([(False, True)] * 3, "fail"),
    ],
)
def test_only_a_disturbed_take_is_taken_again(takes, verdict):
    check = judged(takes)
    assert (check.verdict, check.retakes) == (verdict, len(takes) - 1)
    assert bool(check.notes) == (len(takes) > 1)


@pytest.mark.parametrize(("body", "verdict"), [(lambda: None, "unobserved"), (lambda: 1 / 0, "error")])
def test_a_check_that_looks_at_nothing_or_breaks_does_not_pass(body, verdict):
    with emulated("midi1") as rehearsal:
        assert rehearsal.judge_body(body).verdict == verdict


def test_a_note_that_a_long_stall_may_have_hidden_is_neither_heard_nor_missed():
    with emulated("midi1") as rehearsal:
        rehearsal.bench.warm_up()
        rehearsal.transport.worst_stall = lambda _: 0.5
        check = rehearsal.judge_body(lambda: rehearsal.bench.part().await_note().starts())
    assert (check.verdict, check.retakes) == ("inconclusive", 2)


def test_a_disturbed_calibration_is_taken_again():
    with emulated("midi1") as rehearsal:
        recorder, dropout = rehearsal.rig.recorder, range(8000, 16_000)

        def drop_out(samples, start):
            recorder.xruns += start in dropout
            return samples * (start not in dropout)

        rehearsal.spoil_sound(drop_out)
        assert rehearsal.check("rx.note-on.repeated").verdict == "pass"
        assert recorder.xruns
        assert min(level for _, level in rehearsal.bench.ear.calibration.held) > -1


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
