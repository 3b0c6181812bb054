"""Confirms the deviations of Debian's synths with none of midicert."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks._tools import scratch
from tests.support.real_software import SYNTHS, synth_rig

RATE = 48_000
NOTE, OFF, HOLD = "90 45 64", "80 45 40", "B0 40 7F"
QUIET = f"{OFF}, B0 40 00, B0 42 00, B0 7B 00, B0 78 00, E0 00 40, 1.0"
Play = Callable[[str], np.ndarray]


@contextlib.contextmanager
def player(name: str) -> Iterator[Play]:
    """Plays a script, of messages in hex and waits in seconds between commas, and gives its last 0.2 s."""
    import jack

    outbox: list[bytes] = []
    blocks: list[np.ndarray] = []
    with scratch() as folder, synth_rig(name, folder) as (_, environment):
        client = jack.Client("confirm", no_start_server=True, servername=environment["JACK_DEFAULT_SERVER"])
        keys, ears = client.midi_outports.register("keys"), [client.inports.register(side) for side in "lr"]

        def process(_: int) -> None:
            keys.clear_buffer()
            while outbox:
                keys.write_midi_event(0, outbox.pop(0))
            blocks.append(np.stack([ear.get_array() for ear in ears], axis=1))

        def play(script: str) -> np.ndarray:
            blocks.clear()
            for step in f"{QUIET}, {script}".split(","):
                if "." not in step:
                    outbox.append(bytes.fromhex(step))
                    continue
                end = len(blocks) + float(step) * RATE / client.blocksize
                while len(blocks) < end:
                    time.sleep(0.002)
            return np.concatenate(blocks)[-RATE // 5 :]

        client.set_process_callback(process)
        with client:
            client.connect(keys, client.get_ports(SYNTHS[name].midi_in, is_midi=True)[0])
            for port, ear in zip(SYNTHS[name].inputs, ears, strict=True):
                client.connect(port, ear)
            yield play


def level(sound: np.ndarray) -> str:
    return f"{10 * np.log10(np.mean(sound**2) + 1e-14):.0f} dBFS"


def balance(sound: np.ndarray) -> str:
    left, right = np.mean(sound**2, axis=0) + 1e-14
    return f"{10 * np.log10(left / right):+.0f} dB to the left"


def pitch(sound: np.ndarray) -> str:
    """Of the strongest partial within four semitones of A440."""
    spectrum = abs(np.fft.rfft(sound.mean(axis=1) * np.hanning(len(sound)), 1 << 20))
    hertz = np.fft.rfftfreq(1 << 20, 1 / RATE)
    return f"{1200 * np.log2(hertz[np.argmax(spectrum * (hertz > 350) * (hertz < 555))] / 440):+.0f} cents"


# What is wanted, how it is measured, the control, and the same play with the message under test.
DEVIATIONS = {
    "all-sounds-off": ("silence", level, f"{NOTE}, 1.0", f"{NOTE}, 0.3, B0 78 00, 0.7"),
    "all-notes-off-respects-hold": (
        "as the control",
        level,
        f"{HOLD}, 0.1, {NOTE}, 0.3, {OFF}, 0.7",
        f"{HOLD}, 0.1, {NOTE}, 0.3, B0 7B 00, 0.7",
    ),
    "all-notes-off-leaves-hold-down": (
        "as the control",
        level,
        f"{HOLD}, 0.2, {NOTE}, 0.3, {OFF}, 0.7",
        f"{HOLD}, 0.1, B0 7B 00, 0.1, {NOTE}, 0.3, {OFF}, 0.7",
    ),
    "all-notes-off-releases": (
        "as the control",
        level,
        f"{NOTE}, 0.5, {OFF}, 0.22",
        f"{NOTE}, 0.5, B0 7B 00, 0.22",
    ),
    "reset-keeps-volume": (
        "as the control",
        level,
        f"B0 07 3C, 0.3, {NOTE}, 0.4",
        f"B0 79 00, 0.3, {NOTE}, 0.4",
    ),
    "reset-keeps-pan": (
        "as the control",
        balance,
        f"B0 0A 08, 0.3, {NOTE}, 0.4",
        f"B0 79 00, 0.3, {NOTE}, 0.4",
    ),
    "concert-pitch": ("0 cents", pitch, None, f"{NOTE}, 0.6"),
    "bend-moves-sounding-note": (
        "as the control",
        pitch,
        f"E0 00 00, 0.1, {NOTE}, 0.6",
        f"{NOTE}, 0.2, E0 00 00, 0.4",
    ),
    "sostenuto-spares-later-notes": (
        "as the control",
        level,
        f"{NOTE}, 0.3, {OFF}, 0.9",
        f"B0 42 7F, 0.1, {NOTE}, 0.3, {OFF}, 0.9",
    ),
    "mono-ends-notes": ("silence", level, f"{NOTE}, 1.0", f"{NOTE}, 0.3, B0 7E 01, 0.7"),
    "mono-plays-one-note": (
        "as the control",
        level,
        "90 4B 64, 0.6, 80 4B 40, 0.0",
        f"B0 7E 01, 0.1, {NOTE}, 0.3, 90 4B 64, 0.6, 80 4B 40, 0.0",
    ),
    # On a piano, which has faded by the time of the second key.
    "legato-does-not-attack": (
        "as the control",
        level,
        f"C0 00, B0 44 7F, {NOTE}, 2.2",
        f"{NOTE}, 2.0, 90 47 64, 0.2, 80 47 40, 0.0",
    ),
    # Under the Control Change's running status, 7D 7F is Omni On. Under a Note On's, 45 45 is a note.
    "sysex-is-no-controller": (
        "as the control",
        level,
        f"{NOTE}, 0.2, B0 07 7F, 0.5",
        f"{NOTE}, 0.2, B0 07 7F, F0 7D 7F 09 01 F7, 0.5",
    ),
    "sysex-is-no-note": (
        "as the control",
        level,
        "90 30 00, 0.5",
        "90 30 00, F0 7D 45 45 45 F7, 0.5",
    ),
    "hold-is-up-at-63": (
        "as the control",
        level,
        f"{NOTE}, 0.2, {OFF}, 0.8",
        f"B0 40 3F, {NOTE}, 0.2, {OFF}, 0.8",
    ),
    "hold-spares-sostenuto": (
        "as the control",
        level,
        f"{NOTE}, 0.2, B0 42 7F, {OFF}, 0.9",
        f"{NOTE}, 0.2, B0 42 7F, B0 40 00, {OFF}, 0.9",
    ),
    "pedals-are-two": (
        "as the control",
        level,
        f"{NOTE}, 0.2, {HOLD}, {OFF}, 0.9",
        f"{NOTE}, 0.2, B0 42 7F, {HOLD}, {OFF}, 0.1, B0 42 00, 0.8",
    ),
}
FOUND = {
    "amsynth": [
        "sysex-is-no-controller",
        "sysex-is-no-note",
        "hold-is-up-at-63",
        "all-notes-off-respects-hold",
    ],
    "fluidsynth": ["legato-does-not-attack"],
    "yoshimi": ["all-sounds-off", "all-notes-off-respects-hold", "mono-ends-notes", "mono-plays-one-note"],
    "zynaddsubfx": ["all-notes-off-respects-hold", "reset-keeps-volume", "reset-keeps-pan"],
    "dx10": [
        "all-notes-off-releases",
        "all-notes-off-respects-hold",
        "concert-pitch",
        "bend-moves-sounding-note",
    ],
    "jx10": ["all-notes-off-releases", "all-notes-off-respects-hold", "concert-pitch"],
    "epiano": [
        "all-notes-off-releases",
        "all-notes-off-respects-hold",
        "all-notes-off-leaves-hold-down",
        "sostenuto-spares-later-notes",
        "hold-spares-sostenuto",
        "pedals-are-two",
    ],
}


def main(names: list[str] | None = None) -> None:
    for name in names or FOUND:
        with player(name) as play:
            for deviation in FOUND[name]:
                wanted, measure, control, script = DEVIATIONS[deviation]
                against = f"control {measure(play(control))}; " if control else ""
                print(
                    f"{name}, {deviation}: {against}found {measure(play(script))}; wanted {wanted}",
                    flush=True,
                )


if __name__ == "__main__":
    main(sys.argv[1:])
