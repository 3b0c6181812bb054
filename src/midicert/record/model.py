"""The record of one run on one device: the contents of `report.json`."""

from collections import Counter
from dataclasses import field
from datetime import datetime
from enum import StrEnum
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator
from pydantic.dataclasses import dataclass

from midicert.record.fingerprint import Fingerprint

FORMAT = 1


def inside_folder(path: str) -> str:
    """Raises ValueError unless the path leads down from a folder, on every operating system."""
    is_plain = path.isprintable() and not set(path) & set("\\:")
    if not is_plain or any(not part.strip(". ") for part in path.split("/")):
        raise ValueError(f"{path!r} is not a path inside the report's folder")
    return path


InnerPath = Annotated[str, AfterValidator(inside_folder)]
# JSON has no infinity, and the default, null, could not be read back as a figure.
_FIGURES = ConfigDict(ser_json_inf_nan="strings")


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    WAIVED = "waived"
    UNOBSERVED = "unobserved"
    INCONCLUSIVE = "inconclusive"
    ERROR = "error"


class Result(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    INCOMPLETE = "incomplete"
    ERROR = "error"


class Measured(BaseModel):
    model_config = _FIGURES

    value: float
    unit: str
    uncertainty: float | None = None


class Series(BaseModel):
    """Points worth a plot. `kind` says which: see the report format in the docs."""

    model_config = _FIGURES

    kind: Literal["samples", "search", "curve", "envelope"]
    title: str
    x_label: str
    y_label: str
    points: list[tuple[float, float]]
    expected: list[tuple[float, float]] = []
    # Limits are on y, but on x for a search, whose y is 1 where the trial took effect and 0 where not.
    limits: list[float] = []
    marks: list[tuple[float, str]] = []


class Waiver(BaseModel):
    check: str
    reason: str
    firmware: list[str] = []
    expires: str | None = None
    status: Literal["applied", "expired", "unneeded", "other-firmware", "not-run"]
    checks: list[str] = []


# With slots, it takes half the memory of a BaseModel, and a run holds thousands.
@dataclass(slots=True, kw_only=True)
class Check:
    id: str
    verdict: Verdict
    observer: str | None = None
    source: str = ""
    expected: str = ""
    # For `unobserved`, `inconclusive` and `error`: why, and what to connect or change.
    observed: str = ""
    measured: Measured | None = None
    claim: str = ""
    section: str = ""
    requirement: str = ""
    # The ids of the other claims whose messages the check sent, and so needs to hold.
    relies_on: list[str] = field(default_factory=list)
    steps: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    retakes: int = 0
    # The instrument hung or crashed in this check, so `--resume` does not take it again.
    hung: bool = False
    series: list[Series] = field(default_factory=list)
    # For a failure that exploring found: the shortest failing messages, one hex string each.
    sequence: list[str] = field(default_factory=list)
    fingerprints: list[Fingerprint] = field(default_factory=list)
    # Paths inside the report's folder, by kind: `transcript`, `clip`, `sounds`, `stimulus`, `recipe`.
    evidence: dict[str, InnerPath] = field(default_factory=dict)
    waiver: str | None = None
    started: datetime | None = None
    seconds: float = 0


class Apart(StrEnum):
    """Why something is outside a run's scope, where it is not just the transport."""

    OMITTED = "omitted"
    NO_SIGN = "no-sign"
    NOT_LOOKED_FOR = "not-looked-for"


# Records of the first release have only the words.
_APART_IN_WORDS = {
    "The device file omits this claim": Apart.OMITTED,
    "is optional, and the instrument shows no sign of it": Apart.NO_SIGN,
    "is optional, and was not seen": Apart.NOT_LOOKED_FOR,
}


class SetApart(BaseModel):
    """A check or claim that is listed but counts toward no result."""

    id: str
    reason: str
    source: str = ""
    kind: Apart | None = None

    @model_validator(mode="after")
    def _read_kind_from_words(self) -> Self:
        if "kind" not in self.model_fields_set:
            self.kind = next((kind for words, kind in _APART_IN_WORDS.items() if words in self.reason), None)
        return self


class ClaimSummary(BaseModel):
    id: str
    source: str
    kind: str
    controller: int | None = None
    documented: str = ""
    note: str = ""
    erratum: str = ""


class Undocumented(BaseModel):
    message: str
    count: int
    first_check: str


class Identity(BaseModel):
    reply: str
    manufacturer: str
    family: str
    model: str
    version: str


class Firmware(BaseModel):
    sha256: str
    file: str = ""
    size: int = 0
    # Whether a hook was handed this image. If not, that the instrument ran it is the tester's word.
    loaded: bool = False


class Rig(BaseModel):
    name: str
    sha256: str
    transport: str
    # The library that moved the bytes, with its version.
    library: str = ""
    ports: list[str] = []
    audio: list[str] = []
    channels: list[int] = []
    calibration: dict[str, Measured] = {}
    # What the instrument was measured to be like, in words.
    profile: dict[str, str] = {}


class HookRun(BaseModel):
    name: str
    command: list[str]
    exit_code: int | None
    output: str
    seconds: float


class Change(BaseModel):
    id: str
    kind: Literal["new-failure", "fixed", "lost-coverage", "new-coverage", "drift"]
    before: str
    after: str
    # For the drift of a sound: the name of the voice or curve.
    sound: str | None = None


class Baseline(BaseModel):
    started: datetime | None = None
    firmware: Firmware | None = None
    regression: bool
    changes: list[Change]
    notes: list[str] = []


class Explored(BaseModel):
    """What `midicert explore` has played."""

    seed: int
    sequences: int = 0
    messages: int = 0
    # The kinds of message in use, and the shares of their ordered pairs and triples that were sent.
    kinds: list[str] = []
    pairs: float = 0
    triples: float = 0
    # The readings that did not survive repetition.
    dismissed: int = 0
    # The sequences that settled nothing, and why the last of them did not.
    unsettled: int = 0
    problem: str = ""


class Report(BaseModel):
    format: int = FORMAT
    device: str
    title: str = ""
    document: str = ""
    credit: str = ""
    subject: Literal["instrument", "emulator", "loopback"]
    # The rig file said `instrument`, and the emulator answered.
    emulator_detected: bool = False
    result: Result
    certified: bool
    level: Literal["quick", "standard", "full"] = "standard"
    # What narrowed the run: `--only` patterns, or pytest's own selection. Empty for a whole run.
    selection: list[str] = []
    # The `--only` patterns that fit no check of this device.
    unmatched: list[str] = []
    # The other devices of the run for which nothing was selected, and which so have no report.
    dropped: list[str] = []
    # Why the run was cut short.
    error: str | None = None
    tool_version: str = ""
    started: datetime | None = None
    # When the run was taken up again with `--resume`. Empty for a run made in one go.
    resumed: list[datetime] = []
    # By id, the notes on what came of checks before the run was resumed, until they are taken again.
    awaiting_retake: dict[str, list[str]] = {}
    # The MIDI port went away in this run, or before it was resumed. That may have been a crash.
    port_lost: bool = False
    # The panel switches that the run has turned off, and was stopped from turning on again.
    switches_off: list[str] = []
    seconds: float = 0
    # The arguments that rerun this device on this rig; add `--only ID` for one check.
    command: list[str] = []
    # The device as the run was given it: a shipped name or a path.
    given_as: str = ""
    # None unless this is a report of `midicert explore`.
    explored: Explored | None = None
    # Where the run put this report, seen from the folder that `command` ran in.
    folder: str = ""
    firmware: Firmware | None = None
    identity: Identity | None = None
    serial_number: str | None = None
    tester: str | None = None
    # The fingerprint of the OpenSSH key that signs this report.
    signer: str | None = None
    faults: list[str] = []
    rig: Rig | None = None
    device_hashes: dict[str, str] = {}
    # The SHA-256 of each file of a maker's own checks, by name.
    check_hashes: dict[str, str] = {}
    hooks: list[HookRun] = []
    waivers: list[Waiver] = []
    baseline: Baseline | None = None
    claims: list[ClaimSummary] = []
    checks: list[Check]
    out_of_scope: list[SetApart] = []
    unobservable: list[SetApart] = []
    undocumented: list[Undocumented] = []
    # The SHA-256 of each evidence file, by its path inside the report's folder.
    evidence: dict[InnerPath, str] = {}
    # Not stored: why this record, as it was read back, may not be the one that the run wrote.
    doubt: str | None = Field(None, exclude=True)

    @property
    def counts(self) -> Counter[Verdict]:
        return Counter(check.verdict for check in self.checks)


def result_of(checks: list[Check], *, cut_short: bool) -> Result:
    verdicts = {check.verdict for check in checks}
    if cut_short or Verdict.ERROR in verdicts:
        return Result.ERROR
    if Verdict.FAIL in verdicts:
        return Result.FAIL
    if not verdicts or verdicts & {Verdict.UNOBSERVED, Verdict.INCONCLUSIVE}:
        return Result.INCOMPLETE
    return Result.PASS


def exit_code(results: list[Result], *, allow_incomplete: bool = False) -> int:
    codes = ((Result.ERROR, 4), (Result.FAIL, 1), (Result.INCOMPLETE, 0 if allow_incomplete else 3))
    return next((code for result, code in codes if result in results), 0)
