"""The rows of the chart that the example claims: on instruments unlike it, and on benches that hinder."""

import contextlib

import pytest

from midicert.checks.modes import strangers
from midicert.device.loader import load_device
from midicert.midi import messages as midi
from midicert.observe.shape import BLOCK_SECONDS
from midicert.outcomes import OutOfScope
from midicert.rig.transports.base import Chunk
from tests.support import variants
from tests.support.in_process import emulated
from tests.support.user_files import write

EXAMPLE = "example-groovebox"
SYNC = ("rx.clock", "rx.start", "rx.stop", "rx.continue", "rx.song*", "tx.clock", "tx.s*", "tx.continue")
MORE = ("rx.edit-buffer", "rx.restore", "rx.tune-request", "rx.system-reset", "rx.data*", "rx.portamento*")


def variant(tmp_path, text, *omit):
    return str(write(tmp_path / "variant.toml", f'extends = "{EXAMPLE}"\nomit = {list(omit)}\n{text}'))


def verdicts(rehearsal, *patterns):
    return {check.id: str(check.verdict) for check in rehearsal.checks(*patterns)}


@pytest.mark.parametrize(
    ("fault", "check_id"),
    [
        ("real-time-sensing-spoils-sysex", "stream.real-time.leaves-sysex-whole[byte=active-sensing]"),
        ("key-pressure-bends", "rx.key-pressure.accepted"),
        ("note-on-late", "rx.note-on.latency"),
        ("mono-glide-hangs", "rx.mono.overlap"),
        ("tx-clock-slips", "tx.clock.worst"),
        ("tx-sequence-repeats", "tx.sequence.paired"),
        ("restore-stalls", "rx.restore.dialogue"),
    ],
)
def test_a_fault_seen_in_the_field_is_caught(fault, check_id):
    with emulated(EXAMPLE, fault) as rehearsal:
        assert rehearsal.check(check_id).verdict == "fail"


def test_a_follower_that_creeps_is_caught_only_by_the_long_run():
    with emulated(EXAMPLE, "clock-creeps", level="standard") as rehearsal:
        assert verdicts(rehearsal, "rx.clock.*") == {"rx.clock.tempo": "pass", "rx.clock.drift": "fail"}


@pytest.mark.parametrize("is_cable", [False, True], ids=["dead", "cable"])
def test_nothing_passes_with_no_instrument(is_cable):
    patterns = [f"{each}.*" for each in (*SYNC, *MORE, "rx.basic-channel", "rx.mo*", "rx.omni*", "rx.poly")]
    patterns += ["rx.legato.*", "rx.local*", "*.key-pressure.*", "rx.note-on.latency", "tx.*"]
    with emulated(EXAMPLE) as rehearsal:
        instrument = rehearsal.transport.instrument
        instrument.has_thru = is_cable
        instrument.handle = instrument.perform = instrument.transmit = lambda *_: None
        instrument.power_on(0)
        found = {key: each for key, each in verdicts(rehearsal, *patterns).items() if "echo." not in key}
    assert len(found) > 60
    assert set(found.values()) <= {"unobserved", "inconclusive"}


@pytest.mark.parametrize("mode", [1, 2, 4])
def test_an_instrument_is_judged_in_its_own_mode(tmp_path, mode):
    with emulated(variant(tmp_path, f"[rx.mode]\ndefault = {mode}")) as rehearsal:
        patterns = (
            "rx.mo*",
            "rx.omni*",
            "rx.poly.*",
            "rx.basic*",
            "rx.note-off.channel",
            "rx.volume.channel",
        )
        assert set(verdicts(rehearsal, *patterns).values()) == {"pass"}
        state = rehearsal.transport.instrument.state
        assert (state.is_omni, state.channels[1].is_mono) == (mode < 3, mode % 2 == 0)


@pytest.mark.parametrize("priority", ["low", "high"])
def test_each_priority_passes(tmp_path, priority):
    with emulated(variant(tmp_path, f'[rx.mono]\npriority = "{priority}"')) as rehearsal:
        assert set(verdicts(rehearsal, "rx.mono.*").values()) == {"pass"}


def test_an_altered_mode_message_need_only_end_notes(tmp_path):
    with emulated(variant(tmp_path, "[rx.omni-on]\naltered = true")) as rehearsal:
        assert verdicts(rehearsal, "rx.omni-on.*") == {"rx.omni-on.ends-notes": "pass"}


