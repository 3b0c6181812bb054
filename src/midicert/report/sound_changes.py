"""Which voices and curves moved between two reports, by more than they vary."""

import math
import statistics
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

from midicert.record.fingerprint import Fingerprint
from midicert.record.model import Check, Report

# However steady a voice: the least change in its timbre and its level, in decibels.
_LEAST_TIMBRE_DB, _LEAST_LEVEL_DB = 1.5, 1.5
# The same for its tuning and its decay, each with its unit.
_LEAST = {"tuning": (5, "cents"), "decay": (6, "dB a second")}
# Two plays seldom show all that a voice varies.
_MARGIN = 1.5
_SAME_AGE_MS = 12
_FEWEST_FOR_GAIN = 3
# A curve that spans fewer times its doubt is one that another run may not tell from chance.
_PLAIN_SPANS = 5
_MOST_NAMED = 8
_DROWNED_DB = -12


class Heard(NamedTuple):
    check: Check
    print: Fingerprint


@dataclass(frozen=True)
class Moved:
    old: Heard
    new: Heard
    before: str
    after: str
    # What to add to the old curve, to lay it on the new.
    offset: float = 0


@dataclass
class SoundChanges:
    moved: list[Moved] = field(default_factory=list)
    compared: int = 0
    # Those in both reports that were heard in different ways.
    unlike: list[str] = field(default_factory=list)
    # Those that only the old report has measured, only the new, and neither.
    lost: list[str] = field(default_factory=list)
    added: list[str] = field(default_factory=list)
    unmeasured: list[str] = field(default_factory=list)
    # Voices whose overtones the noise hid in either run.
    drowned: list[str] = field(default_factory=list)
    # How many decibels louder all voices are. The input's gain may have done that, so it is no change.
    gain: float = 0

    @property
    def is_whole(self) -> bool:
        """Whether there were any sounds in the old report, and all of them were compared."""
        return bool(self.compared) and not (self.unlike or self.lost)

    @property
    def remarks(self) -> list[str]:
        gain = f"All voices are {self.gain:+.1f} dB, which may be the input's gain and is not counted."
        reasons = {
            "they were heard in other ways: {}. Name one voice and key under [probe] for both": self.unlike,
            "only the old run measured them: {}": self.lost,
            "only the new run measured them: {}": self.added,
            "they were too faint or unclear to measure: {}": self.unmeasured,
            "the noise hid them: the overtones of {}": self.drowned,
        }
        gaps = [f"Not compared, as {why.format(_listed(names))}." for why, names in reasons.items() if names]
        return [gain] * (abs(self.gain) > _LEAST_LEVEL_DB) + gaps


