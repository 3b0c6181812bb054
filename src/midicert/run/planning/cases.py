"""From check functions and a device file to the cases of a run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import lru_cache

from midicert.bench.plan import Plan
from midicert.checks._spec import CheckSpec, Parameters
from midicert.device.catalog import LINK_CLAIMS, Kind
from midicert.device.claim import Claim
from midicert.device.rules import id_label

DIRECTIONS = ("rx", "stream", "tx", "echo")
# What random playing and its recipes are about, whichever messages a device file lists.
PLAYING = Claim(id="rx.playing", source="The device file's claims, in any order")
_NOT_MESSAGES = (Kind.RULE, Kind.EXCHANGE, Kind.CUSTOM, Kind.MEMORY, Kind.COMMAND, Kind.SYSTEM)
# What the document leaves open about a message does not excuse its echo.
_UNRESERVED = {"optional": False, "unconfirmed": False, "unobservable": {}}
_NOT_BYTE_EXACT = "This transport re-encodes the byte stream. Use a serial port to send it unchanged."
_NO_BREAKS = "This rig cannot cause a framing error. A serial port with `breaks = true` can."


@dataclass(frozen=True, eq=False, slots=True)
class Case:
    id: str
    plan: Plan
    claim: Claim
    spec: CheckSpec
    parameters: Parameters = field(default_factory=dict)

    @property
    def source(self) -> str:
        return self.claim.citation(self.spec.given)

    @property
    def key(self) -> str:
        """The key of the claim that this tests; `effect` stands for the claim's plain meaning."""
        return self.spec.given or "effect"

    @property
    def why_out_of_scope(self) -> str | None:
        """Why the transport cannot deliver this case's stimulus, if it cannot."""
        if self.claim.direction == "stream" and not self.plan.rig.is_byte_exact:
            return _NOT_BYTE_EXACT
        return _NO_BREAKS if self.claim.id == "rx.reception-error" and not self.plan.rig.can_break else None


@lru_cache(maxsize=64)
def claims_of(plan: Plan) -> list[Claim]:
    """The device's claims, and those about the link where the rig has an echo path."""
    echoes: dict[str, Claim] = {}
    if plan.rig.has_echo:
        for claim in (*plan.device.rx.values(), *plan.device.tx.values()):
            if claim.kind not in _NOT_MESSAGES and claim.name not in LINK_CLAIMS:
                echo = claim.model_copy(update={"id": f"echo.{claim.name}", **_UNRESERVED})
                echoes.setdefault(claim.name, echo)
        for name in LINK_CLAIMS:
            echoes[name] = Claim(
                id=f"echo.{name}", source="The rig's echo path; limits under [echo] in the device file"
            )
    return [*([] if plan.rig.subject == "loopback" else plan.device.claims), *echoes.values()]


def cases_for(spec: CheckSpec, plan: Plan) -> Iterator[Case]:
    if not plan.receives(*spec.needs):
        return
    is_about_playing = PLAYING.id in spec.about and plan.rig.subject != "loopback"
    for claim in [PLAYING] if is_about_playing else claims_of(plan):
        if not any(fnmatchcase(claim.id, pattern) for pattern in spec.about):
            continue
        if (spec.given and not claim.states(spec.given)) or (spec.when and not spec.when(claim)):
            continue
        for parameters in spec.each(plan, claim) if spec.each else [{}]:
            named = {name: str(getattr(value, "name", value)) for name, value in parameters.items()}
            shown = ",".join(f"{name}={id_label(value)}" for name, value in named.items())
            yield Case(
                f"{claim.id}.{spec.aspect}" + (f"[{shown}]" if shown else ""), plan, claim, spec, parameters
            )


def unchecked(plan: Plan, cases: Sequence[Case]) -> Iterator[tuple[Claim, str | None]]:
    """Each claim with no case at all, and each promise of a claim that no case covers."""
    by_claim: dict[str, list[Case]] = {}
    for case in cases:
        by_claim.setdefault(case.claim.id, []).append(case)
    for claim in claims_of(plan):
        own = by_claim.get(claim.id, [])
        covered = {key for case in own for key in (case.spec.given, *case.spec.covers)}
        if not own and not claim.why_unobservable("effect"):
            yield claim, None
        elif claim.direction != "echo":
            yield from (
                (claim, key)
                for key in claim.promises
                if key not in covered and not claim.why_unobservable(key)
            )


def is_selected(check_id: str, patterns: Sequence[str]) -> bool:
    """Brackets are literal, and a pattern with none matches every parameter."""
    names = (check_id, check_id.partition("[")[0])
    return not patterns or any(
        fnmatchcase(name, pattern.replace("[", "[[]")) for pattern in patterns for name in names
    )
