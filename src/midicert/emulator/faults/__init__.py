"""Named faults for the emulator, most of them derived from a device file's claims."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches

from midicert.device.claim import Claim
from midicert.device.loader import load_device
from midicert.device.schema import Device
from midicert.emulator.faults import (
    exclusive,
    modes,
    notes,
    parameters,
    parser,
    pedals,
    playing,
    programs,
    resets,
    sensing,
    settings,
    switches,
    sync,
    thru,
    transmitted,
)
from midicert.emulator.faults.fault import Fault, Faults
from midicert.errors import UsageError
from midicert.paths import FIXTURES

# The faults of one claim. `_completed` says what a family may leave out of each.
Family = Callable[[Claim, Device], Faults]

_BY_CLAIM: dict[str, Family] = {
    "rx.note-on": notes.note_on,
    "rx.note-off": notes.note_off,
    "rx.load": notes.load,
    "rx.polyphony": notes.polyphony,
    "rx.drums": notes.drums,
    "rx.pitch-bend": settings.pitch_bend,
    "rx.channel-pressure": parser.channel_pressure,
    "rx.hold": pedals.hold,
    "rx.sostenuto": pedals.sostenuto,
    "rx.all-notes-off": modes.all_notes_off,
    "rx.all-sounds-off": modes.all_sounds_off,
    "rx.reset-all-controllers": modes.reset_all_controllers,
    "rx.rpn": parameters.rpn,
    "rx.program-change": programs.program_change,
    "rx.bank-select": programs.bank_select,
    "rx.memory": programs.memory,
    "rx.master-volume": exclusive.master_volume,
    "rx.master-fine-tuning": exclusive.master_tuning,
    "rx.master-coarse-tuning": exclusive.master_tuning,
    "rx.scale-tuning": exclusive.scale_tuning,
    "rx.foreign-messages": exclusive.foreign_messages,
    "rx.active-sensing": sensing.received,
    "rx.reception-error": sensing.reception_error,
    "rx.basic-channel": playing.basic_channel,
    "rx.mode": playing.mode,
    "rx.mono": playing.mono,
    "rx.local-control": playing.local_control,
    "rx.portamento-control": playing.portamento_control,
    "rx.key-pressure": playing.key_pressure,
    "tx.basic-channel": playing.basic_channel,
    "tx.key-pressure": transmitted.key_pressure,
    "tx.clock": sync.sent_clock,
    "tx.sequence": sync.sequence,
    "tx.active-sensing": sensing.sent,
    "tx.note-on": transmitted.note_on,
    "tx.note-off": transmitted.note_off,
    "tx.program-change": transmitted.program_change,
    "tx.bank-select": transmitted.bank_select,
    "tx.memory": transmitted.memory,
    "tx.rpn": transmitted.rpn,
    "stream.running-status": parser.running_status,
    "stream.real-time": parser.real_time,
    "stream.sysex": parser.sysex,
}
# These are shown every claim of a direction, and tell by its kind or its keys whether they apply.
_BY_DIRECTION: dict[str, tuple[Family, ...]] = {
    "rx": (
        settings.setting,
        resets.reset,
        exclusive.addressing,
        exclusive.by_kind,
        switches.switch,
        playing.by_key,
        sync.received,
    ),
    "tx": (transmitted.setting, switches.switch, sync.sent_command),
}
# A fault is shown on the first of these that can have it.
_HOSTS = (
    *("yamaha-p-60", "yamaha-cvp-709", "roland-xv-88", "dexibell-vivo-p7", "dexibell-vivo-h10", "gm2"),
    str(FIXTURES / "other-keys.toml"),
    "example-groovebox",
)


def faults_of(device: Device) -> dict[str, Fault]:
    """Every fault that breaks a claim of this device, by name."""
    faults = [*transmitted.unasked(device), *thru.faults(device)]
    for claim in device.claims:
        own = _BY_CLAIM.get(claim.id) if claim.is_standard or claim.direction == "stream" else None
        for family in filter(None, [*_BY_DIRECTION.get(claim.direction, ()), own]):
            faults += (_completed(fault, claim) for fault in family(claim, device))
    return {fault.name: fault for fault in faults}


def _completed(fault: Fault, claim: Claim) -> Fault:
    """Name it after its claim, aim it at that claim's checks, and give words with no full stop a subject."""
    prefix, subject = ("tx-", "Transmitted ") if claim.direction == "tx" else ("", "")
    words = fault.description
    return replace(
        fault,
        name=f"{prefix}{claim.name}-{fault.name}",
        description=words if words.endswith(".") else f"{subject}{claim.name} {words}.",
        aimed_at=fault.aimed_at or f"{claim.id}.*",
        claim=claim,
    )


def shipped_faults() -> list[tuple[str, Fault]]:
    """Every fault of the shipped device files, once, each with a device that can have it."""
    found: dict[str, tuple[str, Fault]] = {}
    for host in _HOSTS:
        for name, fault in faults_of(load_device(host)).items():
            found.setdefault(name, (host, fault))
    return [found[name] for name in sorted(found)]


def nearest(name: str, known: Iterable[str]) -> str:
    """There are too many faults to list in a message, however far off the name is."""
    near = get_close_matches(name, list(known), n=3, cutoff=0)
    return f"The nearest are {', '.join(near)}."


def find_faults(names: Sequence[str], device: Device) -> list[Fault]:
    """Raises UsageError for a fault that this device cannot have."""
    known = faults_of(device) if names else {}
    for name in names:
        if name.strip().casefold() not in known:
            hosts = {fault.name: host for host, fault in shipped_faults()}
            advice = f"Try it on {hosts[name]}." if name in hosts else nearest(name, known)
            raise UsageError(
                f"--fault: {device.name} has no fault {name!r}. {advice} `midicert faults DEVICE` lists them."
            )
    return [known[name.strip().casefold()] for name in names]
