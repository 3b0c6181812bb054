"""Cases on real synths that the first release misjudged, each against its known right result."""

import argparse
import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from benchmarks._tools import scratch, side_by_side, tally
from midicert.run.planning.cases import is_selected
from tests.support.command import midicert
from tests.support.real_software import device_file, run_synth, synth_rig

CHURCH_ORGAN = 19
# Frames, at 48 kHz.
PERIOD = 512
# A note that is said to lie below -100 dBFS is a click, or nothing.
INAUDIBLE = r"(sounded|peaks) at -1\d\d"
CONFUSING = r"-[\d.]+ % right|more timbre from|\b0 dB against (brightness )?0 dB"


@dataclass(frozen=True)
class Setup:
    """Rows with equal setups share a run. Unless it is whole, it has only the checks that they name."""

    synth: str
    device: str
    fault: str | None = None
    program: int | None = None
    level: str = "quick"
    stalls: bool = False
    is_whole: bool = False
    is_doctor: bool = False

    def __str__(self) -> str:
        return " ".join(
            name if value is True else f"{name}={value}" for name, value in vars(self).items() if value
        )


@dataclass(frozen=True)
class Seen:
    output: str
    report: dict[str, Any]

    def checks(self, patterns: Sequence[str]) -> list[dict[str, Any]]:
        return [each for each in self.report["checks"] if is_selected(each["id"], patterns)]


@dataclass(frozen=True)
class Want:
    """Each of `ids` names at least one check, and all have one of the `verdicts` and never say `never`.

    With no `ids`, `never` is about all that the command printed and observed.
    """

    setup: Setup
    ids: str = ""
    verdicts: str = "pass"
    never: str | None = None
    # Gives what else is wrong, if anything is.
    also: Callable[[Seen], str | None] | None = None

    def judge(self, seen: Seen) -> Iterator[tuple[bool, str]]:
        for pattern in self.ids.split():
            if not seen.checks([pattern]):
                yield False, f"{pattern}: no such check was run"
            for check in seen.checks([pattern]):
                says_wrong = self.never and re.search(self.never, check["observed"])
                is_right = check["verdict"] in self.verdicts.split() and not says_wrong
                yield is_right, f"{check['id']}: {check['verdict']}: {check['observed']}"
        if self.never and not self.ids:
            said = "\n".join([seen.output, *(each["observed"] for each in seen.checks(()))])
            found = re.search(f".*({self.never}).*", said)
            yield (
                not found,
                f"it said: {found[0].strip()}" if found else f"nothing like {self.never!r} was said",
            )
        if self.also and (problem := self.also(seen)):
            yield False, problem


def is_147_cents_sharp(seen: Seen) -> str | None:
    cents = [(each.get("measured") or {}).get("value") for each in seen.checks(["rx.note-on.middle-c"])]
    return (
        None if cents and cents[0] and abs(cents[0] - 147) < 15 else f"the pitch was given as {cents} cents"
    )


def is_a_second_late(seen: Seen) -> str | None:
    figures = seen.report["rig"]["calibration"]
    found = [figure["value"] for name, figure in figures.items() if "latency" in name]
    # FluidSynth acts on a message at the start of the period that it falls in.
    return (
        None
        if any(1000 - PERIOD / 48 <= ms <= 1100 for ms in found)
        else f"the latency was recorded as {found} ms"
    )


YOSHIMI, ZYN, JX10, DX10, EPIANO = (
    Setup(name, name, is_whole=True) for name in ("yoshimi", "zynaddsubfx", "jx10", "dx10", "epiano")
)
# These organs waver, so a whole run of each takes a quarter of an hour.
ORGANS = Setup("yoshimi", "yoshimi-programs")
SETBFREE = Setup("setbfree", "setbfree")
NO_DEFAULTS = Setup("setbfree", "setbfree-no-defaults")
WITH_REVERB = Setup("setbfree-defaults", "setbfree")
SYNTHS = (YOSHIMI, ZYN, SETBFREE, WITH_REVERB, JX10, DX10, EPIANO)
NOT_FAIL, NOT_PASS = "pass inconclusive", "fail inconclusive"
AFTER_TIDYING = "rx.note-off.* rx.foreign-messages.*"

