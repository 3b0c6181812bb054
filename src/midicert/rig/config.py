"""The rig file: how one bench is wired. It holds no expectations."""

import contextlib
import os
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from midicert import paths
from midicert.device.schema import Probe
from midicert.errors import UsageError, suggest
from midicert.files.text import sha256_of
from midicert.files.toml import read_toml, validate
from midicert.files.values import Bytes, Channel, FileModel, Text
from midicert.midi.template import Template
from midicert.rig.hook_config import PORT, HooksConfig
from midicert.rig.transports.rawmidi import re_encodes

FORMAT = 1
Subject = Literal["instrument", "emulator", "loopback"]
Api = Literal["alsa", "jack", "coremidi", "winmm"]
Command = Annotated[tuple[str, ...], Field(min_length=1)]
Verb = Literal["switch", "channel", "press", "release", "move", "select", "run"]
PANEL_VERBS: tuple[Verb, ...] = get_args(Verb)

_PANEL_FIELDS = ("value", "velocity", "msb", "lsb", "text")
_TRANSPORT_KEYS = {
    "rtmidi": {"api", "to_instrument", "from_instrument", "timeout"},
    "serial": {"port", "baud", "breaks", "timeout"},
    "rawmidi": {"port", "timeout"},
    "emulator": {"voice"},
    "loopback": set[str](),
}
# Any other is taken to re-encode the stream, so that no `stream` check passes on bytes that never arrived.
_BYTE_EXACT = ("serial", "rawmidi", "emulator", "loopback")


def _refuse(problems: list[str]) -> None:
    if problems:
        raise ValueError(" ".join(each if each[-1] in ".?" else f"{each}." for each in problems))


class MidiConfig(FileModel):
    transport: Literal["rtmidi", "serial", "rawmidi", "emulator", "loopback"]
    api: Api | None = None
    to_instrument: Text | None = None
    from_instrument: Text | None = None
    port: Text | None = None
    baud: Annotated[int, Field(ge=300, le=10_000_000)] = 31_250
    breaks: bool = False
    voice: Literal["plain", "lifelike"] = "plain"
    echo: bool = False
    may_store: bool = False
    channels: Annotated[tuple[Channel, ...], Field(min_length=1)] | None = None
    # The seconds after which a call to a port is taken never to return.
    timeout: Annotated[float, Field(ge=1, le=3600)] = 30

    @model_validator(mode="after")
    def _fits_the_transport(self) -> Self:
        allowed = _TRANSPORT_KEYS[self.transport] | {"transport", "echo", "channels", "may_store"}
        found = [
            f"`{key}` does not apply to transport {self.transport!r}. Remove it"
            for key in sorted(self.model_fields_set - allowed)
        ]
        found += [
            f"transport {self.transport!r} needs `{key}`; `midicert ports` lists them"
            for key in allowed & {"to_instrument", "port"}
            if getattr(self, key) is None
        ]
        if self.transport == "rtmidi" and self.echo and self.from_instrument is None:
            found.append("`echo` needs `from_instrument`, the port on which the echo comes back")
        _refuse(found)
        return self

    @property
    def is_in_process(self) -> bool:
        return self.transport in ("emulator", "loopback")

    @property
    def awaits_port(self) -> bool:
        return PORT in (self.port or "")

    def at(self, port: str | None) -> Self:
        """With the port that the start hook has named."""
        if not (port and self.port):
            return self
        return self.model_copy(update={"port": self.port.replace(PORT, port)})

    def lock_key(self, port: str) -> str:
        """The same for every rig file that reaches this port."""
        if self.transport != "rtmidi":
            path = os.path.realpath(port) if os.path.isabs(port) else port
            if path.startswith("/dev/pts/"):
                # The number of a terminal that has closed goes at once to the next one, on another rig.
                with contextlib.suppress(OSError):
                    return f"port {path}, made at {os.stat(path).st_ctime_ns}"
            return f"port {path}"
        server = os.environ.get("JACK_DEFAULT_SERVER") if self.api in ("jack", None) else None
        return f"port {port.casefold()}" + (f" of JACK server {server}" if server else "")


class AudioConfig(FileModel):
    """`inputs` are left then right: JACK ports, or a sound card's name with `:1`, `:2` for its channel."""

    backend: Literal["jack", "portaudio"]
    inputs: Annotated[tuple[Text, ...], Field(min_length=1, max_length=2)]
    # The bench's own share of the time from a message to its sound, in ms.
    latency: Annotated[float, Field(ge=0, le=2000)] | None = None


