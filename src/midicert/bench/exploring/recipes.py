"""A sequence that once failed, as a file that is kept beside the device file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import AfterValidator, Field, model_validator

from midicert.bench.exploring.symptoms import Aspect, Symptom
from midicert.device.claim import Voice
from midicert.device.schema import Device
from midicert.errors import UsageError
from midicert.files.toml import load_file
from midicert.files.values import Bytes, Channel, FileModel
from midicert.midi import messages as midi
from midicert.midi.describe import describe, hex_bytes
from midicert.midi.stream import Parsed, StreamParser
from midicert.record.transcript import Line

FORMAT = 1
_MOST_STEPS = 10_000
# Well inside a check's time limit.
_LONGEST_MS = 20_000
_MOST_STEPS_IN_WORDS = 12
_CHECKS = {aspect.check_id: aspect for aspect in Aspect}


def _one_message(text: str) -> str:
    try:
        data = bytes.fromhex(text)
    except ValueError:
        data = b""
    if StreamParser().feed(data) != [Parsed(data)]:
        raise ValueError('should be one whole MIDI message, such as "90 3C 64"')
    return text


def _known_check(text: str) -> str:
    if text and text not in _CHECKS:
        raise ValueError(f"should be one of {', '.join(_CHECKS)}")
    return text


class Step(FileModel):
    # The pause before it, in ms.
    wait: Annotated[float, Field(ge=0, le=_LONGEST_MS)] = 0
    send: Annotated[Bytes, AfterValidator(_one_message)]


class Recipe(FileModel):
    format: Literal[1] = 1
    # What went wrong, for people.
    found: str = ""
    # What must be seen to be right, for a pass; and the channel to listen to, if no step names it.
    check: Annotated[str, AfterValidator(_known_check)] = ""
    detail: str = ""
    channel: Channel | None = None
    steps: Annotated[tuple[Step, ...], Field(max_length=_MOST_STEPS)]

    @model_validator(mode="after")
    def _is_playable(self) -> Self:
        if not self.steps and not self.check:
            raise ValueError("has no steps. Add the messages to send")
        if sum(step.wait for step in self.steps) > _LONGEST_MS:
            raise ValueError(f"its waits come to more than {_LONGEST_MS // 1000} s. Shorten them")
        return self

    @classmethod
    def of(cls, lines: Sequence[Line], symptom: Symptom) -> "Recipe":
        steps, due = [], lines[0].ms if lines else 0
        # The longest sequences are squeezed, so that the file can be read back.
        scale = min(0.95 * _LONGEST_MS / max(lines[-1].ms - due, 1), 1) if lines else 1
        for line in lines:
            # The time that the message before took on the wire is no pause.
            pause = (line.ms - due) * scale
            steps.append(Step(wait=int(pause) if pause >= 2 else 0, send=hex_bytes(line.data)))
            due = line.ms + len(line.data) * midi.BYTE_SECONDS * 1000
        return cls.model_construct(
            found=f"expected {symptom.expected}; observed {symptom.observed}",
            check=symptom.aspect.check_id,
            detail=symptom.detail,
            channel=symptom.channel,
            steps=tuple(steps),
        )

    @property
    def aspect(self) -> Aspect | None:
        return _CHECKS.get(self.check)

    @property
    def lines(self) -> list[Line]:
        lines, ms = [], 0.0
        for step in self.steps:
            lines.append(Line(round(ms := ms + step.wait, 2), "sent", data := bytes.fromhex(step.send)))
            ms += len(data) * midi.BYTE_SECONDS * 1000
        return lines

    @property
    def voices(self) -> list[Voice]:
        """Those that it selects."""
        banks: dict[tuple[int | None, int], int] = {}
        voices = []
        for data in (line.data for line in self.lines):
            channel = midi.channel_of(data)
            if midi.is_control(data, midi.BANK_MSB, midi.BANK_LSB):
                banks[channel, data[1]] = data[2]
            elif midi.kind_of(data) == midi.PROGRAM:
                msb, lsb = (banks.get((channel, each)) for each in (midi.BANK_MSB, midi.BANK_LSB))
                voices.append(Voice(msb=msb, lsb=lsb, program=data[1]))
        return voices

    def in_words(self) -> list[str]:
        words = [
            f"{f'After {step.wait:g} ms: ' * bool(step.wait)}{describe(bytes.fromhex(step.send))}"
            for step in self.steps[:_MOST_STEPS_IN_WORDS]
        ]
        more = len(self.steps) - len(words)
        return words + [f"{more} more messages"] * bool(more)

    def to_toml(self) -> str:
        head: dict[str, Any] = {"format": FORMAT, **self.model_dump(exclude={"steps"}, exclude_defaults=True)}
        rows = (
            f'    {{ {f"wait = {step.wait:g}, " * bool(step.wait)}send = "{step.send}" }},'
            f"  # {describe(bytes.fromhex(step.send))}\n"
            for step in self.steps
        )
        return f"{tomli_w.dumps(head)}steps = [\n{''.join(rows)}]\n"


def load_recipe(path: Path) -> Recipe:
    """Raises UsageError with every problem found."""
    return load_file(Recipe, path, FORMAT)


def folder_of(device: Device) -> Path:
    return Path(device.path).with_suffix(".recipes")


def kept_recipes(device: Device) -> dict[Path, Recipe]:
    """Raises UsageError."""
    if not device.path or not (folder := folder_of(device)).exists():
        return {}
    try:
        paths = sorted(path for path in folder.iterdir() if path.suffix.lower() == ".toml")
    except OSError as error:
        raise UsageError(f"{folder}: cannot be read as a folder of recipes: {error.strerror}.") from None
    return {path: load_recipe(path) for path in paths if not path.name.startswith(".")}
