"""One claim: what a document says about one message in one direction."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from midicert.device.catalog import CATALOG, SETTING_KINDS, Kind, MessageType, setting
from midicert.files.values import (
    Byte,
    Bytes,
    Channel,
    FileModel,
    KeyName,
    KeyNames,
    MessageName,
    MessageNames,
    Names,
    NonZeroByte,
    Text,
    Value,
)

Milliseconds = Annotated[float, Field(gt=0, le=60_000)]
Effect = Literal[
    "level", "position", "pitch", "vibrato", "softness", "reverb", "width", "brightness", "timbre",
    "attack", "release", "glide", "tremolo", "resonance", "sustain",
]  # fmt: skip

# Keys that say how to read a claim or send its message; every other key promises something.
ABOUT_KEYS = frozenset({"source", "note", "erratum", "unconfirmed", "optional", "unobservable"})
DEFINING_KEYS = frozenset({"controller", "controller_lsb", "nrpn", "bits", "send", "steps", "custom"})
_DESCRIPTIVE_KEYS = frozenset(
    {"range", "effect", "channel", "banks", "programs", "sent_by", "within", "data", "family", "model"}
    | {"tolerance", "step", "altered", "backwards", "stores", "needs"}
)
_FILLED_BY_LOADER = frozenset({"id", "citations"})
# For a time that need only be more than some figure: how fast a timer may run, and how long we wait.
_TIMER_ERROR = 0.025
_LONGEST_WAIT = 1.5


class Timing(FileModel):
    """A documented time: about `ms`, give or take `tolerance`; or from `min` to `max`.

    `min` alone is a document's "more than". A timer may run 2.5% fast, and the upper limit is midicert's own.
    """

    ms: Milliseconds | None = None
    tolerance: Annotated[float, Field(ge=0, lt=1)] = 0.1
    min: Milliseconds | None = None
    max: Milliseconds | None = None

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.ms is None and self.max is None and self.min is None:
            raise ValueError("give `ms` or `max`")
        if self.lowest > self.highest:
            raise ValueError("the lower limit is above the upper one")
        return self

    @property
    def more_than(self) -> float | None:
        """The figure, if it is only a lower limit."""
        return None if self.ms or self.max else self.min

    @property
    def lowest(self) -> float:
        if self.more_than:
            error = self.tolerance if "tolerance" in self.model_fields_set else _TIMER_ERROR
            return self.more_than * (1 - error)
        return self.min or (self.ms or 0) * (1 - self.tolerance)

    @property
    def highest(self) -> float:
        if self.more_than:
            return self.more_than * _LONGEST_WAIT
        return self.max or (self.ms or 0) * (1 + self.tolerance)

    @property
    def nominal(self) -> float:
        if self.more_than:
            return self.more_than * (1 + _TIMER_ERROR)
        return self.ms or (self.lowest + self.highest) / 2

    @property
    def limits_in_words(self) -> str:
        ours = " (the upper limit is midicert's, not the document's)" if self.more_than else ""
        return f"{self.lowest:g} to {self.highest:g} ms{ours}"


def _as_timing(value: Any) -> Any:
    if not isinstance(value, int | float | dict | Timing):
        raise ValueError("should be milliseconds with no quotes or unit, or a table such as { max = 100 }")
    return {"ms": value} if isinstance(value, int | float) else value


Time = Annotated[Timing, BeforeValidator(_as_timing, Milliseconds | Timing)]


class Voice(FileModel):
    name: Text = "unnamed"
    msb: Byte | None = None
    lsb: Byte | None = None
    program: Byte


class WhenOff(FileModel):
    """The only values that a control sends while a switch is off."""

    switch: Text
    values: tuple[Byte, Byte]


class Step(FileModel):
    """One turn of a dialogue: after `wait` ms a message is sent, or a reply is expected, or both."""

    wait: Annotated[float, Field(ge=0, le=60_000)] = 0
    send: Bytes | None = None
    expect: Bytes | None = None
    within: Milliseconds = 500


class Claim(FileModel):
    id: str = Field("", exclude=True)
    citations: dict[str, str] = Field({}, exclude=True)

    source: Text
    note: str = ""
    erratum: str = ""
    unconfirmed: bool | KeyNames = False
    optional: bool = False
    unobservable: Text | dict[KeyName, Text] = {}

    controller: Byte | None = None
    controller_lsb: Byte | None = None
    nrpn: tuple[Byte, Byte] | None = None
    bits: Literal[7, 14] = 7
    send: Bytes | None = None
    steps: Annotated[tuple[Step, ...], Field(max_length=1000)] = ()
    custom: bool = False

    range: tuple[Value, Value] | None = None
    default: Value | None = None
    switch: Names = ()
    when_off: WhenOff | None = None
    effect: Effect | None = None
    needs: dict[MessageName, Value] = {}
    while_sounding: bool = False
    backwards: bool = False
    shares: MessageName | None = None
    curve: Literal["40log"] | None = None
    threshold: NonZeroByte | None = None
    semitones: Annotated[float, Field(gt=0, le=48)] | None = None
    velocity: bool = False
    velocity_zero: bool = False
    middle_c: Byte | None = None
    latency: Time | None = None
    changes: bool = False
    altered: bool = False
    priority: Literal["last", "low", "high"] | None = None
    legato: bool = False
    tempo: Annotated[float, Field(ge=20, le=400)] | None = None
    tolerance: Annotated[float, Field(gt=0, lt=1)] = 0.005
    jitter: Milliseconds | None = None
    worst: Milliseconds | None = None
    drift: Annotated[float, Field(gt=0, le=100)] | None = None
    while_stopped: Literal["runs", "rests"] | None = None
    under_load: bool = False
    step: Annotated[int, Field(ge=3, le=24)] | None = None
    lsb: bool = False
    latched: bool = False
    voices: tuple[Voice, ...] = ()
    every_program: bool = False
    channel: Channel | None = None
    banks: tuple[Byte, Byte] | None = None
    programs: tuple[Byte, Byte] | None = None
    sent_by: Text | None = None
    resets: dict[MessageName, Value] = {}
    keeps: MessageNames = ()
    clears_selection: bool = False
    respects: MessageNames = ()
    lifts: MessageNames = ()
    effects: tuple[Literal["all-sounds-off", "all-notes-off", "reset-all-controllers"], ...] = ()
    period: Time | None = None
    longest_gap: Milliseconds | None = None
    timeout: Time | None = None
    settle: Time | None = None
    ends_notes: bool = False
    restores_defaults: bool = False
    device_ids: Literal["any"] | tuple[Byte, ...] = ()
    manufacturer: Bytes | None = None
    family: Bytes | None = None
    model: Bytes | None = None
    notes: Annotated[int, Field(ge=2, le=256)] | None = None
    drum_notes: Annotated[int, Field(ge=1, le=16)] | None = None
    expect: Bytes | None = None
    within: Milliseconds = 500
    holds: MessageNames = ()
    stores: bool = False
    data: dict[str, Any] = {}

    @property
    def direction(self) -> str:
        return self.id.partition(".")[0]

    @cached_property
    def name(self) -> str:
        return self.id.partition(".")[2]

    @cached_property
    def type(self) -> MessageType:
        maximum = 16383 if self.bits == 14 or self.controller_lsb is not None else 127
        if self.custom:
            return MessageType(Kind.CUSTOM, rx="data", tx="data")
        if self.steps:
            return MessageType(Kind.EXCHANGE, rx="stores")
        if self.send:
            return MessageType(Kind.EXCHANGE, rx="expect within holds stores")
        if self.nrpn:
            return setting(Kind.NRPN, self.nrpn[0] << 7 | self.nrpn[1], maximum, "curve threshold backwards")
        if self.controller is not None:
            return setting(Kind.CONTROLLER, self.controller, maximum, "curve threshold backwards")
        return CATALOG.get(self.name, MessageType(Kind.RULE))

    @cached_property
    def kind(self) -> Kind:
        return self.type.kind

    @cached_property
    def is_setting(self) -> bool:
        return self.kind in SETTING_KINDS

    @cached_property
    def is_standard(self) -> bool:
        """Whether its name has the catalogue's meaning, and not one that the file defines."""
        return self.type is CATALOG.get(self.name)

    @property
    def is_command(self) -> bool:
        """Whether it is a message that a button sends once."""
        return self.kind in (Kind.MODE, Kind.COMMAND, Kind.SYSTEM) and self.name != "clock"

    @property
    def dialogue(self) -> tuple[Step, ...]:
        one = (Step(send=self.send, expect=self.expect, within=self.within),) if self.send else ()
        return self.steps or one

    @cached_property
    def limits(self) -> tuple[int, int]:
        return self.range or (0, self.type.maximum)

    def states(self, key: str) -> bool:
        """Whether the file says anything under this key."""
        value = getattr(self, key)
        return key in self.model_fields_set and value is not False and value not in (None, (), {})

    @property
    def stated_keys(self) -> list[str]:
        keys = self.model_fields_set - ABOUT_KEYS - DEFINING_KEYS - _FILLED_BY_LOADER
        return sorted(key for key in keys if self.states(key))

    @property
    def promises(self) -> list[str]:
        """The keys that each need a check of their own."""
        return [key for key in self.stated_keys if key not in _DESCRIPTIVE_KEYS]

    def citation(self, key: str | None = None) -> str:
        """Document and section. An inherited key cites the file that stated it."""
        return self.citations.get(key or "source") or self.citations.get("source", self.source)

    def is_unconfirmed(self, key: str | None = None) -> bool:
        return self.unconfirmed if isinstance(self.unconfirmed, bool) else key in self.unconfirmed

    def why_unobservable(self, key: str | None = None) -> str | None:
        return self.unobservable if isinstance(self.unobservable, str) else self.unobservable.get(key or "")
