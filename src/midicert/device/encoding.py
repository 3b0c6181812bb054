"""From a claim and a value to messages, and back."""

from collections.abc import Iterable
from functools import cache

from midicert.device.catalog import CATALOG, Kind
from midicert.device.claim import Claim, Voice
from midicert.device.schema import Device
from midicert.midi import messages as midi


def encode(claim: Claim, channel: int, value: int, device_id: int = midi.ALL_DEVICES) -> list[bytes]:
    """The messages that give a setting this value."""
    number = claim.type.number
    wide = value if claim.type.maximum > 127 else value << 7
    match claim.kind:
        case Kind.CONTROLLER if claim.controller_lsb is not None:
            return [
                midi.control(channel, number, value >> 7),
                midi.control(channel, claim.controller_lsb, value & 0x7F),
            ]
        case Kind.CONTROLLER | Kind.MODE | Kind.COMMAND:
            return [midi.control(channel, number, value >> 7 if claim.type.maximum > 127 else value)]
        case Kind.SYSTEM:
            with_data = {midi.SONG_POSITION: midi.song_position, midi.SONG_SELECT: midi.song_select}
            return [with_data[number](value) if number in with_data else bytes([number])]
        case Kind.BEND:
            return [midi.bend(channel, value)]
        case Kind.PRESSURE:
            return [midi.channel_pressure(channel, value)]
        case Kind.RPN | Kind.NRPN:
            return [
                *midi.select_parameter(channel, number, registered=claim.kind is Kind.RPN),
                *midi.data_entry(channel, wide),
                *midi.select_parameter(channel, midi.NULL_PARAMETER),
            ]
        case Kind.MASTER:
            # Full volume is 7F 7F, which is loud even to an instrument that reads the wrong byte.
            is_full = claim.name == "master-volume" and wide == 0x7F << 7
            return [midi.device_control(number, wide | 0x7F * is_full, device_id)]
    raise ValueError(f"{claim.id} carries no value")


def is_message(claim: Claim, data: bytes) -> bool:
    """Whether these bytes are the command, system message or key pressure that the claim is about."""
    if claim.kind in (Kind.MODE, Kind.COMMAND):
        return midi.is_control(data, claim.type.number)
    status = {Kind.SYSTEM: claim.type.number, Kind.KEY_PRESSURE: midi.POLY_PRESSURE}.get(claim.kind)
    return midi.kind_of(data) == status


def usual_modes(device: Device) -> dict[int, tuple[int, int]]:
    """For each controller that changes a mode of this device, the controller and value that put it back."""
    omni, voices = "omni-on" if device.is_omni else "omni-off", "poly" if device.mode % 2 else "mono"
    usual = {"omni-on": omni, "omni-off": omni, "mono": voices, "poly": voices}
    usual |= {"local-control": "local-control", "legato": "legato"}
    return {
        CATALOG[name].number: (CATALOG[back].number, 0 if back == "legato" else device.mode_value(back))
        for name, back in usual.items()
        if device.claimed(f"rx.{name}")
    }


def select_voice(channel: int, voice: Voice) -> list[bytes]:
    banks = ((midi.BANK_MSB, voice.msb), (midi.BANK_LSB, voice.lsb))
    return [
        *(midi.control(channel, number, value) for number, value in banks if value is not None),
        midi.program(channel, voice.program),
    ]


def memories(claim: Claim) -> list[Voice]:
    """Every memory of a `memory` claim, named as a panel counts them."""
    return list(_memories(claim.banks, claim.programs or (0, 0)))


@cache
def _memories(banks: tuple[int, int] | None, programs: tuple[int, int]) -> tuple[Voice, ...]:
    return tuple(
        Voice(name=("" if bank is None else f"{bank + 1}.") + str(program + 1), msb=bank, program=program)
        for bank in (range(banks[0], banks[1] + 1) if banks else [None])
        for program in range(programs[0], programs[1] + 1)
    )


class SettingDecoder:
    """Follows a stream of channel messages, and says which settings each one sets."""

    def __init__(self, claims: Iterable[Claim]) -> None:
        # By kind and number; a controller of 14 bits is under both of its numbers.
        self._claims: dict[tuple[Kind, int] | None, list[Claim]] = {}
        for claim in (claim for claim in claims if claim.is_setting):
            for number in (claim.type.number, claim.controller_lsb):
                if number is not None:
                    self._claims.setdefault((claim.kind, number), []).append(claim)
        self._controllers: dict[tuple[int, int], int] = {}
        self._is_registered: dict[int, bool] = {}

    def selection(self, channel: int) -> tuple[Kind, int] | None:
        """The parameter that Data Entry would change on this channel."""
        registered = self._is_registered.get(channel, True)
        msb, lsb = (midi.RPN_MSB, midi.RPN_LSB) if registered else (midi.NRPN_MSB, midi.NRPN_LSB)
        number = self._controllers.get((channel, msb), 127) << 7 | self._controllers.get((channel, lsb), 127)
        return None if number == midi.NULL_PARAMETER else (Kind.RPN if registered else Kind.NRPN, number)

    def clear_selection(self, channel: int) -> None:
        for number in midi.SELECTORS:
            self._controllers.pop((channel, number), None)

    def feed(self, message: bytes) -> list[tuple[Claim, int]]:
        status = message[0] & 0xF0
        if status == midi.CONTROL:
            return self._control((message[0] & 0x0F) + 1, message[1], message[2])
        if status == midi.BEND:
            return [(claim, message[2] << 7 | message[1]) for claim in self._claims.get((Kind.BEND, 0), ())]
        if status == midi.CHANNEL_PRESSURE:
            return [(claim, message[1]) for claim in self._claims.get((Kind.PRESSURE, 0), ())]
        return []

    def _control(self, channel: int, number: int, value: int) -> list[tuple[Claim, int]]:
        self._controllers[channel, number] = value
        if number in midi.SELECTORS:
            self._is_registered[channel] = number >= midi.RPN_LSB
        claims = self._claims.get((Kind.CONTROLLER, number), [])
        if number in (midi.DATA_MSB, midi.DATA_LSB):
            claims = claims + self._claims.get(self.selection(channel), [])
        found = []
        for claim in claims:
            msb = claim.type.number if claim.kind is Kind.CONTROLLER else midi.DATA_MSB
            if number == msb:
                found.append((claim, value << 7 if claim.type.maximum > 127 else value))
            elif claim.type.maximum > 127:
                found.append((claim, self._controllers.get((channel, msb), 0) << 7 | value))
        return found
