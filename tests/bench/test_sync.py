"""Clock, latency and dialogues, on instruments and benches that could mislead their checks."""

import numpy as np
import pytest

from midicert.bench.latency import Latency
from midicert.bench.midi_out.clock import Pulses
from midicert.errors import UsageError
from midicert.midi import messages as midi
from midicert.record.transcript import Line
from midicert.rig.config import AudioConfig
from midicert.tools.replay.player import Player
from tests.support.in_process import emulated
from tests.support.user_files import write

EXAMPLE = "example-groovebox"
# Any fault makes the instrument one that can be wrapped. This one is far from what is checked here.
WRAPPABLE = "key-pressure-bends"
SIXTEENTHS = "[rx.clock]\nstep = 6\n[tx.sequence]\nstep = 6"


def variant(tmp_path, text, *omit):
    return str(write(tmp_path / "variant.toml", f'extends = "{EXAMPLE}"\nomit = {list(omit)}\n{text}'))


@pytest.mark.parametrize(
    ("fault", "delay", "verdict"),
    [
        (WRAPPABLE, 0.08, "pass"),
        ("start-plays-at-once", 0.045, "fail"),
        ("start-one-clock-late", 0.01, "fail"),
    ],
)
def test_a_fixed_delay_is_told_from_a_wrong_first_clock(fault, delay, verdict):
    with emulated(EXAMPLE, fault) as rehearsal:
        own = rehearsal.transport.instrument
        own.wrap("sequencer.play", lambda play, *note: own.later(delay, lambda: play(*note[:2], own.now)))
        assert rehearsal.check("rx.start.first-clock").verdict == verdict


def test_a_start_that_does_not_rewind_fails_whatever_the_patterns_length(tmp_path):
    with emulated(variant(tmp_path, SIXTEENTHS), "start-does-not-rewind") as rehearsal:
        assert rehearsal.check("rx.start.rewinds").verdict == "fail"


def test_an_even_rhythm_cannot_show_by_ear_that_start_rewinds(tmp_path):
    with emulated(
        variant(tmp_path, "[rx.clock]\nstep = 6", "tx.sequence"), "start-does-not-rewind"
    ) as rehearsal:
        assert rehearsal.check("rx.start.rewinds").verdict == "inconclusive"


def test_a_sequencer_on_its_own_clock_does_not_pass_for_a_follower():
    with emulated(EXAMPLE, WRAPPABLE) as rehearsal:
        own = rehearsal.transport.instrument
        own.wrap("sequencer.obey", lambda obey, *how, is_leading: obey(*how, is_leading=True))
        assert rehearsal.check("rx.clock.drift").verdict == "fail"


def test_a_sparse_pattern_does_not_hide_an_ignored_stop():
    with emulated(EXAMPLE, "stop-ignored") as rehearsal:
        rehearsal.transport.instrument.sequencer.step = 96
        assert rehearsal.check("rx.stop.stops").verdict == "inconclusive"


def test_all_notes_off_will_do_at_stop():
    with emulated(EXAMPLE, "stop-leaves-note") as rehearsal:
        own = rehearsal.transport.instrument

        def follow(usual, message, now):
            usual(message, now)
            if message == midi.STOP:
                own.transmit([midi.control(1, 123, 0)], now)

        own.wrap("sequencer.follow", follow)
        assert rehearsal.check("rx.stop.stops").verdict == "pass"


def test_a_follower_has_time_to_find_a_song_position():
    with emulated(EXAMPLE, WRAPPABLE) as rehearsal:
        own = rehearsal.transport.instrument

        def follow(usual, message, now):
            if message[0] == midi.SONG_POSITION:
                own.later(0.3, lambda: usual(message, own.now))
            else:
                usual(message, now)

        own.wrap("sequencer.follow", follow)
        assert rehearsal.check("rx.song-position.continues").verdict == "pass"


@pytest.mark.parametrize(("is_deaf", "verdict"), [(True, "inconclusive"), (False, "pass")])
def test_a_load_counts_only_if_it_arrives(tmp_path, is_deaf, verdict):
    with emulated(variant(tmp_path, "", "rx.identity")) as rehearsal:
        if is_deaf:
            rehearsal.transport.instrument.handle = lambda *_: None
        assert rehearsal.check("tx.clock.under-load").verdict == verdict


