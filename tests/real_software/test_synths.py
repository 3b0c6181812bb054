"""Synths that we did not write, through python-rtmidi and JACK, judged by their sound alone."""

import pytest

from tests.support.faulty_filter import FAULTS
from tests.support.real_software import run_amsynth, run_fluidsynth

pytestmark = pytest.mark.realtime

FAMILIES = ("rx.note-on.", "rx.volume.", "rx.pan.", "rx.pitch-bend.")


def test_fluidsynth_passes_notes_volume_pan_and_bend(tmp_path):
    done = run_fluidsynth(tmp_path, "gm1", "--level", "quick", only=[f"{family}*" for family in FAMILIES])
    # A loaded machine may leave a check inconclusive, but must fail none.
    assert done.exit_code in (0, 3), done.output
    for family in FAMILIES:
        passed = [done.checks[each] for each in done.ids("pass") if each.startswith(family)]
        assert len(passed) > 1, done.output
        assert {check["observer"] for check in passed} == {"audio"}


@pytest.mark.parametrize(
    ("fault", "check_id"),
    [
        ("volume-ignored", "rx.volume.effect"),
        ("pan-inverted", "rx.pan.sides"),
        ("bend-halved", "rx.pitch-bend.range[key=81]"),
        ("velocity-zero-hangs", "rx.note-on.velocity-zero"),
    ],
)
def test_a_faulty_filter_in_front_of_fluidsynth_is_caught(tmp_path, fault, check_id):
    assert check_id.startswith(FAULTS[fault][0])
    done = run_fluidsynth(tmp_path, "gm1", "--level", "quick", fault=fault, only=[check_id])
    assert done.ids("fail") == {check_id}, done.output


def test_amsynth_passes_what_it_does_and_fails_its_hold_threshold(tmp_path):
    done = run_amsynth(tmp_path, "--level", "quick", only=["rx.pan.sides", "rx.hold.threshold"])
    assert done.ids("fail") == {"rx.hold.threshold[value=63]"}, done.output
    assert done.ids("pass") == {"rx.pan.sides", "rx.hold.threshold[value=64]"}
