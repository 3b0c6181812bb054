import hashlib

import pytest

from midicert.device import merging
from midicert.device.loader import load_device
from midicert.device.merging import DEEPEST_EXTENDS, MOST_FILES, WIDEST_EXTENDS
from tests.support.user_files import refusal, write

BASE = """\
title = "Base"
document = "Family manual"
complete = true
[rx.volume]
source = "3.1"
default = 100
curve = "40log"
switch = "Rx Volume"
[rx.pan]
source = "3.2"
[rx.gm-on]
source = "4"
settle = { min = 10, max = 100 }
"""


@pytest.fixture
def load(tmp_path):
    write(tmp_path / "shared" / "base.toml", BASE)
    return lambda text: load_device(write(tmp_path / "my synth.toml", text))


def extending(names):
    return f"extends = {[f'{name}.toml' for name in names]}"


def test_keys_are_merged_one_by_one_and_the_own_file_wins(load):
    device = load('extends = "shared/base.toml"\n[rx.volume]\ndefault = 90')
    assert (device.rx["volume"].default, device.rx["volume"].curve) == (90, "40log")
    assert (device.name, device.title, device.complete) == ("my-synth", "my-synth", False)


def test_a_later_base_wins(load):
    assert load('extends = ["shared/base.toml", "gm1"]').rx["pan"].citation().startswith("General MIDI")
    assert load("extends = ['gm1', 'shared\\base.toml']").rx["pan"].citation() == "Family manual, 3.2"


def test_a_time_is_replaced_whole(load):
    settle = load('extends = "shared/base.toml"\n[rx.gm-on]\nsettle = 200').rx["gm-on"].settle
    assert (settle.lowest, settle.highest) == pytest.approx((180, 220))


def test_omit_drops_a_claim_or_a_key_and_leaves_the_base_alone(load, tmp_path):
    write(tmp_path / "less.toml", 'extends = "shared/base.toml"\nomit = ["rx.pan", "rx.volume.curve"]')
    device = load('extends = "less.toml"')
    assert (list(device.rx), device.rx["volume"].curve) == (["volume", "gm-on"], None)
    assert "pan" in load('extends = ["less.toml", "shared/base.toml"]').rx


def test_an_optional_claim_binds_only_a_file_that_lists_the_message(load):
    device = load('extends = "midi1"\n[rx.hold]\nsource = "2"')
    assert (device.rx["hold"].threshold, device.rx["hold"].optional) == (64, False)
    assert "pitch-bend" not in device.rx
    assert load_device("midi1").rx["pitch-bend"].optional


def test_each_key_cites_the_document_that_stated_it(load):
    text = 'document = "Own manual"\nextends = "shared/base.toml"\n[rx.volume]\nsource = "7"\ndefault = 90'
    volume = load(text).rx["volume"]
    assert (volume.citation(), volume.citation("default")) == ("Own manual, 7", "Own manual, 7")
    assert volume.citation("curve") == "Family manual, 3.1"


def test_a_standard_is_not_cited_for_what_it_does_not_say(load):
    device = load('extends = "midi1"\n[rx.pan]\nsource = "p. 9"\n[rx.hold]\nthreshold = 1')
    assert device.rx["pan"].citation() == "p. 9"
    assert device.rx["hold"].citation("threshold") == "as stated in my synth.toml"
    assert device.rx["note-on"].citation().startswith("MIDI 1.0")


def test_a_base_with_no_document_cites_that_of_the_device(load, tmp_path):
    write(tmp_path / "part.toml", '[rx.pan]\nsource = "5"')
    assert load('document = "Own manual"\nextends = "part.toml"').rx["pan"].citation() == "Own manual, 5"


def test_a_switch_is_one_switch_in_any_letter_case(load):
    device = load('extends = "shared/base.toml"\n[switches."RX VOLUME"]\ninitial = "on"')
    assert device.switch(device.rx["volume"].switch[0]).initial == "on"


def test_transmitted_voices_can_be_the_received_ones(load):
    text = (
        '[rx.program-change]\nsource = "1"\nvoices = [{ program = 3 }]\n[tx.program-change]\nsource = "1"\n'
    )
    assert load(f'{text}voices = "RX"').tx["program-change"].voices[0].program == 3


def test_every_file_is_hashed_even_where_names_repeat(load, tmp_path):
    write(tmp_path / "other" / "base.toml", 'title = "Other"')
    device = load('extends = ["shared/base.toml", "other/base.toml"]')
    files = tmp_path.rglob("*.toml")
    assert sorted(device.hashes.values()) == sorted(
        hashlib.sha256(each.read_bytes()).hexdigest() for each in files
    )


def test_a_problem_names_the_file_that_has_it(load, tmp_path):
    bad = write(tmp_path / "bad.toml", '[rx.pan]\nsource = "1"\ndefault = 999\nnot = "x"')
    lines = refusal(load, 'extends = "bad.toml"\nchannels = [0]').split("\n")
    assert sorted(line.partition(": ")[0] for line in lines) == [
        str(bad),
        str(bad),
        str(tmp_path / "my synth.toml"),
    ]


def test_a_cycle_is_named(load, tmp_path):
    write(tmp_path / "other.toml", 'extends = "./my synth.toml"')
    assert "(my synth.toml -> other.toml -> my synth.toml)" in refusal(load, 'extends = "other.toml"')


def test_depth_is_limited(load, tmp_path):
    for number in range(DEEPEST_EXTENDS + 1):
        write(tmp_path / f"{number}.toml", extending([number - 1]) if number else BASE)
    assert "pan" in load(extending([DEEPEST_EXTENDS - 1])).rx
    assert f"more than {DEEPEST_EXTENDS} files deep" in refusal(load, extending([DEEPEST_EXTENDS]))


def test_breadth_and_total_are_limited(load, tmp_path):
    assert f"names more than {WIDEST_EXTENDS} files" in refusal(load, extending(range(WIDEST_EXTENDS + 1)))
    for number in range(9):
        leaves = [f"{number}-{leaf}" for leaf in range(9)]
        write(tmp_path / f"{number}.toml", extending(leaves))
        for leaf in leaves:
            write(tmp_path / f"{leaf}.toml", "format = 1")
    assert f"more than {MOST_FILES} files" in refusal(load, extending(range(9)))


def test_the_size_of_all_the_files_together_is_limited(load, monkeypatch):
    monkeypatch.setattr(merging, "LARGEST_FILE", len(BASE))
    assert "takes in more than" in refusal(load, 'extends = "shared/base.toml"')


def test_a_file_reached_by_many_paths_is_read_once(load, tmp_path):
    """Followed path by path, this would be 16 to the power of 14 reads."""
    for number in range(15):
        write(tmp_path / f"{number}.toml", extending([number - 1] * WIDEST_EXTENDS) if number else BASE)
    assert len(load(extending([14])).hashes) == 16
