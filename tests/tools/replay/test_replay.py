import json
import os
import re
import select
import sys
import threading

import pytest

from midicert.record.clip import Clip
from midicert.record.transcript import Line
from midicert.report.stimulus import encode_stimulus
from midicert.rig.config import load_rig
from midicert.rig.lock import RigLock
from midicert.rig.panel import Action
from midicert.tools.replay.player import action_in
from tests.report.commands import command
from tests.support.command import run

FAULTS = {
    "note-off-ignored": "rx.note-off.*",
    "reception-error-ignored": "rx.reception-error.ends-notes",
    "running-status-unknown": "stream.running-status.*",
    "tx-program-change-from-one": "tx.program-change.voice",
    "thru-mangles-six-bytes": "echo.sysex.*",
}


def stimulus_of_failure(folder, fault):
    done = run(folder, "yamaha-p-60", "--level", "quick", "--fault", fault, only=[FAULTS[fault]])
    assert done.exit_code == 1, done.output
    failure = next(check for check in done.checks.values() if check["verdict"] == "fail")
    return done.folder / failure["evidence"]["stimulus"]


def replayed(*arguments):
    code, said = command("replay", *arguments)
    assert code == 0, said
    return said


def song(folder, *lines):
    suffix, content = encode_stimulus(list(lines))
    (path := folder / f"song{suffix}").write_bytes(content)
    return path


def sent(ms, text):
    return Line(ms, "sent", bytes.fromhex(text))


@pytest.mark.parametrize("fault", ["note-off-ignored", "reception-error-ignored"])
def test_a_stuck_note_sticks_again_but_not_on_a_sound_instrument(tmp_path, fault):
    stimulus = stimulus_of_failure(tmp_path, fault)
    assert re.search(r"heard at the end: -\d+\.\d dBFS", replayed(stimulus, "--fault", fault))
    assert "heard at the end: silence" in replayed(stimulus)


def test_raw_bytes_reproduce_a_parser_fault(tmp_path):
    fault = "running-status-unknown"
    stimulus = stimulus_of_failure(tmp_path, fault)
    assert stimulus.suffix == ".bin"
    faulty, sound = (re.findall("heard .*", replayed(stimulus, *more)) for more in (["--fault", fault], []))
    assert len(faulty) == len(sound)
    assert faulty != sound


@pytest.mark.parametrize("fault", ["tx-program-change-from-one", "thru-mangles-six-bytes"])
def test_the_same_wrong_midi_comes_back(tmp_path, fault):
    stimulus = stimulus_of_failure(tmp_path, fault)
    assert "The same MIDI came back" in replayed(stimulus, "--fault", fault)
    assert "What came back differs" in replayed(stimulus)


def test_what_is_heard_is_described_and_recorded(tmp_path):
    stimulus = song(tmp_path, sent(0, "E0 7F 7F B0 0A 7F"), sent(10, "90 45 64"), sent(400, "80 45 40"))
    said = replayed(stimulus, "--device", "gm1", "--record", tmp_path / "heard.wav")
    assert re.search(r"heard after note 69: \S+ dBFS, \+100 % right, \+200 cents", said)
    left, right = abs(Clip.from_wav((tmp_path / "heard.wav").read_bytes()).samples).max(axis=0)
    assert right > 0.01 > left


def test_what_the_rig_cannot_repeat_is_said(tmp_path):
    stimulus = song(tmp_path, Line(0, "note", b"", "power cycle"), sent(5, "90 45 64"))
    assert "This rig could not repeat: power cycle" in replayed(stimulus, "--rig", "loopback")


def test_hooks_run_and_a_panel_sysex_goes_once(tmp_path):
    hooks = {name: [sys.executable, "-c", f"open('log', 'a').write('{name} ')"] for name in ("flash", "stop")}
    rig = tmp_path / "rig.toml"
    rig.write_text(
        '[midi]\ntransport = "loopback"\n[panel.sysex]\nchannel = "F0 7D {value} F7"\n[hooks]\n'
        f"flash = {json.dumps([*hooks['flash'], '{firmware}'])}\nstop = {json.dumps(hooks['stop'])}\n"
    )
    stimulus = song(tmp_path, Line(0, "note", b"", "panel: channel 2"), sent(0, "F0 7D 02 F7"))
    said = replayed(stimulus, "--rig", rig, "--firmware", stimulus)
    assert len(re.findall("sent +F0 7D 02 F7", said)) == 1
    assert (tmp_path / "log").read_text() == "flash stop "


def test_a_rig_that_a_run_holds_is_refused(tmp_path):
    rig = tmp_path / "rig.toml"
    rig.write_text(f'[midi]\ntransport = "rawmidi"\nport = "{tmp_path / "midi"}"\n')
    lock = RigLock(rig)
    lock.take(load_rig(rig).lock_keys)
    code, said = command("replay", song(tmp_path, sent(0, "90 45 64")), "--rig", rig)
    lock.release()
    assert (code, "in use by another run" in said) == (2, True)


@pytest.mark.parametrize(
    "action",
    [
        Action("press", "key", 60, 100),
        Action("release", "key", 60),
        Action("switch", "Zone 2", 1),
        Action("channel", value=16),
        Action("run", "start"),
        Action("run", "Transfer 2"),
    ],
    ids=str,
)
def test_a_panel_action_is_read_back_from_its_note(action):
    assert action_in(f"panel: {action}") == action


@pytest.mark.realtime
def test_a_real_port_gets_the_very_bytes_and_is_left_silent(tmp_path):
    ours, theirs = os.openpty()
    rig = tmp_path / "rig.toml"
    rig.write_text(f'[midi]\ntransport = "serial"\nport = "{os.ttyname(theirs)}"\nchannels = [1]\n')
    received, done = bytearray(), threading.Event()

    def listen():
        while (ready := select.select([ours], [], [], 0.1)[0]) or not done.is_set():
            received.extend(os.read(ours, 4096) if ready else b"")

    listener = threading.Thread(target=listen)
    listener.start()
    try:
        replayed(song(tmp_path, sent(0, "90 45 F8 64 46 64")), "--rig", rig)
    finally:
        done.set()
        listener.join()
        os.close(ours)
        os.close(theirs)
    _, stimulus, after = received.partition(bytes.fromhex("90 45 F8 64 46 64"))
    assert stimulus
    assert after.startswith(bytes.fromhex("80 45 40 80 46 40"))


@pytest.mark.parametrize(
    ("name", "content", "options", "words"),
    [
        ("absent.mid", None, [], "no such file"),
        ("notes.txt", b"90 45 64", [], "is not a stimulus"),
        ("cut.mid", b"MThd\0\0", [], "is not a whole MIDI file"),
        ("other.tsv", b"a\tb\n", [], "line 1"),
        ("empty.bin", b"", [], "holds nothing to send"),
        ("running.bin", bytes.fromhex("90 45 64 46 64"), ["--rig", "fluidsynth"], "would re-encode"),
        ("note.bin", b"\x90\x45\x64", ["--rig", "loopback", "--record", "heard.wav"], "no audio input"),
        ("note.bin", b"\x90\x45\x64", ["--record", "note.bin"], "exists"),
        ("note.bin", b"\x90\x45\x64", ["--device", "gm3"], "gm2"),
    ],
    ids=range(9),
)
def test_bad_input_is_refused(tmp_path, monkeypatch, name, content, options, words):
    monkeypatch.chdir(tmp_path)
    if content is not None:
        (tmp_path / name).write_bytes(content)
    code, said = command("replay", name, *options)
    assert code == 2
    assert words in said