ROWS: dict[str, list[Want]] = {
    # True deviations.
    "ignores-all-sounds-off": [Want(YOSHIMI, "rx.all-sounds-off.ends", "fail")],
    "reset-clears-volume-and-pan": [Want(ZYN, "rx.reset-all-controllers.keeps", "fail")],
    "plays-sharp": [Want(each, "rx.note-on.middle-c", "fail") for each in (DX10, JX10)],
    # Once false passes.
    "click-is-no-note": [
        Want(ZYN, "rx.all-notes-off.ends", never=INAUDIBLE),
        Want(Setup("zynaddsubfx", "zynaddsubfx", is_doctor=True), never=INAUDIBLE),
    ],
    "note-off-127": [
        Want(Setup("yoshimi", "yoshimi", "note-off-127-ignored"), "rx.note-off.ends[velocity=0]"),
        Want(Setup("yoshimi", "yoshimi", "note-off-127-ignored"), "rx.note-off.ends[velocity=127]", "fail"),
    ],
    "tail-is-no-note": [
        Want(
            Setup("setbfree-defaults", "setbfree-pedals", level="standard"),
            f"rx.note-on.sounds[{each}]",
            right,
        )
        for each, right in {"channel=1": "pass", "channel=2": "pass", "channel=3": NOT_PASS}.items()
    ],
    "stall-is-no-excuse": [
        Want(
            Setup("fluidsynth", "gm1", "one-note-off-lost", stalls=True),
            "rx.load.no-stuck-notes[pattern=chords]",
            "fail",
        )
    ],
    # Once false fails.
    "note-after-tidying": [Want(each, AFTER_TIDYING) for each in (YOSHIMI, ZYN)],
    "gliding-values": [
        Want(YOSHIMI, "rx.pan.sides rx.volume.effect"),
        Want(Setup("yoshimi", "yoshimi-nrpn"), "rx.nrpn-master-volume.*"),
    ],
    "slow-patch-load": [Want(ORGANS, "rx.note-on.sounds"), Want(ORGANS, never="No note was heard")],
    "cutoff-on-a-sine": [Want(each, "rx.cutoff.effect", "inconclusive") for each in (YOSHIMI, ZYN)],
    "cutoff-upper-harmonics": [Want(JX10, "rx.cutoff.effect")],
    "leaves-alone": [
        Want(each, "rx.*.leaves-alone", f"{NOT_FAIL} unobserved") for each in (YOSHIMI, SETBFREE, WITH_REVERB)
    ],
    "own-controllers-left-alone": [
        Want(
            NO_DEFAULTS,
            "rx.note-on.* rx.note-off.* rx.volume.effect rx.expression.effect rx.program-change.*",
        )
    ],
    "sub-octave-rank": [
        Want(Setup(synth, "yamaha-p-60"), "rx.note-off.own-key")
        for synth in ("fluidsynth", "fluidsynth-effects")
    ],
    "late-notes": [
        Want(
            Setup("fluidsynth", "gm1", "one-second-late"),
            "rx.note-on.velocity rx.note-on.pitch",
            also=is_a_second_late,
        )
    ],
    # Once blamed on the wrong thing, or unsettled.
    "expression-is-reset": [Want(ZYN, "rx.reset-all-controllers.resets[setting=expression]", NOT_FAIL)],
    "many-stuck-notes": [
        Want(Setup("fluidsynth", "gm1", "many-note-offs-lost"), "rx.load.*", "fail", "reverb")
    ],
    "detuned-oscillator": [Want(JX10, "rx.note-on.pitch", also=is_147_cents_sharp)],
    "church-organ-pitch": [
        Want(Setup("fluidsynth", "gm1", program=CHURCH_ORGAN), "rx.note-on.pitch rx.pitch-bend.range")
    ],
    "organs-differ": [Want(ORGANS, "rx.program-change.* rx.bank-select.*")],
    "leslie": [Want(NO_DEFAULTS, "rx.leslie.effect")],
    "polyphony-of-one-part": [Want(each, "rx.polyphony.notes") for each in (YOSHIMI, JX10)],
    "all-notes-off-without-hold": [
        Want(SETBFREE, "rx.all-notes-off.ends"),
        Want(SETBFREE, never="No check tests this yet"),
    ],
    "clear-messages": [Want(each, never=CONFUSING) for each in SYNTHS],
}


