"""The `[hooks]` table of a rig file: the commands that flash, start, power-cycle and stop the instrument."""

import re
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from midicert.errors import did_you_mean
from midicert.files.values import FileModel

FIRMWARE = "{firmware}"
SERIAL_NUMBER = "{serial_number}"
# In `midi.port`: what the `ready` pattern of the start hook captured.
PORT = "{port}"
Seconds = Annotated[float, Field(gt=0, le=86_400)]


def _refuse_text(value: Any) -> Any:
    if isinstance(value, str):
        raise ValueError('should be a list, such as ["dfu-util", "-D", "{firmware}"], as no shell reads it')
    return value


class Hook(FileModel):
    """A program and its arguments. It runs in the rig file's folder, and no shell reads it."""

    model_config = ConfigDict(str_strip_whitespace=False)

    command: Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(_refuse_text)]
    timeout: Seconds | None = None

    @field_validator("command")
    @classmethod
    def _can_be_run(cls, command: tuple[str, ...]) -> tuple[str, ...]:
        if not command[0].strip() or any("\0" in part for part in command):
            raise ValueError("must begin with a program's name, and hold no NUL character")
        known = (FIRMWARE, SERIAL_NUMBER)
        for word in re.findall(r"(?<!\$)\{[\w-]+\}", " ".join(command)):
            # Other braces may belong to a script, so only near misses are refused.
            if word not in known and (advice := did_you_mean(word, known)):
                raise ValueError(f"{word} is not a placeholder. {advice}")
        return command

    def uses(self, placeholder: str) -> bool:
        return any(placeholder in part for part in self.command)


class StartHook(Hook):
    """With `background`, the program is the instrument (QEMU, a soft synth) and lives as long as the run."""

    background: bool = False
    ready: Annotated[str, Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _has_a_usable_pattern(self) -> Self:
        try:
            re.compile(self.ready or "")
        except re.error as error:
            raise ValueError(f"`ready` is not a regular expression: {error}") from None
        return self

    @property
    def names_the_port(self) -> bool:
        return self.ready is not None and "port" in re.compile(self.ready).groupindex


def _as_table(value: Any) -> Any:
    return {"command": value} if isinstance(_refuse_text(value), list | tuple) else value


_Arguments = Annotated[list[str], Field(min_length=1)]
_Short = BeforeValidator(_as_table, json_schema_input_type=_Arguments | Hook)
_ShortStart = BeforeValidator(_as_table, json_schema_input_type=_Arguments | StartHook)


class HooksConfig(FileModel):
    """Each hook is an argument list, or a table with `command`. Times are in seconds."""

    flash: Annotated[Hook, _Short] | None = None
    start: Annotated[StartHook, _ShortStart] | None = None
    power_cycle: Annotated[Hook, _Short] | None = None
    stop: Annotated[Hook, _Short] | None = None
    timeout: Seconds = 120
    boot_time: Annotated[float, Field(ge=0, le=3600)] | None = None
    boot_timeout: Seconds = 30

    @property
    def given(self) -> dict[str, Hook]:
        hooks = {"flash": self.flash, "start": self.start, "power_cycle": self.power_cycle, "stop": self.stop}
        return {name: hook for name, hook in hooks.items() if hook}

    @property
    def runs_the_instrument(self) -> bool:
        return self.start is not None and self.start.background

    @property
    def can_power_cycle(self) -> bool:
        return self.power_cycle is not None or self.runs_the_instrument

    @property
    def loads_firmware(self) -> bool:
        """Whether a hook is handed the image. A flash hook that is not may flash any other."""
        return any(hook.uses(FIRMWARE) for hook in (self.flash, self.start) if hook)
