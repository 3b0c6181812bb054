import numpy as np
import pytest

from midicert.errors import RigError, UsageError
from midicert.rig.audio.recorder import Recorder
from midicert.rig.config import load_rig
from midicert.rig.hooks import Hooks
from midicert.rig.ports import AudioPorts, PortCalls
from tests.run.bench import is_running


def rig_with(tmp_path, hooks, port="/dev/ttyUSB0"):
    (path := tmp_path / "rig.toml").write_text(
        f'[midi]\ntransport = "serial"\nport = "{port}"\n[hooks]\n{hooks}'
    )
    return load_rig(path)


@pytest.mark.parametrize(
    ("hooks", "words"),
    [
        ('flash = "dfu-util -D {firmware}"', "should be a list"),
        ('flash = { command = "make flash" }', "should be a list"),
        ("flash = []", "hooks.flash"),
        ('flash = ["dfu-util", "{firmwre}"]', "Did you mean '{firmware}'"),
        ('flash = { command = ["a"], timeout = 0 }', "timeout"),
        ('flash = { command = ["a"], background = true }', "background"),
        ('start = { command = ["a"], ready = "(" }', "regular expression"),
    ],
)
def test_a_bad_hook_is_refused(tmp_path, hooks, words):
    with pytest.raises(UsageError) as raised:
        rig_with(tmp_path, hooks)
    assert words in str(raised.value)


def test_arguments_are_kept_exactly(tmp_path):
    rig = rig_with(tmp_path, 'stop = ["Awk", " {print} ", "", "${firmwre}"]')
    assert rig.hooks.stop.command == ("Awk", " {print} ", "", "${firmwre}")


def test_a_port_placeholder_needs_a_hook_that_fills_it(tmp_path):
    with pytest.raises(UsageError, match="has no value"):
        rig_with(tmp_path, 'start = ["qemu"]', "{port}")


@pytest.mark.realtime
def test_a_background_hook_names_its_port_and_is_restarted_for_a_power_cycle(tmp_path):
    command = '["sh", "-c", "echo on $$,; sleep 600"]'
    start = f'start = {{ command = {command}, background = true, ready = "on (?P<port>[0-9]+)," }}'
    hooks = Hooks(rig_with(tmp_path, start, "{port}"))
    try:
        hooks.bring_up()
        first = hooks.port
        hooks.power_cycle()
        assert (is_running(first), is_running(hooks.port)) == (False, True)
    finally:
        hooks.stop()
    assert not is_running(hooks.port)


@pytest.mark.realtime
def test_a_background_hook_that_dies_is_quoted(tmp_path):
    start = 'start = { command = ["sh", "-c", "echo bad image; exit 3"], background = true, ready = "up" }'
    hooks = Hooks(rig_with(tmp_path, start))
    with pytest.raises(RigError, match=r"(?s)exit code 3.*bad image"):
        hooks.bring_up()
    hooks.stop()


@pytest.mark.realtime
def test_long_output_keeps_its_start_and_its_end(tmp_path):
    hooks = Hooks(rig_with(tmp_path, 'start = ["seq", "200000"]'))
    hooks.bring_up()
    output = hooks.runs[0].output
    assert (output[:4], output[-7:], len(output) < 70_000) == ("1\n2\n", "200000\n", True)


def test_audio_frames_go_on_counting_after_a_power_cycle():
    ports, (first, second) = AudioPorts(PortCalls()), (Recorder(100, 1), Recorder(100, 1))
    ports.open(lambda: first)
    first.append(np.ones((30, 1), np.float32))
    ports.close()
    with pytest.raises(RigError):
        ports.check()
    ports.open(lambda: second)
    second.append(np.full((10, 1), 2, np.float32))
    assert (ports.position(), ports.read(28, 33).ravel().tolist()) == (40, [2, 2, 2])