class PanelConfig(FileModel):
    """Who works the panel. Keys of `commands` and `sysex` are `"verb target"`, `"verb"` or `"*"`."""

    channel: Channel = 1
    operator: bool = True
    commands: dict[str, Command] = {}
    sysex: dict[str, Bytes] = {}
    timeout: Annotated[float, Field(gt=0, le=3600)] = 30

    @model_validator(mode="after")
    def _names_real_actions(self) -> Self:
        found = [
            f"{key!r} begins with no panel verb. {suggest(verb, PANEL_VERBS)}"
            for key in (*self.commands, *self.sysex)
            if (verb := key.strip().partition(" ")[0].casefold()) not in (*PANEL_VERBS, "*")
        ]
        found += [
            f"sysex.{key} has no {{{field}}}. {suggest(field, _PANEL_FIELDS)}"
            for key, text in self.sysex.items()
            for field in sorted(Template.parse(text).fields - set(_PANEL_FIELDS))
        ]
        _refuse(found)
        return self


Wait = Annotated[float, Field(ge=0, le=10_000)]


class WaitsConfig(FileModel):
    """Milliseconds that the instrument needs after each kind of message, in place of the measured ones."""

    tidy: Wait | None = None
    controller: Wait | None = None
    program: Wait | None = None


class RigConfig(FileModel):
    format: Literal[1] = 1
    subject: Subject = "instrument"
    midi: MidiConfig
    audio: AudioConfig | None = None
    panel: PanelConfig = PanelConfig()
    probe: Probe = Probe()
    waits: WaitsConfig = WaitsConfig()
    hooks: HooksConfig = HooksConfig()

    path: Path = Field(Path("rig.toml"), exclude=True)
    sha256: str = Field("", exclude=True)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        transport = self.midi.transport
        if self.midi.is_in_process and self.subject != transport:
            raise ValueError(f'subject: transport {transport!r} reaches no instrument. Write "{transport}"')
        if self.midi.is_in_process and self.audio:
            raise ValueError(f"audio: transport {transport!r} has nothing to record. Remove [audio]")
        if self.subject == "loopback" and not self.can_receive:
            raise ValueError("midi: a loopback needs `from_instrument`, the port on which the cable ends")
        if self.midi.awaits_port and not (self.hooks.start and self.hooks.start.names_the_port):
            raise ValueError(
                f"midi.port: {PORT} has no value. Give hooks.start a `ready` pattern with (?P<port>...) in it"
            )
        return self

    @model_validator(mode="before")
    @classmethod
    def _imply_subject(cls, data: dict[str, object]) -> dict[str, object]:
        midi = data.get("midi")
        transport = midi.get("transport") if isinstance(midi, dict) else None
        return {"subject": transport, **data} if transport in ("emulator", "loopback") else data

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def has_echo(self) -> bool:
        return self.midi.echo or self.subject == "loopback"

    @property
    def can_receive(self) -> bool:
        return self.midi.transport != "rtmidi" or self.midi.from_instrument is not None

    @property
    def can_power_cycle(self) -> bool:
        """Whether the rig can, with no operator."""
        return self.midi.transport == "emulator" or self.hooks.can_power_cycle

    @property
    def lock_keys(self) -> list[str]:
        """What two runs must not use at once. A port that a hook makes anew for each run is not shared."""
        if self.midi.awaits_port and self.hooks.runs_the_instrument:
            return []
        port = None if self.midi.awaits_port else self.midi.port or self.midi.to_instrument
        keys = [self.midi.lock_key(port)] if port else []
        return keys + ([f"hooks of {self.path.resolve()}"] if self.hooks.given else [])

    @property
    def may_store(self) -> bool:
        """Whether a check may write to the instrument's stored memory."""
        return self.midi.may_store or self.midi.transport == "emulator"

    @property
    def can_break(self) -> bool:
        """Whether the rig can cause a framing error."""
        return self.midi.transport == "emulator" or self.midi.breaks

    @cached_property
    def is_byte_exact(self) -> bool:
        """Whether the instrument gets exactly the bytes that are sent, running status and all."""
        is_device = self.midi.transport == "rawmidi" and not self.midi.awaits_port
        return self.midi.transport in _BYTE_EXACT and not (is_device and re_encodes(self.midi.port or ""))


def shipped_rigs() -> list[str]:
    return sorted(path.stem for path in paths.RIGS.glob("*.toml"))


def load_rig(name: str | Path) -> RigConfig:
    """Load a rig by shipped name or path. Raises UsageError with every problem found."""
    folded = str(name).strip().casefold()
    path = paths.RIGS / f"{folded}.toml" if folded in shipped_rigs() else Path(name)
    if not os.path.isfile(path):
        near = [
            str(each) for each in path.parent.glob("*.toml") if path.stem.casefold() in each.stem.casefold()
        ]
        raise UsageError(
            f"There is no rig file or shipped rig {str(name)!r}. {suggest(folded, near or shipped_rigs())}"
        )
    return validate(
        RigConfig, read_toml(path, FORMAT), path, {"path": path.absolute(), "sha256": sha256_of(path)}
    )
