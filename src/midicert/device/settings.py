"""What each well-known setting does to a note, and which values show it best."""

from functools import cache
from typing import NamedTuple

from midicert.device.catalog import Kind
from midicert.device.claim import Claim


class Behaviour(NamedTuple):
    """`neutral` is the value between checks; `contrast` is clearly unlike it; `steps` rise in effect."""

    effect: str | None
    neutral: int
    contrast: int
    steps: tuple[int, ...]


_PEDAL_STEPS = (0, 127)
_LEVEL_STEPS = (0, 32, 64, 100, 127)
_FINE_STEPS = (0, 4096, 8192, 12288, 16383)
_COARSE_STEPS = (52, 63, 64, 65, 76)

_BEHAVIOURS = {
    "volume": Behaviour("level", 100, 60, _LEVEL_STEPS),
    "expression": Behaviour("level", 127, 75, _LEVEL_STEPS),
    "master-volume": Behaviour("level", 127, 75, _LEVEL_STEPS),
    "pan": Behaviour("position", 64, 8, (0, 32, 64, 96, 127)),
    "modulation": Behaviour("vibrato", 0, 127, (0, 64, 127)),
    "modulation-range": Behaviour("vibrato", 64, 192, (0, 64, 192)),
    "hold": Behaviour("sustain", 0, 127, _PEDAL_STEPS),
    "sostenuto": Behaviour("sustain", 0, 127, _PEDAL_STEPS),
    "soft": Behaviour("softness", 0, 127, _PEDAL_STEPS),
    "reverb": Behaviour("reverb", 0, 127, (0, 40, 127)),
    "chorus": Behaviour("width", 0, 127, (0, 127)),
    "cutoff": Behaviour("brightness", 64, 16, (16, 127)),
    # A voice may rightly give these four nothing to act on, so they are heard only if the file says so.
    "resonance": Behaviour(None, 64, 127, (0, 64, 127)),
    "release-time": Behaviour(None, 64, 127, (0, 64, 127)),
    "attack-time": Behaviour(None, 64, 127, (0, 64, 127)),
    "portamento": Behaviour(None, 0, 127, _PEDAL_STEPS),
    "channel-pressure": Behaviour(None, 0, 127, (0, 64, 127)),
    "pitch-bend": Behaviour("pitch", 8192, 14336, _FINE_STEPS),
    "bend-range": Behaviour("pitch", 2, 5, (0, 1, 2, 7, 12)),
    "fine-tuning": Behaviour("pitch", 8192, 12288, _FINE_STEPS),
    "coarse-tuning": Behaviour("pitch", 64, 67, _COARSE_STEPS),
    "master-fine-tuning": Behaviour("pitch", 8192, 12288, _FINE_STEPS),
    "master-coarse-tuning": Behaviour("pitch", 64, 67, _COARSE_STEPS),
}
# At the very top, a glide may be too slow to be heard moving.
_GLIDE_TIME = Behaviour("glide", 0, 96, (0, 96))

# These are not read off one short window of a note.
SHAPE_EFFECTS = ("attack", "release", "glide", "tremolo", "resonance")
# No document says how far these must go, so only the two ends need differ.
LOOSE_EFFECTS = ("vibrato", "softness", "reverb", "width", "brightness", "timbre", *SHAPE_EFFECTS, None)
# The usual settings, by which a check sees that a message leaves the others alone.
BYSTANDERS = ("volume", "expression", "pan", "pitch-bend", "fine-tuning", "master-volume")
# A setting that is heard only through another, and the value that the other needs.
HEARD_THROUGH = {"bend-range": ("pitch-bend", 16383), "modulation-range": ("modulation", 127)}
# For an effect that is only suggested: the trait of a phrase that shows it, and which way that then moves.
SUGGESTED_TRAITS = {
    each: (each, 1) for each in ("level", "position", "pitch", "brightness", "vibrato", "tremolo", "release")
} | {"attack": ("attack", -1), "reverb": ("release", 1)}


def _known(claim: Claim) -> Behaviour | None:
    is_glide_time = claim.name == "portamento-time" and claim.effect == "glide"
    return _GLIDE_TIME if is_glide_time else _BEHAVIOURS.get(claim.name)


def behaviour_of(claim: Claim) -> Behaviour:
    low, high = claim.limits
    known = _known(claim)
    if known is None or (claim.controller_lsb is not None or claim.bits == 14 or claim.backwards):
        effect = claim.effect or (known.effect if known else None)
        middle = (low + high + 1) // 2
        least, most = (high, low) if claim.backwards else (low, high)
        neutral = claim.default if claim.default is not None else most if effect == "level" else least
        contrast = high if neutral < middle else low
        if effect == "level" and contrast == least:
            # That end is silence, in which no other quality can be heard.
            contrast = (neutral + least + 1) // 2 if abs(neutral - least) > 1 else least
        is_switch = claim.threshold or effect == "sustain"
        return Behaviour(effect, neutral, contrast, (least, most) if is_switch else (least, middle, most))
    return _within(known, low, high, claim.effect)


@cache
def _within(known: Behaviour, low: int, high: int, effect: str | None) -> Behaviour:
    steps = sorted({min(max(step, low), high) for step in known.steps})
    neutral, contrast = (min(max(value, low), high) for value in (known.neutral, known.contrast))
    if contrast == neutral:
        contrast = low if neutral != low else high
    return Behaviour(effect or known.effect, neutral, contrast, tuple(steps))


def is_makers_own(claim: Claim) -> bool:
    """Whether no standard gives it a neutral value, so that it is not safe to send one unasked."""
    return claim.is_setting and _known(claim) is None


def is_glide_source(claim: Claim) -> bool:
    """Portamento Control, judged by ear. It is spent on the next note, so no value stays to be looked at."""
    return claim.id == "rx.portamento-control" and claim.is_standard and claim.effect == "glide"


def is_visible_setting(claim: Claim) -> bool:
    return claim.is_setting and not is_glide_source(claim) and not claim.why_unobservable("effect")


def is_heard_as_any_change(claim: Claim) -> bool:
    """Whether nothing sure is known of its effect. Portamento Control would make a later note glide."""
    is_suggested = (
        is_makers_own(claim)
        and claim.effect in SUGGESTED_TRAITS
        and claim.unconfirmed is not True
        and claim.is_unconfirmed("effect")
    )
    is_spent = claim.name == "portamento-control" and claim.is_standard
    return is_visible_setting(claim) and not is_spent and (is_suggested or not behaviour_of(claim).effect)


def has_gauge(claim: Claim) -> bool:
    return is_visible_setting(claim) or claim.kind in (Kind.PROGRAM, Kind.BANK)
