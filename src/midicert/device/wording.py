"""What the names of a maker's settings suggest about which needs which. Listening then decides."""

import re
from collections import Counter
from collections.abc import Sequence

from midicert.device.claim import Claim

_BLENDS = {"mix", "balance"}
_AMOUNTS = {
    "depth",
    "amount",
    "amt",
    "intensity",
    "level",
    "wet",
    "send",
    "enable",
    "switch",
    "on",
    "sw",
} | _BLENDS
_ALIKE = {"mod": "lfo", "modulation": "lfo", "vibrato": "lfo", "tremolo": "lfo", "vcf": "filter"}
_ALIKE |= {"cutoff": "filter", "oscillator": "osc", "vco": "osc", "glide": "portamento", "envelope": "env"}


def _words(text: str) -> set[str]:
    return {_ALIKE.get(word, word) for word in re.findall(r"[a-z]{2,}|\d+", text.lower())}


def is_amount(claim: Claim) -> bool:
    """Whether it seems to let something else through: a depth, a mix or a switch."""
    return bool(_words(claim.name) & _AMOUNTS)


def likeliest_rest(claim: Claim) -> int:
    """For a setting that cannot be heard: off if it lets something through, and otherwise the middle."""
    low, high = claim.limits
    return low if claim.threshold or _words(claim.name) & (_AMOUNTS - _BLENDS) else (low + high + 1) // 2


def _kin_words(claim: Claim) -> set[str]:
    """Those of its name, and of the section that an imported source names before its colon."""
    return _words(f"{claim.name} {claim.source.rpartition(':')[0]}")


def relatives(claim: Claim, others: Sequence[Claim]) -> list[Claim]:
    """Those that share a word with it that not all have, the nearest first. A rare word counts for more."""
    own, theirs = _kin_words(claim) - _AMOUNTS, {each.name: _kin_words(each) for each in others}
    if len(others) > 2:
        own -= set.intersection(*theirs.values())
    shared = {name: own & words for name, words in theirs.items()}
    counts = Counter(word for words in shared.values() for word in words)
    related = (each for each in others if shared[each.name])
    return sorted(related, key=lambda each: -sum(1 / counts[word] for word in sorted(shared[each.name])))
