import os
import signal
import subprocess

import pytest

from midicert.cli.main import main
from midicert.cli.monitor import Monitor
from tests.support.processes import MIDICERT, running


def words(lines):
    return [" ".join(line.split()) for line in lines]


def test_messages_are_decoded_with_time_and_gap():
    view = Monitor(origin=10)
    assert words(view.received(10.5, bytes.fromhex("91 3C FE 40 3E"))) == [
        "0.5000 in FE Active Sensing",
        "0.5000 0.0 in 91 3C 40 Note On, channel 2, note 60, velocity 64",
    ]
    assert words(view.received(10.7, b"\x00")) == [
        "0.7000 200.0 in 91 3E 00 Note On, channel 2, note 62, velocity 0"
    ]


def test_nothing_is_dropped_without_a_word():
    view = Monitor(origin=0, hidden=["clock"])
    assert words([*view.received(1, bytes.fromhex("40 F8 F0 7D 01")), *view.finish(2)]) == [
        "1.0000 in 40 MALFORMED: data with no status",
        "2.0000 1000.0 in F0 7D 01 unfinished",
        "2 received in 2.0 s, 1 malformed, 1 hidden",
    ]


def monitor(capsys, *arguments):
    with pytest.raises(SystemExit) as stopped:
        main(["monitor", *arguments])
    return stopped.value.code, "".join(capsys.readouterr())


def test_a_request_and_its_reply(capsys):
    arguments = ["--rig", "emulator", "--seconds", "0.3", "--send", "F0 7E 7F 06 01 F7"]
    code, output = monitor(capsys, *arguments)
    assert code == 0
    assert "Identity Reply" in output
    assert "Active Sensing" in output
    assert "Active Sensing" not in monitor(capsys, *arguments, "--hide", "sensing")[1]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ([], "either --rig or --from"),
        (["--from", "x", "--send", "FE"], "needs --rig"),
        (["--rig", "loopback", "--send", "F0 01"], "not one whole MIDI message"),
        (["--rig", "loopback", "--send", "hello"], "not a byte"),
        (["--rig", "fluidsynth"], "from_instrument"),
    ],
)
def test_bad_usage(capsys, arguments, complaint):
    code, output = monitor(capsys, *arguments)
    assert code == 2
    assert complaint in output


@pytest.mark.realtime
def test_lines_come_live_from_a_real_port_until_ctrl_c(tmp_path):
    instrument, port = os.openpty()
    (tmp_path / "rig.toml").write_text(f'[midi]\ntransport = "serial"\nport = "{os.ttyname(port)}"\n')
    command = [*MIDICERT, "monitor", "--rig", tmp_path / "rig.toml"]
    try:
        with running(command, stdout=subprocess.PIPE, text=True) as process:
            assert "meaning" in process.stdout.readline()
            os.write(instrument, b"\xfe")
            assert "Active Sensing" in process.stdout.readline()
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0
            assert process.stdout.read().startswith("1 received")
    finally:
        os.close(instrument)
        os.close(port)