def _listed(names: list[str]) -> str:
    unique = list(dict.fromkeys(names))
    more = len(unique) - _MOST_NAMED
    return ", ".join(unique[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def sound_changes(old: Report, new: Report) -> SoundChanges:
    before, after, found = _by_name(old), _by_name(new), SoundChanges()
    pairs: list[list[tuple[Heard, Heard]]] = []
    for key, heard in (before | after).items():
        was, now = ([each for each in run.get(key, ()) if each.print.is_measured] for run in (before, after))
        if not (was and now):
            gap = found.lost if was else found.added if now else found.unmeasured
            gap += [each.print.name for each in was or now or heard]
        elif rewired := _other_effect(was, now):
            found.moved.append(rewired)
        else:
            alike = [pair for pair in product(was, now) if _are_comparable(*pair)]
            pairs += [alike] * bool(alike)
            # Beside a curve that is compared, a faint effect that one run heard is no gap.
            shared = {each.print.name for each in was} & {each.print.name for each in now}
            found.unlike += sorted(shared - {one.print.name for one, _ in alike}) or [now[0].print.name] * (
                not alike
            )
    firsts = [(one.print.level, other.print.level) for (one, other), *_ in pairs]
    gains = [other[0] - one[0] for one, other in firsts if one and other]
    found.compared = len(pairs) + len(found.moved)
    found.gain = statistics.median(gains) if len(gains) >= _FEWEST_FOR_GAIN else 0
    voices = [
        each
        for (kind, _), heard in before.items()
        if kind == "voice"
        for each in heard
        if each.print.is_measured
    ]
    for alike in pairs:
        if alike[0][0].print.kind == "voice":
            # One that was heard several times has moved only if it has in every hearing.
            moves = [_voice_move(*pair, found.gain, voices) for pair in alike]
            found.moved += filter(None, moves[:1] if all(moves) else [])
            found.drowned += [each.print.name for each in alike[0] if each.print.floor > _DROWNED_DB]
        else:
            found.moved += [move for pair in alike if (move := _curve_move(*pair))][:1]
    return found


def _other_effect(before: list[Heard], after: list[Heard]) -> Moved | None:
    """A setting with no effect in common, or with a plain one in only one of the runs."""
    old, new = before[0].print, after[0].print
    if old.kind == "voice" or old.heard_with != new.heard_with:
        return None
    names, later = ([each.print.name for each in heard] for heard in (before, after))
    lost = [each for each in before if each.print.name not in later and _is_plain(each.print)]
    gained = [each for each in after if each.print.name not in names and _is_plain(each.print)]
    if not (lost or gained or {*names}.isdisjoint(later)):
        return None
    return Moved((lost or before)[0], (gained or after)[0], ", ".join(names), ", ".join(later))


def _is_plain(curve: Fingerprint) -> bool:
    lowest = min((y for _, y, _ in curve.points), default=0)
    return any(y - lowest > _PLAIN_SPANS * doubt for _, y, doubt in curve.points)


def _by_name(report: Report) -> dict[tuple[str, str], list[Heard]]:
    """A voice by its name, and the curves of one check together."""
    found: dict[tuple[str, str], list[Heard]] = defaultdict(list)
    for check in report.checks:
        for each in check.fingerprints:
            found[each.kind, each.name if each.kind == "voice" else check.id].append(Heard(check, each))
    return found


def _are_comparable(old: Heard, new: Heard) -> bool:
    one, other = old.print, new.print
    is_same_note = one.heard_with == other.heard_with and abs(one.age - other.age) <= _SAME_AGE_MS
    if one.kind == "voice":
        return is_same_note
    return is_same_note and (one.name, one.unit) == (other.name, other.unit) and len(_shared(one, other)) > 1


def _shared(one: Fingerprint, other: Fingerprint) -> list[tuple[float, float, float, float]]:
    """For each x of both: it, the two values of y, and how far they may differ by chance."""
    later = {x: (y, doubt) for x, y, doubt in other.points}
    return [(x, y, later[x][0], doubt + later[x][1]) for x, y, doubt in one.points if x in later]


def _timbre_change(one: Fingerprint, other: Fingerprint) -> tuple[float, float]:
    """The RMS difference over the bands in which either has anything, and the most that chance explains."""
    if not (shared := _shared(one, other)):
        return math.inf if one.points or other.points else 0, 0
    floor = max(min(min(a, b) for _, a, b, _ in shared), one.floor, other.floor)
    differences = [(max(a, floor) - max(b, floor)) ** 2 for _, a, b, _ in shared if max(a, b) > floor] or [0]
    return math.sqrt(statistics.fmean(differences)), _LEAST_TIMBRE_DB + _MARGIN * shared[0][3]


def _voice_move(old: Heard, new: Heard, gain: float, voices: list[Heard]) -> Moved | None:
    one, other = old.print, new.print
    distance, chance = _timbre_change(one, other)
    if not (one.level and other.level):
        before, after = ("sounded" if each.level else "silent" for each in (one, other))
        return Moved(old, new, before, after) if distance else None
    if distance > chance:
        after = f"a timbre {distance:.1f} dB from it, where chance explains {chance:.1f}"
        rivals = [(_timbre_change(each.print, other), each.print.name) for each in voices]
        (nearest, room), name = min(rivals)
        is_twin = nearest < min(room, distance / 2)
        return Moved(old, new, "its own sound", f"the sound that {name} had" if is_twin else after)
    if abs(other.level[0] - one.level[0] - gain) > _LEAST_LEVEL_DB + _MARGIN * (
        one.level[1] + other.level[1]
    ):
        return Moved(old, new, f"{one.level[0] + gain:.1f} dBFS", f"{other.level[0]:.1f} dBFS")
    for quality, (least, unit) in _LEAST.items():
        was, now = getattr(one, quality), getattr(other, quality)
        is_apart = was and now and abs(now[0] - was[0]) > least + _MARGIN * (was[1] + now[1])
        # The slower may truly be as fast, if the noise hid its end.
        if is_apart and not (quality == "decay" and (one if was < now else other).dies_away):
            return Moved(old, new, f"a {quality} of {was[0]:.0f} {unit}", f"{now[0]:.0f} {unit}")
    return None


def _curve_move(old: Heard, new: Heard) -> Moved | None:
    shared, offset, unit = _shared(old.print, new.print), 0.0, new.print.unit
    if new.print.is_level:
        # The gain that suits the curves best: it has moved only if none lays one on the other.
        least = max(b - a - doubt for _, a, b, doubt in shared)
        most = min(b - a + doubt for _, a, b, doubt in shared)
        if least <= most:
            return None
        _, top, later_top, _ = max(shared, key=lambda each: each[1] - each[3])
        offset = later_top - top
    x, a, b, doubt = max(shared, key=lambda each: abs(each[2] - each[1] - offset) - each[3] * (not offset))
    if not new.print.is_level and abs(b - a) <= doubt:
        return None
    return Moved(old, new, f"{a + offset:.1f} {unit} at {x:g}", f"{b:.1f} {unit}", offset)
