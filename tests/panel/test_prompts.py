"""The operator's prompts, on a pseudo-terminal."""

import contextlib
import os
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from midicert.bench.midi_out.transmitter import key_stroke
from midicert.bench.state.panel_settings import PanelSettings
from midicert.device.loader import load_device
from midicert.errors import RigError
from midicert.observe.notes import Struck
from midicert.observe.operator import Operator, OperatorNotes
from midicert.observe.take import Take
from midicert.outcomes import Inconclusive, Repeat, Unobserved
from midicert.rig import terminal as terminal_module
from midicert.rig.clock import VirtualClock
from midicert.rig.config import RigConfig
from midicert.rig.link import Link
from midicert.rig.panel import Action, Panel
from midicert.rig.terminal import Terminal
from midicert.rig.transports.simulated import LoopbackTransport
from tests.support.screen import Screen

pytestmark = pytest.mark.timeout(120)

END_OF_INPUT = "\x04"


@pytest.fixture
def bench(monkeypatch):
    """An operator's bench on the virtual clock. `start` runs a step that will wait for the operator."""
    monkeypatch.setattr(terminal_module, "_POLL_SECONDS", 0.0001)
    config = RigConfig.model_validate(
        {"midi": {"transport": "serial", "port": "unused"}, "panel": {"sysex": {"run": "F0 7D F7"}}}
    )
    clock, take = VirtualClock(), Take()
    link = Link(LoopbackTransport(clock), clock)
    with contextlib.closing(Screen()) as screen, ThreadPoolExecutor(1) as pool:
        terminal = Terminal(screen.descriptor, screen.descriptor)
        panel = Panel(config, link, terminal)
        yield SimpleNamespace(
            screen=screen,
            terminal=terminal,
            link=link,
            take=take,
            panel=panel,
            settings=PanelSettings(panel, load_device("roland-xv-88"), 1),
            operator=Operator(terminal, link, lambda: take),
            start=pool.submit,
        )
        # Frees a step that a failed test has left waiting.
        screen.type(END_OF_INPUT)


def answer(bench, keys):
    shown = bench.screen.expect("] ")
    bench.screen.type(keys)
    return shown


def test_steps_come_as_one_prompt_with_no_line_said_twice(bench):
    sweep = [Action("move", "hold", value, words="Move the pedal.") for value in (0, 64, 127)]
    step = bench.start(bench.panel.perform, bench.settings.switch("Continuous", on=False), *sweep)
    assert answer(bench, "\n").splitlines() == [
        "At the instrument:",
        '  1. Set "Continuous" (SYSTEM/CONTROL/HOLD PEDAL) to off.',
        "  2. Move the pedal.",
        "[Enter when done | r repeat, s skip, a skip all] ",
    ]
    step.result(30)


def test_a_machine_s_step_waits_for_the_operator_s_before_it(bench):
    step = bench.start(bench.panel.perform, *key_stroke(), Action("run", "Dump"))
    bench.screen.expect("] ")
    assert bench.link.bytes_sent == 0
    bench.screen.type("\n")
    step.result(30)
    assert bench.link.bytes_sent == 3


def test_a_prompt_goes_on_by_itself_once_the_hand_is_at_rest(bench):
    link, moves = bench.link, [0.1, 0.5, 0.9, 1.3]

    def has_arrived():
        if moves and link.clock.now() >= moves[0]:
            link.transport.write(b"\xb0\x07\x00")
            del moves[0]
        return link.arrivals

    bench.panel.perform(*key_stroke(), until=has_arrived)
    assert "Goes on by itself" in bench.screen.expect("got it\n")
    assert len(link.arrivals) == 4


def test_an_enter_typed_too_late_does_not_answer_the_next_prompt(bench):
    bench.screen.type("\n")
    bench.screen.expect("\n")
    step = bench.start(bench.panel.perform, *key_stroke())
    answer(bench, "s\n")
    with pytest.raises(Unobserved):
        step.result(30)


