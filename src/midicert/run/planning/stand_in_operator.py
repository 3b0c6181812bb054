"""A stand-in for the operator, who reads each prompt as a person would and works or hears the emulator."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from midicert.device.encoding import memories
from midicert.device.schema import Device
from midicert.emulator.in_process import EmulatorTransport
from midicert.emulator.notes import Note
from midicert.emulator.panel_input import displayed
from midicert.emulator.tone import Tone
from midicert.midi import messages as midi
from midicert.rig.clock import Clock
from midicert.rig.panel import Action
from midicert.rig.terminal import Terminal

# By the word for more of it.
_QUALITIES: dict[str, Callable[[Tone], float]] = {
    "louder": lambda tone: tone.amplitude,
    "further right": lambda tone: tone.position,
    "higher": lambda tone: tone.hertz,
    "more vibrato": lambda tone: tone.vibrato_cents,
    "softer": lambda tone: -tone.amplitude,
    "more reverb": lambda tone: tone.reverb,
    "more chorus": lambda tone: tone.chorus,
    "brighter": lambda tone: sum(tone.partials),
}
# Long enough for what the bench keeps only briefly to be lost, as it would be.
_STEP_SECONDS = 5
_SILENCE = Tone(0, 0, 0, 0, 0, 0, ())
_KEYS = {"C": 60, "G": 67}


class Hand:
    """From the words of a step to what is done at the panel."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._turn = 0
        self._changed: dict[str, bool] = {}

    def actions(self, words: str) -> Iterator[Action]:
        self._turn ^= 1
        programs = self._device.tx.get("program-change")
        voices = [voice.name for voice in programs.voices] if programs else []
        if found := re.fullmatch(r'Set "(.*?)".* to (.*)\.', words):
            yield Action("switch", found[1], int(found[2] == self._device.switch(found[1]).on))
        elif found := re.fullmatch(r"Set the transmit channel to (\d+)\.", words):
            yield Action("channel", value=int(found[1]))
        elif words.startswith("Play"):
            for velocity in (20, 120) if "softly" in words else (100,):
                yield from (Action("press", "key", 60, velocity), Action("release", "key", 60))
        elif words.startswith("Hold down"):
            yield from (Action("press", "key", key, 100) for key in _KEYS.values())
        elif words.startswith("Let go"):
            yield Action("release", "key", _KEYS[words[-2]])
        elif words.startswith("Execute "):
            yield Action("run", words.removeprefix("Execute ")[:-1])
        elif words.startswith("Recall "):
            names = [f"Recall memory {each.name}." for each in memories(self._device.tx["memory"])]
            yield Action("select", "memory", names.index(words) if words in names else self._turn)
        elif (name := words.removeprefix("Select ")[:-1]) in voices:
            yield Action("select", "voice", voices.index(name))
        elif words.startswith("Select "):
            first = programs.limits[0] if programs and not voices else 0
            for turn in (0, 1) if "and then" in words else (self._turn,):
                yield Action("select", "voice" if voices else "program", first + turn)
        else:
            yield from self._movements(words)

    def _movements(self, words: str) -> Iterator[Action]:
        named = [each for each in self._device.tx.values() if f" {each.name.replace('-', ' ')}" in words]
        for claim in sorted(named, key=lambda each: len(each.name))[-1:]:
            low, high = claim.limits
            if words.startswith("Set "):
                values = [low if "lowest" in words else high]
            elif words.startswith("Change "):
                self._changed[claim.name] = is_high = not self._changed.get(claim.name)
                values = [high if is_high else low]
            else:
                values = [low, (low + high) // 2, high, low]
            yield from (Action("move", claim.name, value) for value in values)


class StandInOperator(Terminal):
    def __init__(self, channel: int) -> None:
        """`channel` is the one whose voice the display shows."""
        super().__init__(-1, -1)
        self.prompts = 0
        self._channel = channel
        # Every note that was sent, and how many of them came before the last call to listen.
        self._heard: list[Tone] = []
        self._since = 0
        self._numbered: dict[str, int] = {}
        self._keys: set[int] = set()
        self._sounding: list[Note] = []

    def sit_at(self, emulator: EmulatorTransport, clock: Clock) -> None:
        self._clock = clock
        self._emulator, self._instrument = emulator, emulator.instrument
        self._hand = Hand(emulator.instrument.device)

    def hear(self, data: bytes) -> None:
        """These bytes have just reached the instrument."""
        new = [note for note in self._instrument.notes.sounding if note not in self._sounding]
        self._sounding = list(self._instrument.notes.sounding)
        self._keys.update(note.key for note in new)
        self._heard += map(self._instrument.tone_of, new)
        if not new and len(data) == 3 and midi.is_note_start(data):
            self._heard.append(_SILENCE)

    def tell(self, text: str) -> None:
        self._since, self._keys = len(self._heard), set()
        if found := re.search(r"sound \d+", text):
            self._numbered[found[0]] = self._since

    def instruct(
        self, steps: list[str], until: Callable[[], object] | None, idle: Callable[[], None]
    ) -> None:
        self.insist(steps, idle)

    def insist(self, steps: list[str], idle: Callable[[], None]) -> None:
        self.prompts += 1
        self._clock.sleep(_STEP_SECONDS * len(steps))
        for words in steps:
            for action in self._hand.actions(words):
                self._emulator.perform(action)
                idle()

    def ask(self, question: str, answers: dict[str, str], idle: Callable[[], None]) -> str:
        self.prompts += 1
        if "" in answers:
            return ""
        if found := re.match(r"Which (\w+)", question):
            keys = {name: key for key, name in answers.items()}
            return keys.get(displayed(self._instrument, found[1], self._channel) or "", keys["none of these"])
        sounds = [self._heard[self._numbered[each]] for each in re.findall(r"sound \d+", question)]
        if "y" in answers:
            return "y" if self._is_so(question, sounds) else "n"
        return _compare(sounds or self._heard[self._since :], answers["+"])

    def _is_so(self, question: str, sounds: Sequence[Tone]) -> bool:
        if "alike" in question:
            return question.startswith("Apart") or sounds[0] == sounds[1]
        if question.startswith("Did"):
            return any(tone.amplitude for tone in self._heard[self._since :][-1:])
        self._emulator.frames_so_far()
        keys = sorted(self._keys)
        place = (
            0 if " low" in question else -1 if " high" in question else 1 if " middle" in question else None
        )
        wanted = None if place is None or len(keys) < 2 else keys[place]
        return any(
            wanted in (None, note.key) and self._instrument.tone_of(note).amplitude
            for note in self._instrument.notes.sounding
        )


def _compare(tones: Sequence[Tone], more: str) -> str:
    """How each stands to the one before it."""
    if more not in _QUALITIES:
        return "=" if tones[0] == tones[1] else "+"
    amounts = list(pairwise(map(_QUALITIES[more], tones)))
    if all(later > earlier for earlier, later in amounts):
        return "+"
    return "-" if all(later < earlier for earlier, later in amounts) else "="