def observe(setup: Setup, only: Sequence[str]) -> Seen:
    probe = None if setup.program is None else {"program": setup.program}
    bench = {"fault": setup.fault, "probe": probe, "period": PERIOD}
    with scratch() as folder:
        if setup.is_doctor:
            with synth_rig(setup.synth, folder, **bench) as (rig, environment):
                done = midicert("doctor", device_file(setup.device), "--rig", rig, env=environment)
            assert done.returncode in (0, 1), done.stdout + done.stderr
            return Seen(done.stdout, {"checks": []})
        only = () if setup.is_whole else only
        level = ("--level", setup.level)
        run = run_synth(setup.synth, folder, setup.device, *level, only=only, stalls=setup.stalls, **bench)
        return Seen(run.output, run.report)


def run_rows(names: Sequence[str], jobs: int, *, is_verbose: bool) -> set[str]:
    """Gives the rows that had their right result."""
    only: dict[Setup, list[str]] = {}
    for want in (want for name in names for want in ROWS[name]):
        only.setdefault(want.setup, []).extend(want.ids.split())

    def announced(setup: Setup) -> Seen:
        began, found = time.perf_counter(), observe(setup, only[setup])
        lines = [f"{setup}: {tally(found.checks(()))} ({time.perf_counter() - began:.0f} s)"]
        lines += [
            f"    {each['id']}: {each['verdict']}: {each['observed']} {' '.join(each['notes'])}"
            for each in found.checks(())
            if setup.is_whole
            and each["verdict"] not in ("pass", "unobserved")
            and (is_verbose or each["verdict"] == "fail")
        ]
        print("\n".join(lines), flush=True)
        return found

    seen, right = dict(zip(only, side_by_side(announced, only, jobs), strict=True)), set()
    for name in names:
        findings = [(want.setup.synth, *each) for want in ROWS[name] for each in want.judge(seen[want.setup])]
        if all(is_right for _, is_right, _ in findings):
            right.add(name)
        print(f"{'right' if name in right else 'WRONG'}: {name}")
        for synth, is_right, text in findings:
            if is_verbose or not is_right or len(findings) <= 3:
                print(f"    {'right' if is_right else 'WRONG'}: {synth}: {text}")
    return right


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cases", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of: {', '.join(ROWS)}")
    parser.add_argument("--runs", type=int, choices=range(1, 101), default=1, metavar="N")
    parser.add_argument(
        "--jobs", type=int, choices=range(1, 9), default=2, metavar="N", help="synths at once"
    )
    parser.add_argument("--verbose", action="store_true", help="print every verdict that a row rests on")
    options = parser.parse_args(arguments)
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"there is no row {min(unknown)!r}. Choose from: {', '.join(ROWS)}")
    names = options.rows or list(ROWS)
    runs = [run_rows(names, options.jobs, is_verbose=options.verbose) for _ in range(options.runs)]
    for name in names if len(runs) > 1 else ():
        print(f"{name}: right in {sum(name in right for right in runs)} of {len(runs)} runs")
    print(f"{len(set.intersection(*runs))} of {len(names)} rows were right in every run")


if __name__ == "__main__":
    main(sys.argv[1:])
