"""How much longer four real-time emulated rigs take than one. The target is at most 1.3 times.

Each rig is `midicert emulate` on a pseudo-terminal, serving the reference firmware's device file, whose
read-back lets every check run with no audio. Times are of the whole command, start-up included.

Run: python benchmarks/parallel_rigs.py [quick|standard]
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from midicert import paths
from midicert.report.store import find_reports, read_report

RIGS = 4
MIDICERT = [sys.executable, "-m", "midicert"]
DEVICE = str(paths.FIXTURES / "firmware" / "reference.toml")


@contextlib.contextmanager
def emulated(rig: Path) -> Iterator[None]:
    command = [*MIDICERT, "emulate", DEVICE, "--pty", "--no-thru", "--write-rig", str(rig)]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as server:
        try:
            while not rig.exists():
                if server.poll() is not None:
                    sys.exit("The emulator did not start.")
                time.sleep(0.05)
            yield
        finally:
            server.terminate()


def time_run(count: int, level: str) -> float:
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as servers:
        rigs, out = [Path(scratch, f"rig-{number}.toml") for number in range(count)], Path(scratch, "out")
        for rig in rigs:
            servers.enter_context(emulated(rig))
        command = [
            *MIDICERT,
            "run",
            DEVICE,
            "--level",
            level,
            f"--out={out}",
            *(f"--rig={rig}" for rig in rigs),
        ]
        began = time.perf_counter()
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - began
        # A run that failed or broke has not done the work that is being timed.
        if done.returncode not in (0, 3):
            sys.exit(done.stdout + done.stderr)
        counts = sum((read_report(folder).counts for folder in find_reports(out)), Counter())
    print(
        f"{count} at {level}: {seconds:.1f} s; {', '.join(f'{n} {verdict}' for verdict, n in counts.items())}"
    )
    return seconds


def main(level: str = "standard") -> None:
    print(f"{os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f}")
    one, several = time_run(1, level), time_run(RIGS, level)
    print(f"{RIGS} rigs take {several / one:.2f} times as long as one")


if __name__ == "__main__":
    main(*sys.argv[1:2])