@pytest.mark.parametrize(
    ("text", "omit", "check_id"),
    [
        ("", ["rx.mono"], "rx.poly.effect"),
        ("[rx.omni-on]\naltered = true", [], "rx.omni-off.effect"),
        ("[rx.mode]\ndefault = 1", ["rx.omni-off"], "rx.basic-channel.default"),
        ("[rx.mode]\ndefault = 1\n[rx.omni-off]\naltered = true", [], "rx.basic-channel.default"),
    ],
)
def test_a_mode_that_cannot_be_left_neither_passes_nor_fails(tmp_path, text, omit, check_id):
    with emulated(variant(tmp_path, text, *omit)) as rehearsal, pytest.raises(OutOfScope):
        rehearsal.check(check_id)


def test_a_channel_that_is_set_aside_does_not_show_omni(tmp_path):
    text = '[rx.memory]\nsource = "1"\nchannel = 16\nprograms = [0, 3]'
    with emulated(variant(tmp_path, text)) as rehearsal:
        assert strangers(rehearsal.bench) == [*range(3, 16)]


def test_a_setting_that_a_voice_may_hide_fails_only_if_the_file_names_its_effect(tmp_path):
    names = ("attack-time", "release-time", "portamento", "portamento-time", "portamento-control")
    path = write(tmp_path / "plain.toml", "".join(f'[rx.{name}]\nsource = "1"\n' for name in names))
    with emulated(str(path), *(f"{name}-ignored" for name in names)) as rehearsal:
        found = verdicts(rehearsal, "rx.*")
        assert [each.name for each in rehearsal.bench.plan.standard_settings] == [*names[:3]]
    aspects = ("effect", "channel[channel=16]", "leaves-alone")
    assert found.keys() == {f"rx.{name}.{aspect}" for name in names for aspect in aspects}
    assert set(found.values()) == {"inconclusive", "unobserved"}


def test_portamento_control_is_not_left_waiting_for_a_note():
    with emulated(EXAMPLE) as rehearsal:
        assert rehearsal.check("rx.portamento-control.effect").verdict == "pass"
        rehearsal.bench.leave()
        rehearsal.bench.wait(0.1)
        assert rehearsal.transport.instrument.state.channels[1].glide_source is None


def test_a_release_too_long_to_time_does_not_fail(monkeypatch):
    monkeypatch.setattr("midicert.observe.shape.fall_seconds", lambda levels: len(levels) * BLOCK_SECONDS)
    with emulated(EXAMPLE) as rehearsal:
        found = verdicts(rehearsal, "rx.release-time.effect", "rx.note-off.velocity")
    assert [*found.values()] == ["inconclusive"] * 2


@pytest.mark.parametrize(("step", "verdict"), [(1, "pass"), (2, "fail")])
def test_data_increment_is_counted_on_an_nrpn(tmp_path, step, verdict):
    text = '[rx.gain]\nsource = "1"\nnrpn = [1, 2]\neffect = "position"\ndefault = 0'
    with emulated(variant(tmp_path, text, "rx.coarse-tuning")) as rehearsal:
        receiver = rehearsal.transport.instrument.receiver
        command = receiver.command
        receiver.command = lambda *message: [command(*message) for _ in range(step)]
        assert rehearsal.check("rx.data-increment.steps").verdict == verdict


def test_an_interrupted_run_leaves_no_mode_changed():
    def body():
        rehearsal.bench.send(*(midi.control(1, *each) for each in ((122, 0), (125, 0), (126, 1), (68, 127))))
        raise KeyboardInterrupt

    with emulated(EXAMPLE) as rehearsal:
        with pytest.raises(KeyboardInterrupt):
            rehearsal.judge_body(body)
        rehearsal.bench.leave()
        rehearsal.bench.wait(0.1)
        state = rehearsal.transport.instrument.state
        assert state.is_local
        assert not any([state.is_omni, state.channels[1].is_mono, state.channels[1].is_legato])


def test_a_check_that_breaks_off_leaves_no_mode_changed_and_nothing_playing():
    def body():
        rehearsal.bench.send(*(midi.control(1, number, 0) for number in (122, 125, 126)), midi.START)
        raise AssertionError

    with emulated(EXAMPLE) as rehearsal:
        rehearsal.judge_body(body)
        own = rehearsal.transport.instrument
        assert own.state.is_local
        assert not any([own.state.is_omni, own.state.channels[1].is_mono, own.sequencer.is_playing])


