"""The order of a device's checks: all that may need an operator come first, so that they can leave."""

import zlib
from collections.abc import Sequence
from itertools import takewhile

from midicert.bench.plan import Plan
from midicert.bench.state.sharing import Turn
from midicert.device.catalog import Kind
from midicert.device.settings import behaviour_of, has_gauge
from midicert.run.planning.cases import DIRECTIONS, Case

# By direction and aspect. Each kind comes after those whose results spare it a prompt.
_AT_THE_PANEL = (
    "rx.voice",
    "rx.recall",
    "rx.switch-initial",
    "rx.power-on",
    "rx.default",
    "rx.switch",
    "tx.channel",
    "tx.recall",
    "tx.switch",
)
_NAMING = ("rx.voice", "rx.recall")
_SHOWING = ("rx.effect", "rx.channel", "tx.channel", "tx.recall")
_FIRST, _LISTENING, _PLAYING, _UNATTENDED = -2, -1, len(_AT_THE_PANEL), len(_AT_THE_PANEL) + 1


def _kind(case: Case) -> str:
    return f"{case.claim.direction}.{case.spec.aspect}"


def shows_message(case: Case) -> bool:
    """Whether a pass shows that the claim's message works."""
    return _kind(case) in _SHOWING and (case.claim.direction == "tx" or has_gauge(case.claim))


def may_ask(case: Case) -> bool:
    """Whether a shipped check may need an operator."""
    return _stage(case) != _UNATTENDED


def _stage(case: Case) -> int:
    if _kind(case) in _AT_THE_PANEL:
        return _AT_THE_PANEL.index(_kind(case))
    if case.claim.id in ("rx.local-control", "rx.basic-channel") and case.claim.is_standard:
        return _PLAYING
    if case.claim.direction == "tx":
        return _UNATTENDED if case.claim.kind is Kind.SENSING else _PLAYING
    is_unheard = not case.plan.has_audio or (case.claim.is_setting and not behaviour_of(case.claim).effect)
    return _LISTENING if is_unheard and case.claim.direction != "echo" else _UNATTENDED


def controls_among(cases: Sequence[Case]) -> set[Case]:
    """For each received message whose switch is to be checked, the first check that shows it to work."""
    gated = {case.claim.id for case in cases if _kind(case) == "rx.switch"}
    showing = (case for case in reversed(cases) if case.claim.id in gated and shows_message(case))
    return set({case.claim.id: case for case in showing}.values())


def in_order(plan: Plan, cases: Sequence[Case]) -> list[Case]:
    cases = sorted(cases, key=lambda case: DIRECTIONS.index(case.claim.direction))
    if plan.rig.midi.is_in_process or not plan.rig.panel.operator:
        return cases
    controls = controls_among(cases)

    def place(case: Case) -> tuple[int, int, str]:
        if _kind(case) in _NAMING:
            # In the list's own order, the next answer could be guessed.
            return _stage(case), zlib.crc32(case.id.encode()), ""
        if _kind(case) == "tx.switch":
            return _stage(case), case.claim.kind is Kind.SENSING, case.parameters.get("switch", "")
        return _FIRST if case in controls else _stage(case), 0, ""

    return sorted(cases, key=place)


def turns_after(case: Case, later: Sequence[Case]) -> list[Turn]:
    """Those of the same check function that come straight after it."""
    alike = takewhile(lambda each: each.spec is case.spec, later)
    return [Turn(each.claim, each.parameters.get("switch", "")) for each in alike]
