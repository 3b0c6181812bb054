"""What is known before anything is sent: the device, the rig and the level."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeVar

from midicert.device.claim import Claim, Voice
from midicert.device.schema import Device, Probe
from midicert.device.settings import has_gauge, is_makers_own
from midicert.errors import UsageError
from midicert.rig.config import RigConfig

Level = Literal["quick", "standard", "full"]
Choice = TypeVar("Choice")
# A piano's top strings have no dampers, and rightly ring on.
HIGHEST_DAMPED_KEY = 84
# Where a bank follows General MIDI: a plain lead, an organ, two winds and a piano. Listening decides.
_LIKELY_PROGRAMS = (80, 16, 71, 73, 4)
# Where every slot is promised, the first to be heard. An organ starts and stops at once, so runs are short.
_ORGAN = 16


@dataclass(frozen=True, eq=False)
class Plan:
    device: Device
    rig: RigConfig
    level: Level = "standard"

    def __post_init__(self) -> None:
        if not self.channels:
            raise UsageError(
                f"{self.rig.path}: midi.channels: "
                f"has no channel on which {self.device.name} plays pitched notes. "
                f"Add one of {', '.join(map(str, self.device.channels))}."
            )

    def pick(self, quick: Choice, standard: Choice, full: Choice | None = None) -> Choice:
        """The one that goes with this run's level; `full` falls back to `standard`."""
        return {"quick": quick, "standard": standard, "full": standard if full is None else full}[self.level]

    @cached_property
    def all_channels(self) -> list[int]:
        return sorted(set(self.device.channels) & set(self.rig.midi.channels or self.device.channels))

    @cached_property
    def channels(self) -> list[int]:
        """The channels in use, less those set aside for drums or memories."""
        apart = (self.device.channel_of("drums"), self.device.channel_of("memory"))
        return [channel for channel in self.all_channels if channel not in apart]

    @property
    def channel(self) -> int:
        """Where a check runs when the channel is not its subject."""
        return self.channels[0]

    @cached_property
    def probe(self) -> Probe:
        return self.device.probe.model_copy(update=self.rig.probe.model_dump(exclude_unset=True))

    @cached_property
    def voice(self) -> Voice | None:
        """The voice that checks listen to; None where programs cannot be selected."""
        claim, probe = self.device.understood.get("program-change"), self.probe
        bank = self.device.rx.get("bank-select")
        if claim is None and probe.program is None:
            return None
        if claim and claim.voices and probe.program is None:
            return claim.voices[0]
        msb = (bank.default or 0) if bank and probe.msb is None else probe.msb
        lsb = 0 if bank and bank.lsb and probe.lsb is None else probe.lsb
        program = probe.program
        if claim and program is None:
            low, high = claim.limits
            program = _ORGAN if claim.every_program and low <= _ORGAN <= high else low
        return Voice(name="the probe voice", msb=msb, lsb=lsb, program=program or 0)

    @cached_property
    def other_voices(self) -> list[Voice]:
        """Those that might serve as the probe in its place, the likeliest first."""
        claim, probe = self.device.understood.get("program-change"), self.voice
        if claim is None or probe is None:
            return []
        low, high = claim.limits
        numbers = dict.fromkeys([*_LIKELY_PROGRAMS, *spread(range(low, high + 1), 9), *range(low, low + 4)])
        voices = sorted(
            spread(claim.voices, 16),
            key=lambda each: (*_LIKELY_PROGRAMS, each.program).index(each.program),
        ) or [self.every_voice[number - low] for number in numbers if low <= number <= high]
        return [
            each
            for each in voices
            if (each.msb, each.lsb, each.program) != (probe.msb, probe.lsb, probe.program)
        ]

    @cached_property
    def every_voice(self) -> list[Voice]:
        claim, probe = self.device.understood.get("program-change"), self.voice
        if claim is None or probe is None:
            return []
        numbers = range(claim.limits[0], claim.limits[1] + 1)
        return [*claim.voices] or [
            probe.model_copy(update={"name": f"program {number}", "program": number}) for number in numbers
        ]

    @cached_property
    def standard_settings(self) -> list[Claim]:
        return [
            claim
            for claim in self.device.understood.values()
            if claim.is_setting and not is_makers_own(claim)
        ]

    @property
    def reset(self) -> Claim | None:
        """The newest documented message that restores the defaults."""
        claims = (self.device.rx.get(name) for name in ("gm2-on", "gm-on"))
        return next((claim for claim in claims if claim and claim.restores_defaults), None)

    @property
    def has_own_parts(self) -> bool:
        """Whether a message on one channel in use must leave another alone."""
        return len(self.channels) > 1 and not (self.device.shared_part or self.device.is_omni)

    @property
    def has_audio(self) -> bool:
        return self.rig.audio is not None or self.rig.midi.transport == "emulator"

    def receives(self, *names: str) -> bool:
        return all(name in self.device.understood for name in names)

    def visible(self, names: Iterable[str]) -> list[str]:
        """Those of these messages that the device receives and that a gauge can show."""
        return [name for name in names if self.receives(name) and has_gauge(self.device.understood[name])]


def spread(items: Sequence[Choice], count: int) -> list[Choice]:
    """The first, the last, and evenly many between."""
    if len(items) <= count:
        return list(items)
    return [items[round(index * (len(items) - 1) / (count - 1))] for index in range(count)]