def test_a_clock_is_not_known_to_run_while_stopped_if_nothing_stops():
    with emulated(EXAMPLE, "tx-stop-not-sent") as rehearsal:
        assert rehearsal.check("tx.clock.while-stopped").verdict == "inconclusive"


def test_a_key_that_tries_midi_out_is_not_the_sequencers(tmp_path):
    with emulated(variant(tmp_path, "", "tx.clock", "tx.active-sensing", "rx.identity")) as rehearsal:
        rehearsal.transport.instrument.sequencer.press = lambda *_: None
        assert rehearsal.check("tx.sequence.paired").verdict == "fail"


def test_either_end_of_the_worst_interval_may_be_mistimed():
    worst = Pulses([np.cumsum([20.0] * 50 + [23, 17])], error=0.5).worst
    assert (worst.low, worst.value, worst.high) == (2, 3, 4)


def test_an_overstated_share_hides_neither_latency_nor_jitter(monkeypatch):
    with emulated(EXAMPLE, "note-on-uneven") as rehearsal:
        audio = AudioConfig(backend="jack", inputs=("synth:left",), latency=1000)
        monkeypatch.setitem(vars(rehearsal.bench.plan.rig), "audio", audio)
        assert rehearsal.check("rx.note-on.latency").verdict == "inconclusive"
        assert rehearsal.check("rx.note-on.jitter").verdict == "fail"


def test_timing_ends_at_the_third_late_note():
    with emulated(EXAMPLE, "note-on-late", level="full") as rehearsal:
        check = rehearsal.judge_body(lambda: Latency(rehearsal.bench.part()).expect_at_most(20))
        assert check.verdict == "fail"
        assert sum(midi.is_note_start(each.data) for each in rehearsal.rig.link.transcript if each.data) < 10


@pytest.mark.parametrize(("within", "verdict"), [("", "pass"), ("within = 500", "fail")])
def test_a_long_reply_has_its_time_on_the_cable_unless_a_time_is_promised(tmp_path, within, verdict):
    text = f'[rx.long]\nsource = "1"\nsend = "F0 7D 30 F7"\nexpect = "F0 7D 31 ??*3000 F7"\n{within}'
    with emulated(variant(tmp_path, text)) as rehearsal:
        assert rehearsal.check("rx.long.reply").verdict == verdict


def test_a_reply_that_looks_like_our_echo_fails_nothing(tmp_path):
    steps = '[{ send = "F0 7D 3F F7" }, { expect = "F0 7D 3F F7" }]'
    with emulated(variant(tmp_path, f'[rx.shake]\nsource = "1"\nsteps = {steps}')) as rehearsal:
        rehearsal.transport.instrument.has_thru = False
        assert rehearsal.check("rx.shake.dialogue").verdict == "inconclusive"


def test_a_replay_writes_stored_memory_only_with_the_rigs_leave(monkeypatch):
    stimulus = [Line(0, "sent", bytes.fromhex("F0 7D 21 01 00 40 40 00 F7"), "")]
    with emulated(EXAMPLE) as rehearsal:
        assert stimulus[0].data in [line.data for line in Player(rehearsal.bench).play(stimulus).transcript]
        monkeypatch.setattr(type(rehearsal.bench.plan.rig), "may_store", False)
        sent = rehearsal.rig.link.bytes_sent
        with pytest.raises(UsageError, match=r"rx\.restore.*may_store"):
            Player(rehearsal.bench).play(stimulus)
        assert rehearsal.rig.link.bytes_sent == sent


def test_the_echo_of_clock_bytes_is_not_judged_beside_its_own_clock():
    with emulated(EXAMPLE) as rehearsal:
        check = rehearsal.check("echo.burst.wire-speed[pattern=mixed]")
    assert (check.verdict, "could not be judged" in " ".join(check.notes)) == ("pass", True)


def test_a_handshake_that_our_wait_for_an_echo_may_have_broken_fails_nothing(tmp_path):
    steps = '[{ send = "F0 7D 3F F7" }, { send = "F0 7D 3E F7", expect = "F0 7D 3F F7" }]'
    with emulated(
        variant(tmp_path, f'[rx.shake]\nsource = "1"\nsteps = {steps}'), "shake-wrong-reply"
    ) as rehearsal:
        rehearsal.transport.instrument.has_thru = False
        check = rehearsal.check("rx.shake.dialogue")
    assert (check.verdict, "timed out" in check.observed) == ("inconclusive", True)
