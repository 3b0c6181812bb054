import csv
import io
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from midicert.tools.importers import midi_guide
from midicert.tools.importers.importing import read_source
from midicert.tools.importers.numbers import whole_number
from tests.support.user_files import refusal, write


def row(name, cc="", lsb="", span="0,127", nrpn=",", section="Extra", notes="", usage=""):
    return f"Example,Étude 1,{section},{name},,{cc},{lsb},{span},,{nrpn},0,127,,0-based,{notes},{usage}\n"


def test_each_row_becomes_what_it_states_and_no_more(imported):
    device, _ = imported("synth.csv")
    stated = {
        claim.id: claim.model_dump(exclude_unset=True, exclude={"source", "note"}) for claim in device.claims
    }
    assert stated == {
        "rx.bank-select": {"lsb": True},
        "rx.volume": {"default": 100, "unconfirmed": ("default",)},
        "rx.hold": {"threshold": 64},
        "rx.octave": {"controller": 74},
        "rx.detune": {"controller": 12, "controller_lsb": 44},
        "rx.detune-nrpn": {"nrpn": (1, 2), "bits": 14},
        "rx.wave": {"nrpn": (1, 3), "bits": 14, "range": (0, 3), "default": 1, "unconfirmed": ("default",)},
        "rx.bend-depth": {"controller": 20, "range": (0, 24)},
        "rx.all-notes-off": {},
    }


@pytest.mark.parametrize(
    ("section", "name", "effect"),
    [
        ("Filter", "Cutoff", "brightness"),
        ("Part 2", "VCF Cutoff Freq", "brightness"),
        ("Amp envelope", "Attack", "attack"),
        ("", "amp_release", "release"),
        ("", "ReverbSend", "reverb"),
        ("Filter envelope", "Attack", None),
        ("LFO", "Cutoff", None),
        ("Effects", "Reverb Send", "reverb"),
        ("LFO", "Vibrato Depth", "vibrato"),
        *(("", name, None) for name in ("Display brightness", "Low Cutoff", "Auto Pan", "Headphone volume")),
        ("Filter", "High Pass Cutoff", None),
        ("Delay", "Volume", None),
        ("Filter", "Cutoff Keyfollow", None),
    ],
)
def test_only_a_plain_name_suggests_an_effect_and_that_is_unconfirmed(tmp_path, section, name, effect):
    header = Path(__file__).with_name("sources").joinpath("synth.csv").read_text("utf-8").splitlines()[0]
    (tmp_path / "one.csv").write_text(f"{header}\n{row(name, 20, section=section)}", "utf-8")
    [entry] = read_source(tmp_path / "one.csv").entries
    assert (entry.keys.get("effect"), entry.keys.get("unconfirmed")) == (effect, effect and ["effect"])


def test_credit_citations_and_wording_are_kept(imported):
    device, _ = imported("synth.csv")
    assert "MIDI Guide contributors, CC BY-SA 4.0" in device.credit
    assert device.rx["octave"].citation() == "MIDI Guide: Example Étude 1, Oscillator: Octave"
    assert device.rx["octave"].note == "Footage, as on an organ. 0-63: 8'; 64-127: 4'."


def test_what_is_left_out_is_listed_in_the_file(imported, tmp_path):
    _, left_out = imported("synth.csv")
    assert list(left_out) == [
        "General: Data entry (CC 6/38)",
        "Patch: Save (CC 110)",
        "Mode: Mono on (CC 126)",
    ]
    text = (tmp_path / "device.toml").read_text(encoding="utf-8")
    assert all(f"# {why}:\n#   - {item}\n" in text for item, why in left_out.items())


def test_an_older_copy_has_no_default_columns(sources, tmp_path):
    rows = csv.reader((sources / "synth.csv").read_text(encoding="utf-8").splitlines())
    csv.writer(older := io.StringIO()).writerows([*each[:9], *each[10:14], *each[15:]] for each in rows)
    claims = {
        each.name: each.keys for each in read_source(write(tmp_path / "a.csv", older.getvalue())).entries
    }
    assert claims["wave"]["range"] == [0, 3]
    assert not any("default" in keys for keys in claims.values())


def test_a_note_map_is_told_apart(tmp_path):
    header = "manufacturer,device,section,sound_name,midi_channel,note_number_min_value\n"
    path = write(tmp_path / "drums.triggers.csv", f"{header}Example,Drums,Map,Kick,10,36\n")
    assert "is a MIDI Guide note map" in refusal(read_source, path)


@pytest.mark.parametrize(
    ("usage", "threshold"),
    [
        ("0-63: Off; 64-127: On", 64),
        ("0: off;1 - 127: ON", 1),
        ("0~63: Off; 64~127: On", None),
        ("0: Off; 127: On", None),
        ("0-63: On; 64-127: Off", None),
        ("0-42: Off; 43-85: On; 86-127: Auto", None),
    ],
)
def test_only_equivalent_values_that_cover_the_range_make_a_threshold(imported, usage, threshold):
    assert imported("synth.csv", added=row("Sync", 30, usage=usage))[0].rx["sync"].threshold == threshold