@pytest.mark.parametrize(
    ("fault", "failing"),
    [
        (None, set()),
        ("start-one-clock-late", {"rx.start.first-clock"}),
        ("song-position-ignored", {"rx.song-position.continues"}),
    ],
)
def test_a_follower_that_sends_no_notes_is_judged_by_ear(tmp_path, fault, failing):
    with emulated(variant(tmp_path, "", "tx.sequence"), *filter(None, [fault]), rig="lifelike") as rehearsal:
        checks = rehearsal.checks(*failing or ("rx.clock.*", "rx.st*", "rx.continue.*", "rx.song-position.*"))
    assert {check.observer for check in checks} == {"audio"}
    assert {check.id for check in checks if check.verdict != "pass"} == failing
    assert all(check.verdict == "fail" for check in checks if check.id in failing)


@contextlib.contextmanager
def stalling(*faults):
    """The host stops for 60 ms each second, and then reads all that came meanwhile."""
    with emulated(EXAMPLE, *faults) as rehearsal:
        transport, clock = rehearsal.transport, rehearsal.rig.clock
        read, sleep = transport.read, clock.sleep

        def held(chunk):
            return (
                Chunk(chunk.time // 1 + 0.06, chunk.time // 1, chunk.data) if chunk.time % 1 < 0.06 else chunk
            )

        def oversleep(seconds):
            sleep(seconds)
            sleep(0.06 - clock.now() % 1)

        transport.read, clock.sleep = lambda: [*map(held, read())], oversleep
        transport.worst_stall = lambda since: 0.06 * (since // 1 < clock.now() // 1)
        yield rehearsal


def test_a_stalling_host_fails_no_clock():
    with stalling() as rehearsal:
        found = verdicts(
            rehearsal, "tx.clock.*", "rx.clock.*", "rx.st*", "rx.continue.*", "rx.note-on.latency"
        )
    assert "fail" not in found.values()
    assert found["tx.clock.jitter"] == found["tx.clock.tempo"] == found["rx.clock.tempo"] == "pass"


def test_a_stalling_host_does_not_hide_a_wrong_tempo():
    with stalling("tx-clock-fast") as rehearsal:
        check = rehearsal.check("tx.clock.tempo")
    assert (check.verdict, check.measured.value) == ("fail", pytest.approx(122.45, abs=0.05))


def test_latency_is_measured():
    with emulated(EXAMPLE, rig="lifelike") as rehearsal:
        assert rehearsal.check("rx.note-on.latency").measured.value == pytest.approx(11, abs=1.5)


def test_stored_memory_is_written_only_with_the_rigs_leave(monkeypatch):
    with emulated(EXAMPLE) as rehearsal:
        monkeypatch.setattr(type(rehearsal.bench.plan.rig), "may_store", False)
        check = rehearsal.check("rx.restore.dialogue")
        assert (check.verdict, "may_store" in check.observed) == ("unobserved", True)
        assert not [line for line in rehearsal.rig.link.transcript if line.data[:2] == b"\xf0\x7d"]


def test_a_name_that_a_file_defines_keeps_its_meaning(tmp_path):
    text = "".join(
        f'[rx.{name}]\nsource = "1"\ncontroller = {number}\neffect = "brightness"\ndefault = 2\n'
        for number, name in enumerate(["mode", "legato", "clock", "start"], 20)
    )
    path = write(tmp_path / "own.toml", text)
    assert not load_device(path).is_omni
    with emulated(str(path)) as rehearsal:
        found = verdicts(rehearsal, "rx.*")
    assert {each.split(".")[2].partition("[")[0] for each in found} == {
        "effect",
        "channel",
        "leaves-alone",
        "default",
    }


@pytest.mark.parametrize(("mode", "verdict"), [(1, "inconclusive"), (3, "fail")])
def test_a_receiver_in_omni_on_may_ignore_all_notes_off(tmp_path, mode, verdict):
    text = f'extends = "midi1"\n[rx.mode]\nsource = "1"\ndefault = {mode}\n[rx.all-notes-off]\nsource = "1"\n'
    with emulated(str(write(tmp_path / "omni.toml", text)), "all-notes-off-ignored") as rehearsal:
        assert rehearsal.check("rx.all-notes-off.ends").verdict == verdict


def test_a_fading_voice_that_begins_again_under_the_legato_pedal_may_be_a_sample(tmp_path):
    def replayed(note, _, tone):
        began = struck_at.setdefault((note, note.key), rehearsal.bench.link.clock.now())
        tone.amplitude *= 10 ** (-(rehearsal.bench.link.clock.now() - began) / 2)

    struck_at = {}
    with emulated(variant(tmp_path, "", "rx.attack-time")) as rehearsal:
        variants.evolving(rehearsal, replayed)
        check = rehearsal.check("rx.legato.no-attack")
    assert (check.verdict, "replayed" in check.observed) == ("inconclusive", True)
