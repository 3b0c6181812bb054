"""What random playing may send to one instrument, and at which values it can be judged."""

import math
from collections.abc import Mapping

from midicert.bench.bench import Bench
from midicert.bench.optional import why_not_implemented
from midicert.bench.plan import HIGHEST_DAMPED_KEY
from midicert.device.catalog import Kind
from midicert.device.claim import Claim, Voice
from midicert.device.settings import SHAPE_EFFECTS, behaviour_of, is_makers_own
from midicert.outcomes import Failure

PEDALS = ("hold", "sostenuto")
PARAMETERS = (Kind.RPN, Kind.NRPN)
LEVELS = ("volume", "expression", "master-volume")
TUNINGS = ("fine-tuning", "coarse-tuning", "master-fine-tuning", "master-coarse-tuning")
PITCHES = ("pitch-bend", "bend-range", *TUNINGS)
# Under the non-commercial id, so that no maker's memory can be written; and a quarter frame of time code.
FOREIGN = [
    bytes.fromhex(text)
    for text in ("F0 7D F7", "F0 7D 7F 09 01 F7", "F0 7D 7F 04 01 00 00 F7", f"F0 7D {'45 ' * 70}F7", "F1 25")
]
# Far enough apart to be told apart, and near enough to neutral that a hanging note is still heard.
_AUDIBLE_STEPS = {
    "volume": (70, 127),
    "expression": (90,),
    "master-volume": (96,),
    "pan": (20, 108),
    "pitch-bend": (0, 12288, 16383),
    "bend-range": (1, 5),
    **dict.fromkeys(("fine-tuning", "master-fine-tuning"), (4096, 12288)),
    **dict.fromkeys(("coarse-tuning", "master-coarse-tuning"), (61, 66)),
}
_PLAYED_KINDS = (Kind.NOTE, Kind.PROGRAM, Kind.BANK, Kind.MODE, Kind.KEY_PRESSURE, Kind.RESET, Kind.RULE)
_MOST_VOICES = 16


class Repertoire:
    def __init__(self, bench: Bench) -> None:
        plan, device = bench.plan, bench.device
        self.claims = {name: each for name, each in device.understood.items() if _is_played(bench, each)}
        self.settings = {
            name: claim for name, claim in self.claims.items() if claim.is_setting and name not in PEDALS
        }
        self.neutral = {name: behaviour_of(claim).neutral for name, claim in self.settings.items()}
        # The values at which each may stand at a checkpoint. Any other is put back before it.
        self.steps = {name: self._steps_of(bench, claim) for name, claim in self.settings.items()}
        self.rules = {name for name, claim in self.claims.items() if claim.kind is Kind.RULE}
        # Numbers near those of its registered parameters, at which Data Entry must change nothing.
        numbers = [each.type.number for each in self.settings.values() if each.kind is Kind.RPN]
        taken = {(each.kind, each.type.number) for each in device.rx.values()}
        near = (each for n in numbers for each in ((Kind.NRPN, n), (Kind.RPN, 0x20 | n)))
        self.vacant = [each for each in near if each not in taken and "rpn" in self.rules]
        self.channels = plan.channels if plan.has_own_parts else [plan.channel]
        low, high = self.claims["note-on"].limits if "note-on" in self.claims else (0, 127)
        keys = range(max(low, plan.probe.keys[0]), min(high, plan.probe.keys[1], HIGHEST_DAMPED_KEY) + 1)
        self.keys = list(keys) or [plan.probe.key]
        drums = device.channel_of("drums") if plan.has_own_parts else None
        self.drum_channel = drums if drums in plan.all_channels and "drums" in self.claims else None
        low, high = self.claims["drums"].limits if self.drum_channel else (0, -1)
        self.drum_keys = range(low, high + 1)
        self.velocity = plan.probe.velocity
        # After so long a pause, the voices of notes that have ended are free again.
        self.free_ms = 20.0
        self.reset = plan.reset if plan.reset and plan.reset.name in self.claims else None
        self.voice = bench.voice
        # Those that have been heard to end their notes promptly.
        self.other_voices: list[Voice] = []
        # A layered sound takes several voices for a note. No document asks for two notes unless it says so.
        promised = self.claims["polyphony"].notes or 0 if "polyphony" in self.claims else 0
        self.voices = max(min(2 * promised // 3, _MOST_VOICES), 1) if device.mode % 2 else 1

    def _steps_of(self, bench: Bench, claim: Claim) -> tuple[int, ...]:
        steps: tuple[int, ...] = ()
        if not bench.has_audio:
            steps = behaviour_of(claim).steps
        elif claim.is_standard and not (claim.effect or claim.why_unobservable("effect")):
            steps = _AUDIBLE_STEPS.get(claim.name, ())
        low, high = claim.limits
        return tuple(
            dict.fromkeys([self.neutral[claim.name], *(each for each in steps if low <= each <= high)])
        )

    def promised(self, name: str, key: str) -> bool:
        claim = self.claims.get(name)
        return bool(claim and claim.states(key) and not claim.is_unconfirmed(key))

    def decibels(self, values: Mapping[str, int]) -> float:
        """Against neutral settings, by General MIDI's advised law. It only says where to look closer."""
        return sum(
            40 * math.log10(max(values[name], 0.1) / max(self.neutral[name], 1))
            for name in LEVELS
            if name in values
        )

    def cents(self, values: Mapping[str, int]) -> float:
        bend = self.claims.get("pitch-bend")
        semitones = values.get("bend-range", self.neutral.get("bend-range", (bend and bend.semitones) or 2))
        return (values.get("pitch-bend", 8192) - 8192) / 81.92 * semitones + sum(
            (values[name] - 8192) / 81.92 if "fine" in name else (values[name] - 64) * 100
            for name in TUNINGS
            if name in values
        )


def _is_played(bench: Bench, claim: Claim) -> bool:
    if claim.is_unconfirmed() or claim.is_unconfirmed("effect") or claim.shares:
        return False
    if not claim.is_setting:
        is_ignored = bench.device.is_omni and claim.name in ("all-notes-off", "reset-all-controllers")
        is_fit = (
            claim.is_standard and (claim.kind in _PLAYED_KINDS or claim.name == "clock") and not is_ignored
        )
    elif claim.name in PEDALS:
        is_fit = claim.is_standard
    elif is_makers_own(claim):
        # It may have no way back, or change the sound for good.
        is_fit = not bench.has_audio and claim.default is not None
    else:
        # One that shapes a note in time would outlast its return to neutral.
        lasts = behaviour_of(claim).effect in (None, *SHAPE_EFFECTS) and claim.kind is not Kind.PRESSURE
        is_fit = not (lasts and bench.has_audio)
    if not (is_fit and claim.optional):
        return is_fit
    try:
        return why_not_implemented(bench, claim) is None
    except Failure:
        return True
    finally:
        bench.tidy()
