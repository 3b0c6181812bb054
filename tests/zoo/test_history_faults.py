"""Each history fault does what it says, only after its history, and can be heard."""

import contextlib

import numpy as np
import pytest

from tests.support.faulty_filter import find
from tests.support.history_faults import (
    LOST_NOTE_OFF,
    SETS,
    Firmware,
    faults_of,
    firmware,
    is_shown_by,
    messages,
)
from tests.support.history_faults_bench import TROUBLES, WholeFluid

FAULTS = [fault for name in SETS for fault in faults_of(name).values()]
PLAIN = messages(
    "F0 7E 7F 09 01 F7, C0 49, B0 07 50, B0 0A 20, B0 0B 60, B0 65 00, B0 64 00, B0 06 0C, B0 65 7F,"
    "B0 64 7F, 90 3C 64, 80 3C 40, 90 40 64, 90 43 64, E0 00 50, E0 00 40, 80 40 40, 80 43 40, B0 40 7F,"
    "90 45 50, 80 45 40, B0 40 00, 91 45 64, 91 45 00, 99 26 64, 89 26 40, B0 7B 00, B0 79 00"
)


def each_of(faults):
    """By number, so that a list of tests gives nothing away."""
    return pytest.mark.parametrize("fault", faults, ids=[str(FAULTS.index(each)) for each in faults])


def filtered(fault, played, gap):
    change = fault()
    return [change(message, place * gap) for place, message in enumerate(played)]


def passes_unchanged(fault, played, gap):
    return filtered(fault, played, gap) == [[each] for each in played]


def test_sizes_of_the_sets():
    assert [len(faults_of(name)) for name in SETS] == [30, 15, 30]
    assert len({name for each in SETS for name in faults_of(each)}) == len(FAULTS)


@each_of([each for each in FAULTS if each.times == 1])
def test_shortest_trigger(fault):
    trigger = messages(fault.trigger)
    assert len(trigger) >= 2
    assert len(trigger + messages(fault.then)) <= 10
    assert filtered(fault, trigger, fault.gap) == [*([each] for each in trigger[:-1]), messages(fault.wrong)]
    for place in range(len(trigger)):
        assert passes_unchanged(fault, trigger[:place] + trigger[place + 1 :], fault.gap)


@each_of([each for each in FAULTS if each.times > 1])
def test_rare_or_late(fault):
    assert passes_unchanged(fault, messages(fault.trigger), fault.gap)
    assert not passes_unchanged(fault, messages(fault.trigger) * fault.times, fault.gap)


@each_of(FAULTS)
def test_plain_playing_is_left_alone(fault):
    assert passes_unchanged(fault, PLAIN, 0.15)


@pytest.mark.parametrize("chosen", ["first", "blind"])
def test_a_recipe_counts_only_if_it_sets_the_fault_off(chosen):
    for name, fault in faults_of(chosen).items():
        assert is_shown_by(name, messages(fault.trigger)) == (fault.times == 1)
        assert not is_shown_by(name, messages("C1 05, B1 07 40"))


def spectrum(outputs, gap):
    """Of each side, from 0.5 to 1 s after the last message. Loudness is kept, and phase is not."""
    rate = TROUBLES.sample_rate
    with contextlib.closing(WholeFluid()) as synth:
        for place, sent in enumerate([messages("C0 49, C1 49"), *outputs]):
            synth.now = place * gap
            for message in sent:
                synth.take(message)
        sound = np.concatenate([*synth.play_until((synth.now + 1) * rate)])[-rate // 2 :]
    return np.abs(np.fft.rfft(sound * np.hanning(len(sound))[:, None], axis=0))


@each_of(FAULTS)
def test_it_can_be_heard(fault):
    played = messages(fault.trigger) * fault.times
    first = next(at for at, sent in enumerate(filtered(fault, played, fault.gap)) if sent != [played[at]])
    played = played[: first + 1] + messages(fault.then)
    right, wrong = (spectrum(filtered(each, played, fault.gap), fault.gap) for each in (Firmware, fault))
    louder = max(np.linalg.norm(right), np.linalg.norm(wrong))
    assert louder > 10
    assert np.linalg.norm(right - wrong) > 0.25 * louder


def test_one_note_off_in_a_thousand_is_lost_by_seed():
    def lost(change):
        return [turn for turn in range(20_000) if not change(b"\x80\x45\x40", turn)]

    first = lost(firmware(f"{LOST_NOTE_OFF}:1"))
    assert 10 <= len(first) <= 30
    assert first == lost(find(f"{LOST_NOTE_OFF}:1")[1]) != lost(firmware(f"{LOST_NOTE_OFF}:2"))