def test_small_nrpns_use_the_msb_unless_the_device_has_wide_ones(imported):
    assert imported("synth.csv", (",16383,", ",127,"))[0].rx["wave"].bits == 7


@pytest.mark.parametrize(
    ("added", "why"),
    [
        (row("Write patch", nrpn="9,9"), "stored memory"),
        (row("FactoryReset", 30), "stored memory"),
        (row("Action", 30, usage="0: None; 1: Store"), "stored memory"),
        (row("Slot", 30, notes="Overwrites the slot"), "stored memory"),
        (row("Glow", 110), "stored memory"),
        (row("Wide", 30, 110), "stored memory"),
        (row("Tune", nrpn="9,9", section="Global"), "global setting"),
        (row("MIDI channel", 30), "global setting"),
        *((row("Knob", number), "channel mode") for number in range(120, 128)),
        (row("Local control", 122), "channel mode"),
        (row("Wide", 30, 125), "channel mode"),
        *((row("Knob", number), "MIDI keeps") for number in (0, 6, 32, 38, 96, 97, 98, 99, 100, 101)),
        (row("Null", nrpn="127,127"), "MIDI keeps"),
        (row("Breath", 2, notes="Reserved"), "reserved"),
        (row("Again", 44), "Shares its number"),
        (row("High", 128), "not one that MIDI has"),
        (row("Signed", 30, span="-64,63"), "does not fit"),
        (row("Pair", 30, 62, span="0,100"), "MSB or of both"),
        (row("Text", "30 to 33"), "Could not be read"),
        (row("Half", nrpn="9,"), "Could not be read"),
        (row("Level, 30", 31), "Could not be read"),
        (row("Pitch bend"), "no controller or NRPN"),
    ],
)
def test_what_is_unsafe_or_unclear_is_left_out_with_its_reason(imported, added, why):
    clean, usual = imported("synth.csv")
    device, left_out = imported("synth.csv", added=added)
    assert device.rx == clean.rx
    [item] = left_out.keys() - usual.keys()
    assert why in left_out[item]


@pytest.mark.parametrize("number", [6, 66, 99, 121])
def test_a_store_on_a_controller_that_every_run_sends_stops_the_import(imported, number):
    assert "may write to stored memory" in refusal(imported, "synth.csv", added=row("Save", number))


@pytest.mark.parametrize("number", [0, 32])
def test_a_store_on_a_bank_controller_takes_bank_select_with_it(imported, number):
    assert "bank-select" not in imported("synth.csv", added=row("Save", number))[0].rx


def test_a_store_with_an_unreadable_range_still_bars_its_number(imported):
    device, left_out = imported("synth.csv", added=row("Save", 20, span="0,any"))
    assert "bend-depth" not in device.rx
    assert "stored memory" in left_out["Oscillator: Bend depth (CC 20)"]


def test_names_never_collide_with_each_other_or_with_standard_messages(imported):
    names = ["Pan", "Latency", "Octave", "Octave", "音色"]
    device, _ = imported("synth.csv", added="".join(row(name, 50 + at) for at, name in enumerate(names)))
    numbers = {claim.controller: name for name, claim in device.rx.items()}
    assert [numbers[50 + at] for at in range(5)] == [
        *("extra-pan", "extra-latency", "extra-octave", "extra-octave-cc-53", "extra-cc-54")
    ]


def test_several_devices_need_a_choice(imported):
    other = row("Drive", 30).replace("Étude 1", "Other")
    assert "--model: 'Example Étude 1', 'Example Other'" in refusal(imported, "synth.csv", added=other)
    assert list(imported("synth.csv", added=other, model="other")[0].rx) == ["drive"]
    assert "Did you mean 'Other'" in refusal(imported, "synth.csv", added=other, model="Othr")


def test_another_device_with_no_maker_named_is_not_mixed_in(imported):
    assert "--model" in refusal(
        imported, "synth.csv", added=row("Drive", 30).replace("Example,Étude 1", ",B")
    )


def test_rows_are_limited(imported, monkeypatch):
    monkeypatch.setattr(midi_guide, "MOST_ROWS", 5)
    assert "limit of 5 rows" in refusal(imported, "synth.csv")


@pytest.mark.parametrize("text", ["1.000", "1,000", "1.5", "7F", "1.64E+04", "1.275E+02", "12 3"])
def test_an_ambiguous_number_is_not_guessed(text):
    with pytest.raises(ValueError, match="cc_msb is"):
        whole_number(text, "cc_msb")


@settings(
    derandomize=True, max_examples=40, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
@given(st.text(max_size=20) | st.just('"""\n[rx.load]\\'), st.integers(-1, 130))
def test_any_text_stays_text(imported, text, number):
    csv.writer(line := io.StringIO()).writerow(
        ["", "", text.replace("\0", ""), f"x{text}".replace("\0", ""), "", number, *[""] * 12]
    )
    device, left_out = imported("synth.csv", added=line.getvalue())
    assert len(device.claims) + len(left_out) == 13
    assert not any((claim.controller or 0) >= 120 for claim in device.claims)