@pytest.mark.parametrize(
    ("keys", "raised"),
    [("s\n", Unobserved), (" Skip \n", Unobserved), ("r\n", Repeat), ("?\n", Inconclusive)],
)
def test_a_question_can_be_skipped_repeated_or_left_open(bench, keys, raised):
    step = bench.start(bench.operator.confirm, "Did it?")
    answer(bench, keys)
    with pytest.raises(raised):
        step.result(30)
    assert bench.take.observers == []
    assert bench.terminal.is_attended


def test_only_an_answer_answers_and_it_is_recorded(bench):
    step = bench.start(bench.operator.confirm, "Did it?")
    for keys in ("\n", "yn\n", "No\n"):
        answer(bench, keys)
    assert step.result(30) is False
    assert (bench.take.observers, bench.take.observed) == (["operator"], "Did it? The operator answered: no")


def test_a_note_that_faded_by_itself_has_not_ended(bench):
    notes = OperatorNotes(bench.operator, bench.link)
    step = bench.start(notes.is_sounding, Struck(1, 60), expected=False)
    answer(bench, "f\n")
    with pytest.raises(Inconclusive, match="faded"):
        step.result(30)


@pytest.mark.parametrize("keys", ["a\n", END_OF_INPUT])
def test_after_skip_all_or_the_end_of_input_nothing_more_is_asked(bench, keys):
    step = bench.start(bench.panel.perform, *key_stroke())
    answer(bench, keys)
    with pytest.raises(Unobserved):
        step.result(30)
    with pytest.raises(Unobserved, match="skipped every check"):
        bench.settings.perform(bench.settings.switch("Program", on=False))
    with pytest.raises(Unobserved, match="skipped every check"):
        bench.operator.confirm("Did it?")
    bench.settings.restore_switches()
    assert bench.screen.text.count("[") == 1


def test_the_operator_sets_up_once_and_is_not_asked_for_what_is_so(bench):
    settings = bench.settings
    step = bench.start(settings.perform, *settings.on_channel())
    shown = answer(bench, "\n")
    step.result(30)
    assert "transmit channel to 1" in shown
    assert shown.count('Set "') == 5
    assert settings.on_channel() == []
    step = bench.start(settings.perform, settings.switch("Program", on=True), *key_stroke())
    assert "Program" not in answer(bench, "\n")
    step.result(30)


def test_a_switch_that_may_be_off_must_be_put_back(bench):
    step = bench.start(bench.settings.perform, bench.settings.switch("Program", on=False))
    answer(bench, "a\n")
    with pytest.raises(Unobserved):
        step.result(30)
    step = bench.start(bench.settings.restore_switches)
    assert '"Program" (SYSTEM/MIDI/TRANSMIT MIDI) to on' in answer(bench, "s\n")
    answer(bench, END_OF_INPUT)
    with pytest.raises(RigError, match=r"closed before this was done.*Program"):
        step.result(30)


def test_a_run_that_is_ended_from_outside_waits_for_nobody(bench):
    step = bench.start(bench.panel.put_back, bench.settings.switch("Program", on=True))
    bench.screen.expect("] ")
    bench.terminal.hang_up()
    with pytest.raises(RigError, match="Program"):
        step.result(30)


def test_a_skipped_change_of_channel_leaves_the_channel_unknown(bench):
    for channel, keys in ((1, "\n"), (16, "s\n")):
        step = bench.start(bench.settings.perform, *bench.settings.on_channel(channel))
        answer(bench, keys)
        step.exception(30)
    assert [str(action) for action in bench.settings.on_channel()] == ["channel 1"]


@pytest.mark.parametrize("keys", ["\n", "s\n", "a\n"])
def test_only_a_repeat_keeps_a_failure_from_being_recorded(bench, keys):
    step = bench.start(bench.panel.offer_repeat, "a C", "a B")
    assert "observed: a B" in answer(bench, keys)
    assert step.exception(30) is None


def test_a_device_file_cannot_steer_the_terminal(bench):
    bench.terminal.tell("Set \x1b[2J\rthis.")
    bench.screen.expect("this.")
    assert rb"Set \x1b[2J\rthis." in bench.screen.raw


def test_there_is_no_operator_without_a_terminal(monkeypatch):
    monkeypatch.setattr(os, "isatty", lambda descriptor: descriptor == 1)
    assert Terminal.attached() is None
