"""The panel, worked by the rig file's commands and SysEx."""

import json
import sys

import pytest

from midicert.bench.state.panel_settings import PanelSettings
from midicert.device.loader import load_device
from midicert.emulator.panel_input import PANEL_SYSEX, action_in
from midicert.errors import RigError
from midicert.outcomes import Unobserved
from midicert.rig.clock import VirtualClock
from midicert.rig.config import RigConfig
from midicert.rig.link import Link
from midicert.rig.panel import Action, Panel
from midicert.rig.transports.simulated import LoopbackTransport

LOG_ARGUMENTS = "import json, sys; print(json.dumps(sys.argv[1:]), file=open('log', 'a'))"


def python(code, *arguments):
    return [sys.executable, "-S", "-c", code, *arguments]


def panel_for(folder, **table):
    midi = {"transport": "serial", "port": "unused"}
    config = RigConfig.model_validate({"midi": midi, "panel": table, "path": folder / "bench.toml"})
    clock = VirtualClock()
    link = Link(LoopbackTransport(clock), clock)
    return Panel(config, link, None), link


def logged(folder):
    return [json.loads(line) for line in (folder / "log").read_text().splitlines()]


def sent(link):
    return [line.data for line in link.transcript if line.direction == "sent"]


def test_a_command_runs_beside_the_rig_file_and_gets_each_field_as_text(tmp_path):
    command = python(LOG_ARGUMENTS, "{verb}", "{target}", "{value}={msb},{lsb}", "{velocity}", "{other}")
    panel, _ = panel_for(tmp_path, commands={"*": command})
    target = "a b; $(echo c) {value}"
    panel.perform(Action("move", target, 8193, 5))
    assert logged(tmp_path) == [["move", target, "8193=64,1", "5", "{other}"]]


def test_the_most_exact_key_is_used_whichever_table_it_is_in(tmp_path):
    commands = {key: python(LOG_ARGUMENTS, key) for key in ("Switch  pg tx", "switch", "*")}
    panel, link = panel_for(tmp_path, commands=commands, sysex={"move pan": "F0 7D {value} F7"})
    panel.perform(
        Action("switch", "PG TX"), Action("switch", "Hold"), Action("channel"), Action("move", "pan")
    )
    assert logged(tmp_path) == [["Switch  pg tx"], ["switch"], ["*"]]
    assert sent(link) == [bytes.fromhex("F0 7D 00 F7")]


@pytest.mark.parametrize(
    ("command", "raised", "message"),
    [
        (python("print('no relay'); raise SystemExit(3)"), Unobserved, "cannot `channel 2`. no relay"),
        (python("raise SystemExit('jammed')"), RigError, "exited 1: jammed"),
        (["./absent"], RigError, "could not be started"),
    ],
)
def test_a_command_that_cannot_or_breaks_is_never_the_instrument_s_fault(command, raised, message, tmp_path):
    panel, _ = panel_for(tmp_path, commands={"channel": command})
    with pytest.raises(raised, match=message):
        panel.perform(Action("channel", value=2))


def test_a_command_that_hangs_is_stopped(tmp_path):
    panel, _ = panel_for(tmp_path, commands={"*": python("import time; time.sleep(60)")}, timeout=0.1)
    with pytest.raises(RigError, match=r"took over 0\.1 s"):
        panel.perform(Action("channel", value=2))


def test_sysex_takes_values_and_a_checksum(tmp_path):
    panel, link = panel_for(tmp_path, sysex={"move": "F0 7D ( 01 {msb} {lsb} ) {checksum} F7"})
    panel.perform(Action("move", "pitch-bend", 8193))
    assert sent(link) == [bytes.fromhex("F0 7D 01 40 01 3E F7")]


def test_a_value_too_wide_for_the_sysex_is_not_sent_as_another(tmp_path):
    panel, link = panel_for(tmp_path, sysex={"move": "F0 7D {value} F7"})
    with pytest.raises(Unobserved, match=r"\{msb\}"):
        panel.perform(Action("move", "pitch-bend", 8193))
    assert sent(link) == []


def test_sysex_can_spell_any_action(tmp_path):
    panel, link = panel_for(tmp_path, sysex={"*": PANEL_SYSEX})
    action = Action("switch", "Dämpfer, {left} \\", 1)
    panel.perform(action)
    assert [action_in(message) for message in sent(link)] == [action]


def test_with_no_terminal_a_group_that_cannot_be_finished_is_not_begun(tmp_path):
    panel, link = panel_for(tmp_path, sysex={"press": "F0 7D 01 F7"})
    with pytest.raises(Unobserved, match=r"release key.*Run in a terminal"):
        panel.perform(Action("press", "key", 60, 100), Action("release", "key", 60))
    assert sent(link) == []


def test_only_what_was_changed_is_put_back_and_only_once(tmp_path):
    panel, link = panel_for(tmp_path, sysex={"*": PANEL_SYSEX})
    settings = PanelSettings(panel, load_device("dexibell-vivo-p7"), 1)
    assert settings.on_channel() == []
    settings.perform(settings.switch("PG TX", on=False), *settings.on_channel(16))
    # A power cycle need not undo either.
    settings.forget()
    link.begin()
    for _ in range(2):
        settings.restore_switches()
        settings.restore_channel()
    assert [str(action_in(message)) for message in sent(link)] == ["switch PG TX 1", "channel 1"]
