"""Recording from an ordinary sound card, through PortAudio."""

import atexit
import re
import threading
from collections.abc import Sequence
from typing import Any

from midicert.errors import RigError, UsageError
from midicert.rig.audio.recorder import Recorder, Samples
from midicert.rig.names import match_name

_WITH_CHANNEL = re.compile(r"(.+):(\d{1,4})")
_CLOSE_SECONDS = 3


def _import_sounddevice() -> Any:
    try:
        import sounddevice
    except OSError:
        raise UsageError(
            "PortAudio is not installed. On Debian or Ubuntu: apt install libportaudio2"
        ) from None
    return sounddevice


def _cards(sounddevice: Any) -> dict[str, Any]:
    """Inputs by name. The host API is part of it, as Windows lists each card once for every API."""
    return {
        f"{card['name']} [{sounddevice.query_hostapis(card['hostapi'])['name']}]": card
        for card in sounddevice.query_devices()
        if card["max_input_channels"]
    }


def sound_cards() -> dict[str, int]:
    """Each input's name and its number of channels."""
    return {name: card["max_input_channels"] for name, card in _cards(_import_sounddevice()).items()}


class SoundCardRecorder(Recorder):
    def __init__(self, inputs: Sequence[str]) -> None:
        sounddevice = _import_sounddevice()
        cards = _cards(sounddevice)
        name, numbers = _choose(inputs, cards)
        self.names = tuple(f"{name}:{number}" for number in numbers)
        self._columns = [number - 1 for number in numbers]
        super().__init__(round(cards[name]["default_samplerate"]), len(numbers))
        try:
            self._stream = sounddevice.InputStream(
                device=cards[name]["index"],
                channels=max(numbers),
                samplerate=self.sample_rate,
                dtype="float32",
                latency="low",
                callback=self._process,
            )
            self._stream.start()
        except sounddevice.PortAudioError as error:
            raise UsageError(f"audio.inputs: {name!r} cannot be opened: {error}. It may be busy.") from None

    def _process(self, block: Samples, _frames: int, _time: object, status: object) -> None:
        self.xruns += bool(status)
        self.append(block[:, self._columns])

    def check(self) -> None:
        if not self._stream.active:
            raise RigError(f"The audio input {self.names[0]!r} was lost.")

    def close(self) -> None:
        # PortAudio can wait for ever on a device that has gone, and so can its handler at exit.
        closing = threading.Thread(target=self._stream.close, daemon=True)
        closing.start()
        closing.join(_CLOSE_SECONDS)
        if closing.is_alive() and (at_exit := getattr(_import_sounddevice(), "_exit_handler", None)):
            atexit.unregister(at_exit)


def _choose(inputs: Sequence[str], cards: dict[str, Any]) -> tuple[str, list[int]]:
    """The one card that the inputs name, and its channels. A card with no channel gives its first two."""
    names = list(cards)
    chosen: dict[str, list[int]] = {}
    for text in inputs:
        split = _WITH_CHANNEL.fullmatch(text)
        if split and any(text.casefold() in name.casefold() for name in names):
            split = None
        name = names[match_name(split[1] if split else text, names, "audio.inputs", "sound card")]
        count = cards[name]["max_input_channels"]
        if split and not 1 <= int(split[2]) <= count:
            raise UsageError(f"audio.inputs: {name!r} has no channel {split[2]}. Choose from 1 to {count}.")
        chosen.setdefault(name, []).extend([int(split[2])] if split else range(1, min(count, 2) + 1))
    if len(chosen) > 1:
        raise UsageError("audio.inputs: left and right are on two cards, whose clocks differ. Use one card.")
    name, numbers = chosen.popitem()
    return name, list(dict.fromkeys(numbers))[:2]
