"""How long the instrument needs after a message, before a note can be trusted to sound as it should."""

from typing import Literal, get_args

from midicert.midi import messages as midi
from midicert.rig.config import WaitsConfig

After = Literal["tidy", "controller", "program"]
KINDS: tuple[After, ...] = get_args(After)
IN_WORDS: dict[After, str] = {
    "tidy": "a tidy-up",
    "controller": "a controller",
    "program": "a Program Change",
}
# Seconds to try, from none to as long as any instrument should need.
RUNGS = (0.0, 0.025, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
_GENEROUS: dict[After, float] = {"tidy": 0.2, "controller": 0.4, "program": 1.6}
_SETTINGS = (midi.CONTROL, midi.BEND, midi.CHANNEL_PRESSURE, 0xF0)


class Waits:
    def __init__(self, config: WaitsConfig) -> None:
        self.given = {kind: ms / 1000 for kind in KINDS if (ms := getattr(config, kind)) is not None}
        self.learnt: dict[After, float] = dict.fromkeys(KINDS, 0.0)
        self.is_generous = False

    def __getitem__(self, kind: After) -> float:
        seconds = self.given.get(kind, self.learnt[kind])
        return max(2 * seconds, _GENEROUS[kind]) if self.is_generous else seconds

    def is_needed(self, kind: After) -> bool:
        return bool(self.given.get(kind, self.learnt[kind]))

    def after(self, message: bytes) -> float:
        kind = midi.kind_of(message)
        if kind == midi.PROGRAM:
            return self["program"]
        if kind == midi.CONTROL and message[1] in midi.TIDYING:
            return self["tidy"]
        return self["controller"] if kind in _SETTINGS else 0
