"""A device file, after everything that it extends has been merged in."""

from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field

from midicert.device.claim import Claim, Milliseconds
from midicert.files.values import (
    Byte,
    Bytes,
    Channel,
    FileModel,
    MessageName,
    MessageNames,
    Names,
    NonZeroByte,
    Text,
    number_schema,
)
from midicert.midi.template import Template

FORMAT = 1
NAME_PATTERN = r"^\w[\w.+-]*$"


class Switch(FileModel):
    """What a manual adds about a panel setting that claims name in `switch`."""

    initial: Literal["on"] | None = None
    on: Text = "on"
    off: Text = "off"
    where: str = ""


class Probe(FileModel):
    """The note that checks listen to. These are means, not claims."""

    program: Byte | None = None
    msb: Byte | None = None
    lsb: Byte | None = None
    key: Annotated[Byte, Field(ge=48, le=84), number_schema(48, 84)] = 69
    velocity: NonZeroByte = 100
    keys: tuple[Byte, Byte] = (48, 96)
    other_msb: Byte | None = None
    other_lsb: Byte | None = None


class DeviceProbe(Probe):
    """With the messages that checks may send though nothing claims them."""

    understands: MessageNames = ()


class Tolerance(FileModel):
    decibels: Annotated[float, Field(gt=0, le=12)] = 1.0
    cents: Annotated[float, Field(gt=0, le=50)] = 6.0


class EchoLimits(FileModel):
    """Round-trip limits in milliseconds, for manuals give none."""

    median: Milliseconds = 30
    p99: Milliseconds = 100
    worst: Milliseconds = 250
    jitter: Milliseconds = 15
    longest_sysex: Annotated[int, Field(ge=3, le=65536)] = 1024


class Readback(FileModel):
    source: Text
    request: Bytes
    reply: Bytes
    within: Milliseconds = 500
    unconfirmed: bool = False
    note: str = ""

    def trial(self, channel: int) -> tuple[bytes, Callable[[bytes], bool]]:
        """A request that only shows whether it answers, and the test of a reply."""
        request = Template.parse(self.request).fill({"channel": channel - 1, "key": 60, "note": 0})
        return request, lambda data: Template.parse(self.reply).match(data) is not None


class Device(FileModel):
    format: Literal[1] = 1
    name: Annotated[str, Field(pattern=NAME_PATTERN, max_length=100)]
    title: Text
    document: str = ""
    credit: str = ""
    extends: Names = ()
    omit: Names = ()
    standard: bool = False
    complete: bool = False
    channels: Annotated[tuple[Channel, ...], Field(min_length=1)] = tuple(range(1, 17))
    # Whether every channel plays the same part, so that a message on one rightly acts on all.
    shared_part: bool = False
    probe: DeviceProbe = DeviceProbe()
    tolerance: Tolerance = Tolerance()
    echo: EchoLimits = EchoLimits()
    switches: dict[str, Switch] = {}
    readback: dict[MessageName, Readback] = {}
    rx: dict[MessageName, Claim] = {}
    tx: dict[MessageName, Claim] = {}
    stream: dict[MessageName, Claim] = {}

    # The file that it was loaded from, beside which its recipes are kept.
    path: str = Field("", exclude=True)
    # The SHA-256 of this file and of each that it extends, by file name.
    hashes: dict[str, str] = Field({}, exclude=True)
    # Each claim or key that this file or a base of it omits, and the name of the file that does.
    omitted: dict[str, str] = Field({}, exclude=True)

    @property
    def claims(self) -> list[Claim]:
        return [*self.rx.values(), *self.tx.values(), *self.stream.values()]

    @cached_property
    def understood(self) -> dict[str, Claim]:
        """Every message that checks may send: the claims, and what the probe takes for granted."""
        assumed = {name: Claim(id=f"rx.{name}", source="assumed") for name in self.probe.understands}
        return assumed | self.rx

    def claimed(self, claim_id: str) -> Claim | None:
        """The claim with this id, unless the file gives its name another meaning."""
        direction, _, name = claim_id.partition(".")
        claim = (self.understood if direction == "rx" else self.tx).get(name)
        return claim if claim and claim.is_standard else None

    @cached_property
    def mode(self) -> int:
        """MIDI 1.0's mode at power-on: 1 and 2 are Omni On, and 2 and 4 are Mono."""
        claim = self.claimed("rx.mode")
        return (claim and claim.default) or 3

    @property
    def is_omni(self) -> bool:
        return self.mode < 3

    @cached_property
    def basic_channel(self) -> int | None:
        claim = self.claimed("rx.basic-channel")
        return claim.channel if claim else None

    def mode_value(self, name: str) -> int:
        """The data byte that turns a mode on. Mono's is a count of channels, which Omni On has no use for."""
        return {"mono": int(not self.is_omni), "legato": 127, "local-control": 127}.get(name, 0)

    def sharing(self, name: str) -> set[str]:
        """This setting, and those that set the same parameter."""
        own = self.rx[name].shares or name if name in self.rx else name
        return {name, own, *(each.name for each in self.rx.values() if each.shares == own)}

    def switch(self, name: str) -> Switch:
        return self.switches.get(name, Switch())

    def channel_of(self, name: str) -> int | None:
        """The channel that `memory` or `drums` sets aside."""
        return self.rx[name].channel if name in self.rx else None
