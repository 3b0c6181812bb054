"""What the emulated instrument remembers."""

from dataclasses import dataclass, field

from midicert.device.catalog import CATALOG
from midicert.device.schema import Device
from midicert.device.settings import behaviour_of

VoiceNumber = tuple[int, int, int]
# The settings that `tone` and `notes` know by name. Any other is heard by the effect that it is said to have.
_BY_LAW = {
    "volume", "expression", "master-volume", "pan", "modulation", "modulation-range", "hold", "sostenuto",
    "soft", "reverb", "chorus", "cutoff", "pitch-bend", "bend-range", "fine-tuning", "coarse-tuning",
    "master-fine-tuning", "master-coarse-tuning",
}  # fmt: skip


@dataclass
class ChannelState:
    values: dict[str, int]
    voice: VoiceNumber
    # Bank Select waits here for the next Program Change.
    bank_msb: int
    bank_lsb: int
    scale_tuning: list[int] = field(default_factory=lambda: [64] * 12)
    is_mono: bool = False
    is_legato: bool = False
    # The key that was played last, and that which Portamento Control has named for the next note.
    last_key: int | None = None
    glide_source: int | None = None


class State:
    def __init__(self, device: Device) -> None:
        self.device = device
        self.switches_off: set[str] = set()
        self.memory = 0
        # The channel on which the first part receives.
        self.basic_channel = device.basic_channel
        settings = {name: claim for name, claim in device.understood.items() if claim.is_setting}
        self._defaults = {
            name: behaviour_of(claim).neutral if claim.default is None else claim.default
            for name, claim in settings.items()
        }
        self.effects = [
            (claim, behaviour)
            for claim in filter(None, [*settings.values(), device.claimed("rx.key-pressure")])
            if (behaviour := behaviour_of(claim)).effect and (claim.effect or claim.name not in _BY_LAW)
            if not claim.shares
        ]
        # The hold pedal, and the maker's own controllers that act as it does.
        own = (claim.name for claim, behaviour in self.effects if behaviour.effect == "sustain")
        self.holding = {"hold", *own} - {"sostenuto"}
        # Standard controllers that the device file gives 14 bits. Their laws go by the MSB.
        self.widened = [
            name for name in settings.keys() & _BY_LAW if settings[name].type.maximum > CATALOG[name].maximum
        ]
        self.reset()

    def reset(self) -> None:
        """Back to the documented defaults. Panel switches stay."""
        voices = self.device.rx["program-change"].voices if "program-change" in self.device.rx else ()
        bank = self.device.rx["bank-select"].default if "bank-select" in self.device.rx else None
        msb, lsb, program = bank or 0, 0, 0
        if voices:
            msb, lsb, program = voices[0].msb or 0, voices[0].lsb or 0, voices[0].program
        is_mono = self.device.mode % 2 == 0
        self.channels = {
            channel: ChannelState(self._defaults.copy(), (msb, lsb, program), msb, lsb, is_mono=is_mono)
            for channel in range(1, 17)
        }
        self.is_omni, self.is_local = self.device.is_omni, True

    def is_down(self, channel: int, pedal: str) -> bool:
        claim = self.device.understood.get(pedal)
        return claim is not None and self.channels[channel].values[pedal] >= (claim.threshold or 64)
