"""False alarms of `midicert explore`, its memory in a soak, and what it finds in Debian's synths."""

import argparse
import json
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from benchmarks._tools import scratch
from midicert.bench.exploring.explorer import Explorer
from tests.support.processes import MIDICERT, running
from tests.support.real_software import device_file, synth_rig
from tests.support.zoo.adapter import opened
from tests.support.zoo.specimens import HALVES, specimen

_SETTLED_SECONDS = 300


def watched(folder: Path, seconds: float, arguments: Sequence[object], **options: object) -> None:
    """Explore, and print the verdicts, the memory in use and the size of the report."""
    command = [*MIDICERT, "explore", *arguments, "--seconds", seconds, "--out", folder]
    began, megabytes = time.monotonic(), list[tuple[float, float]]()
    with running(command, stdout=sys.stdout, stderr=subprocess.STDOUT, **options) as process:
        while process.poll() is None:
            status = Path(f"/proc/{process.pid}/status").read_text()
            if "VmRSS:" in status:
                megabytes.append((time.monotonic() - began, int(status.split("VmRSS:")[1].split()[0]) / 1024))
            time.sleep(2)
    # The last samples are of writing the report.
    early = next((each for at, each in megabytes if at >= _SETTLED_SECONDS), None)
    late = next((each for at, each in reversed(megabytes[:-5]) if at <= seconds), None)
    if early and late:
        print(
            f"memory: {early:.0f} MB after five minutes, {late:.0f} MB at the end: {late / early:.2f} times"
        )
    [record] = folder.glob("*/report.json")
    size = sum(path.stat().st_size for path in record.parent.rglob("*")) / 2**20
    verdicts = Counter(check["verdict"] for check in json.loads(record.read_text())["checks"])
    print(f"exit {process.returncode}; {dict(verdicts)}; a report of {size:.1f} MB", flush=True)


def zoo(every: int, seconds: float) -> None:
    """Its receiver conforms, so every failure is false."""
    outcomes: Counter[str] = Counter()
    for number, program in enumerate(HALVES["tune"][::every]):
        subject = specimen(program, wet=bool(number % 2))
        with opened(subject) as bench:
            explorer = Explorer(bench.bench, program)
            explorer.explore(seconds)
        is_settled = not (explorer.findings or explorer.blindness or explorer.halted)
        outcome = "FALSE FAIL" if explorer.failures else "pass" if is_settled else "unsettled"
        outcomes[outcome] += 1
        print(f"{subject}: {outcome} after {explorer.tally.sequences} sequences", flush=True)
        for finding in explorer.findings:
            print(f"  expected {finding.symptom.expected}; observed {finding.observed} ({subject.troubles})")
    print(dict(outcomes))


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.exploring", description=__doc__)
    parser.add_argument("subject", nargs="?", default="zoo", help="zoo, emulator, or the name of a synth")
    parser.add_argument("device", nargs="?", default="gm1")
    parser.add_argument("--seconds", type=float, default=90)
    parser.add_argument("--every", type=int, default=4, help="of the zoo's programs, take each so manyth")
    parser.add_argument("--out", type=Path, help="keep the report here")
    options = parser.parse_args(arguments)
    if options.subject == "zoo":
        return zoo(options.every, options.seconds)
    with scratch() as folder:
        out, device = options.out or folder / "out", device_file(options.device)
        if options.subject == "emulator":
            return watched(out, options.seconds, [device])
        with synth_rig(options.subject, folder) as (rig, environment):
            return watched(out, options.seconds, [device, "--rig", rig], env=environment)


if __name__ == "__main__":
    main(sys.argv[1:])
