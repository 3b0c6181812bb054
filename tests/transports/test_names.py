import numpy as np
import pytest

from midicert.errors import UsageError
from midicert.rig.audio.recorder import KEPT_SECONDS, Recorder
from midicert.rig.audio.sound_card import _choose
from midicert.rig.names import match_name

PORTS = ["USB MIDI 1", "USB MIDI 10", "Piano", "piano", "Twin", "Twin"]
CARDS = {
    "Scarlett (hw:1,0) [ALSA]": {"max_input_channels": 4},
    "Webcam (hw:2,0) [ALSA]": {"max_input_channels": 1},
}


@pytest.mark.parametrize(("wanted", "index"), [("usb midi 1", 0), ("10", 1), ("Piano", 2), ("piano", 3)])
def test_the_closest_kind_of_match_wins(wanted, index):
    assert match_name(wanted, PORTS, "key", "port") == index


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ("USB", "ambiguous: it matches 'USB MIDI 1', 'USB MIDI 10'"),
        ("Twin", "2 ports are called 'Twin'"),
        ("USB MIDO 1", "Did you mean 'USB MIDI 1'"),
    ],
)
def test_anything_but_one_match_is_refused_with_the_choices(wanted, message):
    with pytest.raises(UsageError, match=message):
        match_name(wanted, PORTS, "key", "port")


@pytest.mark.parametrize(
    ("inputs", "channels"),
    [(["scarlett"], [1, 2]), (["Scarlett:4", "Scarlett:3"], [4, 3]), (["Webcam"], [1]), (["hw:1"], [1, 2])],
)
def test_sound_card_channels(inputs, channels):
    assert _choose(inputs, CARDS)[1] == channels


@pytest.mark.parametrize(
    ("inputs", "message"),
    [(["Scarlett:5"], "no channel 5"), (["Scarlett:1", "Webcam:1"], "two cards"), (["ALSA"], "ambiguous")],
)
def test_bad_sound_card_inputs(inputs, message):
    with pytest.raises(UsageError, match=message):
        _choose(inputs, CARDS)


def test_a_recorder_gives_frames_by_number_across_the_end_of_its_ring():
    recorder = Recorder(sample_rate=1, channels=1)
    frames = np.arange(100, dtype=np.float32)[:, None]
    for block in np.split(frames, [7, 50, 57, 81]):
        recorder.append(block)
    assert recorder.read(85, 95).tolist() == frames[85:95].tolist()
    assert recorder.read(0, 200).tolist() == frames[-KEPT_SECONDS:].tolist()
