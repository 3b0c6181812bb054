import pytest

from midicert.bench.plan import Plan
from midicert.device.loader import load_device
from midicert.rig.config import RigConfig, load_rig
from midicert.tools.doctor.rehearsal import forecast_lines, rehearse
from tests.support.command import run
from tests.support.processes import emulating

DEVICE = """
extends = "midi1"
channels = [1, 2]
[rx.identity]
source = "1"
[tx.note-on]
source = "2"
[rx.own]
source = "3"
custom = true
"""
ONE_WAY = {"transport": "rtmidi", "to_instrument": "synth"}
AUDIO = {"backend": "jack", "inputs": ["left", "right"]}


@pytest.fixture
def device(tmp_path):
    (tmp_path / "device.toml").write_text(DEVICE)
    return tmp_path / "device.toml"


def forecast_for(device, note_seconds=None, **rig):
    return rehearse(Plan(load_device(device), RigConfig.model_validate(rig), "quick"), note_seconds)


def claims(checks):
    return {check.claim for check in checks}


def test_each_connection_shows_more(device):
    both_ways = ONE_WAY | {"from_instrument": "synth"}
    assert claims(forecast_for(device, midi=ONE_WAY).observable) == set()
    assert claims(forecast_for(device, midi=both_ways).observable) == {"rx.identity"}
    heard = forecast_for(device, midi=ONE_WAY, audio=AUDIO)
    assert claims(heard.unobserved) == {"rx.identity", "tx.note-on", "rx.own"}
    assert any(each.id.startswith("stream.") for each in heard.apart)
    text = "\n".join(forecast_lines(heard))
    assert "rx.note-on" in text.partition("unobserved")[0]
    assert "from_instrument" in text


def test_the_rig_files_commands_count_and_are_not_run(device, tmp_path):
    command = ["touch", str(tmp_path / "ran")]
    midi = ONE_WAY | {"from_instrument": "synth"}
    forecast = forecast_for(
        device, midi=midi, panel={"commands": {"*": command}}, hooks={"power_cycle": command}
    )
    assert "tx.note-on" in claims(forecast.observable)
    assert not (tmp_path / "ran").exists()


def test_a_voice_that_rings_makes_the_run_longer(device):
    brisk, ringing = (forecast_for(device, note, midi=ONE_WAY, audio=AUDIO) for note in (0.2, 1.2))
    assert ringing.seconds > brisk.seconds + len(brisk.observable)


@pytest.mark.realtime
def test_the_forecast_lists_what_a_real_run_observes(device, tmp_path):
    rig = tmp_path / "rig.toml"
    with emulating(device, rig, "--pty", "--no-thru"):
        done = run(tmp_path / "out", device, "--rig", rig, "--level", "quick")
    forecast = rehearse(Plan(load_device(device), load_rig(rig), "quick"))
    assert {check.id for check in forecast.unobserved} == done.ids("unobserved")
    assert {check.id for check in forecast.observable} == done.checks.keys() - done.ids("unobserved") != set()
