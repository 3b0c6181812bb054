"""Each problem gets one line, with the file, the key and the fix."""

import pytest

from midicert.device.loader import load_device
from midicert.rig.config import load_rig
from midicert.run.verdicts.waivers import load_waivers
from tests.support.user_files import refusal, write

VOLUME = '[rx.volume]\nsource = "1"\n'
PROGRAM = '[rx.program-change]\nsource = "1"\n'
OWN = '[rx.own]\nsource = "1"\n'
READBACK = '[readback.volume]\nsource = "1"\nrequest = "F0 7D F7"\n'
SERIAL = '[midi]\ntransport = "serial"\nport = "COM3"\n'


def problems(reader, tmp_path, text):
    path = write(tmp_path / "file.toml", text)
    lines = refusal(reader, path).split("\n")
    assert all(line.startswith(f"{path}: ") for line in lines)
    return [line.removeprefix(f"{path}: ") for line in lines]


def test_an_unknown_device_gets_the_nearest(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "my-synth.toml", "")
    assert "Did you mean 'yamaha-p-60'" in refusal(load_device, "yamaha-p60")
    assert "Did you mean 'my-synth.toml'" in refusal(load_device, "my-synth")
    assert "Choose from: dexibell-vivo-h10, " in refusal(load_device, "x" * 5000)


def test_shipped_names_in_any_case_and_by_alias():
    assert load_device(" Dexibell VIVO P3").name == "dexibell-vivo-p7"


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ('[rx.mode]\nsource = "1"\ndefault = 5', "rx.mode.default: should be 1 (Omni On, Poly)"),
        ('[rx.mode]\nsource = "1"\ndefault = 3\nlegato = true', "rx.mode.legato: is about playing in Mono"),
        ('channels = [1]\n[rx.basic-channel]\nsource = "1"\nchannel = 2', "rx.basic-channel.channel: is not"),
        ('[tx.start]\nsource = "1"', "tx.start: can be tested only together with [tx.stop]"),
        ('[tx.clock]\nsource = "1"\nwhile_stopped = "runs"', "tx.clock.while_stopped: needs a way to start"),
        ('[tx.clock]\nsource = "1"\nunder_load = true', "tx.clock.under_load: needs a limit"),
        (OWN + 'steps = [{ send = "F0 7D 01 F7" }]', "rx.own.steps: has no reply"),
        (VOLUME + "needs = { volume = 1 }", "rx.volume.needs: 'volume' is not another setting"),
        (VOLUME + 'needs.pan = 200\n[rx.pan]\nsource = "1"', "rx.volume.needs.pan: is 200, outside that"),
        (VOLUME + 'shares = "pan"', "rx.volume.shares: 'pan' is not another setting"),
        (OWN + "controller = 9\nbackwards = true\nthreshold = 9", "rx.own.backwards: cannot go with"),
        (OWN + 'steps = [{ expect = "F0 7D F7" }]', "rx.own.steps[1]: needs `send`"),
        (
            OWN + 'steps = [{ send = "F0 7D {id} F7", expect = "F0 7D F7" }]',
            "rx.own.steps[1].send: has {id}, which no earlier",
        ),
        ('titel = "x"', "titel: unknown key. Did you mean 'title'?"),
        ('[rx.volume]\nsorce = "1"', "rx.volume.sorce: unknown key. Did you mean 'source'"),
        ("[rx.volume]", "rx.volume.source: is missing."),
        ('[rx.volum]\nsource = "1"', "rx.volum: unknown message. Did you mean 'volume'"),
        ('[stream.sysx]\nsource = "1"', "stream.sysx: unknown rule. Did you mean 'sysex'?"),
        ('[tx.gm-on]\nsource = "1"', "tx.gm-on: cannot be claimed under [tx]"),
        ('[rx."a/b"]\nsource = "1"', "rx.a/b: is part of check ids"),
        ("# nothing", "is empty."),
        ("rx = 1", "rx: should be a table, not 1."),
        ('name = "../up"', "name: should match pattern"),
        ("channels = [1, 17]", "channels[2]: is 17, and should be at most 16."),
        ("channels = []", "channels: is empty."),
        ("extends = 1", "extends: should be a name in quotes"),
        ('extends = "gm3"\n[rx.hold]', "extends: There is no device file or shipped device 'gm3'. Did you"),
        ('extends = "gm1"\nomit = "rx.volum"', "omit: 'rx.volum' is not inherited. Did you mean 'rx.volume'"),
        ("[probe]\nvelocity = 0", "probe.velocity: is 0, and should be at least 1."),
        ("[probe]\nkey = 12", "probe.key: is 12, and should be at least 48."),
        ('[probe]\nunderstands = "holt"', "probe.understands: unknown message 'holt'. Did you mean 'hold'"),
        ('[switches.Rx]\ninitial = "on"', "switches.Rx: no claim names this switch."),
        ("[tolerance]\ncents = true", "tolerance.cents: cannot be true or false."),
        ("[tolerance]\ncents = nan", "tolerance.cents: should be a finite number"),
        (VOLUME + "default = 200", "rx.volume.default: is 200, outside the range 0 to 127."),
        (VOLUME + "range = [0, 128]", "rx.volume.range: ends at 128, but this message carries 0 to 127."),
        (VOLUME + "range = [9, 1]", "rx.volume.range: runs backwards."),
        (VOLUME + "range = [9]", "rx.volume.range: has too few items."),
        (VOLUME + "range = [1, 2, 3]", "rx.volume.range: has too many items."),
        (VOLUME + 'effect = "levl"', "rx.volume.effect: 'levl' is not a choice. Did you mean 'level'"),
        (VOLUME + "period = 200", "rx.volume.period: does not apply here. Keys that do: range, "),
        (VOLUME + "unconfirmed = 5", "rx.volume.unconfirmed: should be true or false or a list"),
        (VOLUME + 'unconfirmed = "curve"', "rx.volume.unconfirmed: 'curve' is not a key of this claim."),
        (VOLUME + "unobservable.effect = 1", "rx.volume.unobservable.effect: should be text in quotes"),
        (VOLUME + "bits = 14", "rx.volume: `bits` goes only with"),
        (VOLUME + "controller_lsb = 39", "rx.volume: `controller_lsb` needs a `controller`"),
        (OWN + "controller = 128", "rx.own.controller: is 128, and should be at most 127."),
        (OWN + "controler = 1", "rx.own.controler: unknown key. Did you mean 'controller'"),
        (OWN + "controller = 1\nnrpn = [1, 1]", "rx.own.nrpn: cannot go with `controller`."),
        (OWN + 'send = "F0 7D F7"', "rx.own.expect: is missing."),
        (OWN + 'send = "F0 7D"\nexpect = "F6"', "rx.own.send: is not one whole MIDI message."),
        (OWN + 'send = "F0 {value} F7"\nexpect = "F6"', "rx.own.send: takes no {value}."),
        (PROGRAM + "voices = [{ program = 128 }]", "rx.program-change.voices[1].program: is 128"),
        (PROGRAM + "voices = [{ program = 1 }, { program = 2 }]", "rx.program-change.voices[2]: would share"),
        (PROGRAM + 'keeps = "volum"', "rx.program-change.keeps: 'volum' cannot go here. Did you mean"),
        ('[rx.gm-on]\nsource = "1"\nsettle = "50 ms"', "rx.gm-on.settle: should be milliseconds"),
        ('[rx.gm-on]\nsource = "1"\nsettle = -1', "rx.gm-on.settle: is -1, and should be above 0."),
        ('[rx.gm-on]\nsource = "1"\nsettle = { min = 9, max = 1 }', "rx.gm-on.settle: the lower limit"),
        ('[rx.gm-on]\nsource = "1"\ndevice_ids = [200]', "rx.gm-on.device_ids[1]: is 200"),
        (READBACK + 'reply = "F0 7D F7"', "readback.volume.reply: needs {value}"),
        (READBACK + 'reply = "F0 {value} {chanel} F7"', "readback.volume.reply: has no {chanel}. Did you"),
    ],
)
def test_one_mistake_gets_one_line(tmp_path, text, start):
    [line] = problems(load_device, tmp_path, text)
    assert line.startswith(start)


