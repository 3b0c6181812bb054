"""The messages and rules that a device file can name, and the keys that each takes."""

from dataclasses import dataclass
from enum import StrEnum


class Kind(StrEnum):
    NOTE = "note"
    CONTROLLER = "controller"
    BEND = "bend"
    PRESSURE = "pressure"
    KEY_PRESSURE = "key-pressure"
    RPN = "rpn"
    NRPN = "nrpn"
    MASTER = "master"
    BANK = "bank"
    PROGRAM = "program"
    MEMORY = "memory"
    MODE = "mode"
    # A controller that switches something or acts once, and is too far-reaching to send on every channel.
    COMMAND = "command"
    # System Common or Real Time. Its number is its status byte.
    SYSTEM = "system"
    RESET = "reset"
    SCALE_TUNING = "scale-tuning"
    IDENTITY = "identity"
    SENSING = "sensing"
    RULE = "rule"
    EXCHANGE = "exchange"
    CUSTOM = "custom"


# The names of the claims that are about an echo path, and about no message.
LINK_CLAIMS = ("sysex", "burst", "latency")
# Kinds that carry one value, which stays until it is changed.
SETTING_KINDS = (Kind.CONTROLLER, Kind.BEND, Kind.PRESSURE, Kind.RPN, Kind.NRPN, Kind.MASTER)


@dataclass(frozen=True)
class MessageType:
    """`rx` and `tx` list the keys that a claim may add in that direction; None rules the direction out."""

    kind: Kind
    number: int = 0
    maximum: int = 127
    rx: str | None = None
    tx: str | None = None


_RX_SETTING = "range default switch effect needs while_sounding shares"
_TX_SETTING = "range default switch when_off"
_RX_RESET = "device_ids settle ends_notes restores_defaults"


def setting(kind: Kind, number: int = 0, maximum: int = 127, rx: str = "") -> MessageType:
    tx = f"{_TX_SETTING} {'sent_by' if kind is Kind.RPN else 'threshold'}"
    return MessageType(kind, number, maximum, f"{_RX_SETTING} {rx}", None if kind is Kind.MASTER else tx)


def _controller(number: int, rx: str = "") -> MessageType:
    return setting(Kind.CONTROLLER, number, rx=rx)


def _command(number: int, rx: str = "") -> MessageType:
    return MessageType(Kind.COMMAND, number, rx=rx, tx="sent_by")


def _system(status: int, rx: str = "") -> MessageType:
    return MessageType(Kind.SYSTEM, status, rx=rx, tx="sent_by")


CATALOG: dict[str, MessageType] = {
    "basic-channel": MessageType(Kind.RULE, rx="channel changes", tx="channel"),
    "mode": MessageType(Kind.RULE, rx="default priority legato"),
    "note-off": MessageType(Kind.NOTE, rx="range velocity", tx="range velocity"),
    "note-on": MessageType(
        Kind.NOTE,
        rx="range velocity velocity_zero middle_c switch latency jitter",
        tx="range velocity switch",
    ),
    "bank-select": MessageType(Kind.BANK, rx="lsb default latched switch", tx="lsb switch"),
    "modulation": _controller(1),
    "portamento-time": _controller(5),
    "volume": _controller(7, "curve"),
    "pan": _controller(10),
    "expression": _controller(11, "curve"),
    "hold": _controller(64, "threshold"),
    "portamento": _controller(65, "threshold"),
    "sostenuto": _controller(66, "threshold"),
    "soft": _controller(67, "threshold"),
    "legato": _command(68),
    "resonance": _controller(71),
    "release-time": _controller(72),
    "attack-time": _controller(73),
    "cutoff": _controller(74),
    "general-purpose-5": _controller(80),
    "general-purpose-6": _controller(81),
    "general-purpose-7": _controller(82),
    "general-purpose-8": _controller(83),
    "portamento-control": _controller(84),
    "reverb": _controller(91),
    "chorus": _controller(93),
    "program-change": MessageType(
        Kind.PROGRAM, rx="range voices every_program keeps switch", tx="range voices switch sent_by"
    ),
    "memory": MessageType(
        Kind.MEMORY, rx="channel banks programs switch", tx="channel banks programs switch"
    ),
    "key-pressure": MessageType(Kind.KEY_PRESSURE, rx="effect", tx=""),
    "channel-pressure": setting(Kind.PRESSURE),
    "pitch-bend": setting(Kind.BEND, maximum=16383, rx="semitones"),
    "rpn": MessageType(Kind.RULE, rx="", tx="sent_by"),
    "bend-range": setting(Kind.RPN, 0),
    "fine-tuning": setting(Kind.RPN, 1, 16383),
    "coarse-tuning": setting(Kind.RPN, 2),
    "modulation-range": setting(Kind.RPN, 5, 16383),
    "data-increment": _command(96),
    "data-decrement": _command(97),
    "all-sounds-off": MessageType(Kind.MODE, 120, 0, rx="", tx="sent_by"),
    "reset-all-controllers": MessageType(Kind.MODE, 121, 0, rx="resets keeps clears_selection", tx="sent_by"),
    "local-control": _command(122),
    "all-notes-off": MessageType(Kind.MODE, 123, 0, rx="respects", tx="sent_by"),
    "omni-off": _command(124, "altered"),
    "omni-on": _command(125, "altered"),
    "mono": _command(126, "altered priority legato"),
    "poly": _command(127, "altered"),
    "song-position": _system(0xF2),
    "song-select": MessageType(Kind.SYSTEM, 0xF3, rx="range", tx="range sent_by"),
    "tune-request": _system(0xF6, "settle"),
    "clock": MessageType(
        Kind.SYSTEM, 0xF8, rx="step", tx="tempo tolerance jitter worst drift while_stopped under_load"
    ),
    "start": _system(0xFA),
    "continue": _system(0xFB),
    "stop": _system(0xFC),
    "system-reset": _system(0xFF, "settle ends_notes restores_defaults"),
    "sequence": MessageType(Kind.RULE, tx="step"),
    "active-sensing": MessageType(Kind.SENSING, rx="timeout effects", tx="period longest_gap switch"),
    "reception-error": MessageType(Kind.RULE, rx="lifts"),
    "gm-on": MessageType(Kind.RESET, 1, rx=_RX_RESET),
    "gm-off": MessageType(Kind.RESET, 2, rx=_RX_RESET),
    "gm2-on": MessageType(Kind.RESET, 3, rx=_RX_RESET),
    "master-volume": setting(Kind.MASTER, 1, rx="curve device_ids"),
    "master-fine-tuning": setting(Kind.MASTER, 3, 16383, "device_ids"),
    "master-coarse-tuning": setting(Kind.MASTER, 4, rx="device_ids"),
    "scale-tuning": MessageType(Kind.SCALE_TUNING, rx="range device_ids"),
    "identity": MessageType(Kind.IDENTITY, rx="manufacturer family model"),
    "polyphony": MessageType(Kind.RULE, rx="notes drum_notes"),
    "drums": MessageType(Kind.RULE, rx="channel range"),
    "foreign-messages": MessageType(Kind.RULE, rx=""),
    "load": MessageType(Kind.RULE, rx=""),
}

OPPOSITE_MODES = {"omni-off": "omni-on", "omni-on": "omni-off", "mono": "poly", "poly": "mono"}
STREAM_RULES = ("running-status", "real-time", "sysex")
