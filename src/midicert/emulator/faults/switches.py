"""Faults in the panel switches that gate a message, in either direction."""

from collections.abc import Callable, Iterator

from midicert.device.claim import Claim
from midicert.device.schema import Device
from midicert.emulator.faults.fault import Fault, misreading, wrapping
from midicert.rig.panel import Action


def name_of(claim: Claim) -> str:
    return f"tx-{claim.name}" if claim.direction == "tx" else claim.name


def switch_faults(device: Device, claim: Claim) -> Iterator[Fault]:
    if not claim.switch:
        return
    switch, name, aimed_at = claim.switch[-1], name_of(claim), f"{claim.id}.switch*"

    def stick(_: object, perform: Callable[[Action], list[bytes]], action: Action) -> list[bytes]:
        return [] if (action.verb, action.target, action.value) == ("switch", switch, 1) else perform(action)

    yield Fault(
        f"{name}-switch-ignored",
        f"{switch} does not gate {claim.name}.",
        aimed_at,
        misread=misreading(claim, switch=claim.switch[:-1]),
    )
    yield Fault(
        f"{name}-switch-sticks",
        f"{switch} stays off once off.",
        aimed_at,
        wrapping("keyboard.perform", stick),
    )
    if device.switch(switch).initial:
        boots: list[object] = []
        yield Fault(
            f"{name}-switch-off-at-power-on",
            f"{switch} is off after a power cycle.",
            aimed_at,
            lambda instrument: (
                instrument.state.switches_off.add(switch) if instrument in boots else boots.append(instrument)
            ),
        )