def test_no_problem_of_a_device_hides_another(tmp_path):
    text = f"""extends = "gm1"\nomit = "rx.nothing"\ntitel = "x"\nchannels = [0]
{VOLUME}default = 200\neffect = "loud"\n[rx.chorus]\nrange = [9, 1]\n[rx.holt]\nsource = "1"\nnot = "x"
"""
    assert sorted(line.partition(":")[0] for line in problems(load_device, tmp_path, text)) == [
        *("channels[1]", "omit", "rx.chorus.range", "rx.chorus.source", "rx.holt", "rx.holt.not"),
        *("rx.volume.default", "rx.volume.effect", "titel"),
    ]


def test_no_problem_of_a_rig_hides_another(tmp_path):
    text = '[midi]\ntransport = "serial"\nbaud = 1\neco = true\n[audio]\nbackend = "jak"\ninputs = ["a"]'
    found = problems(load_rig, tmp_path, text)
    assert sorted(line.partition(":")[0] for line in found) == [
        "audio.backend",
        "midi",
        "midi.baud",
        "midi.eco",
    ]


def test_a_mistyped_key_is_not_also_called_missing(tmp_path):
    [line] = problems(load_rig, tmp_path, '[midi]\ntransport = "serial"\nprt = "COM3"')
    assert line.startswith("midi.prt: unknown key. Did you mean 'port'")


def test_no_problem_of_a_waiver_file_hides_another(tmp_path):
    text = '[[waiver]]\ncheck = "a"\n[[waiver]]\ncheck = "b"\nreason = "c"\nexpires = 5\nuntil = 1'
    found = sorted(line.partition(":")[0] for line in problems(load_waivers, tmp_path, text))
    assert found == ["waiver[1].reason", "waiver[2].expires", "waiver[2].until"]


@pytest.mark.parametrize(
    ("reader", "text", "key"),
    [
        (load_device, VOLUME + 'id = "rx.pan"', "rx.volume.id"),
        (load_device, VOLUME + 'citations = { source = "x" }', "rx.volume.citations"),
        (load_device, 'Hashes = { "file.toml" = "0" }', "hashes"),
        (load_rig, f'path = "/"\n{SERIAL}', "path"),
        (load_rig, f'SHA256 = "0"\n{SERIAL}', "sha256"),
    ],
)
def test_a_file_cannot_set_internal_fields(tmp_path, reader, text, key):
    [line] = problems(reader, tmp_path, text)
    assert line.startswith(f"{key}: unknown key.")
