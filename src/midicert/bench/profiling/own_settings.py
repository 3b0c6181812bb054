"""Putting a maker's own controllers back as they were found."""

import contextlib

from midicert.bench.channel import Channel
from midicert.bench.stage import Stage
from midicert.device.claim import Claim
from midicert.device.encoding import encode
from midicert.device.settings import is_makers_own
from midicert.observe import signal
from midicert.outcomes import Failure, Inconclusive, Unobserved

_LONGEST_COAST_SECONDS = 12
_NOTES_AT_REST = 3


def read_before(bench: Stage, claim: Claim) -> None:
    """Ask for its value before its first check, where there is a read-back and no default."""
    if (
        claim.direction == "rx"
        and is_makers_own(claim)
        and claim.default is None
        and bench.readback.offers(claim.name)
    ):
        with contextlib.suppress(Failure, Unobserved):
            for channel in bench.plan.channels:
                if (channel, claim.name) not in bench.footprint.as_found:
                    value = bench.readback.read(claim.name, channel)
                    bench.footprint.as_found[channel, claim.name] = min(
                        max(value, claim.limits[0]), claim.limits[1]
                    )


def put_back(bench: Stage) -> bool:
    """Whether the probe note then sounds as it was measured."""
    footprint, is_audible = bench.footprint, False
    changes = [each for each in footprint.own_changes if each[1] in bench.device.understood]
    for channel, name in changes:
        claim = bench.device.understood[name]
        is_audible |= bool(claim.effect) or (0, name) in footprint.as_found
        # What was heard on the probe's channel is the best guess for the others.
        value = footprint.as_found.get((channel, name), footprint.as_found.get((0, name), claim.default))
        if value is not None:
            footprint.as_found[channel, name] = value
            bench.send(*encode(claim, channel, value))
    footprint.own_changes.clear()
    return not (bench.is_profiled and is_audible) or _comes_to_rest(bench)


def _comes_to_rest(bench: Stage) -> bool:
    """A rotor coasts for seconds after it is switched off, and the next check would be blamed for that."""
    part, began, alike = Channel(bench, bench.ear.profile.channel), bench.link.clock.now(), 0
    part.prepare()
    while alike < _NOTES_AT_REST:
        alike = alike + 1 if distance_from_probe(part) <= 1 else 0
        if not alike and bench.link.clock.now() - began > _LONGEST_COAST_SECONDS:
            return False
    return True


def distance_from_probe(part: Channel) -> float:
    """How unlike the measured probe note it is now. Up to 1 is no more than it varies by itself."""
    profile, distances = part.bench.ear.profile, [0.0]
    try:
        sound = part.listen(qualities=["level", "timbre", "pitch"])
        if profile.colour is not None:
            distances.append(
                signal.colour_distance(sound.colour, profile.colour)
                / (1 + 1.5 * profile.spreads.get("timbre", 0))
            )
        level = sound.read("level").value - signal.decibels(profile.reference)
        distances.append(abs(level) / (1 + 1.5 * profile.spreads.get("level", 0)))
        if "pitch" in profile.spreads:
            distances.append(
                abs(sound.read("pitch").value - profile.tuning) / (30 + 2 * profile.spreads["pitch"])
            )
    except Inconclusive:
        return float("inf")
    return max(distances)
