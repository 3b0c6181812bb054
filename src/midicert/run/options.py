"""What was asked for, whether through `midicert run` or pytest."""

from dataclasses import dataclass
from pathlib import Path

from midicert.bench.plan import Level


@dataclass(frozen=True)
class RunOptions:
    devices: tuple[str, ...] = ()
    rig: str = "emulator"
    out: Path = Path("reports")
    level: Level = "standard"
    only: tuple[str, ...] = ()
    allow_incomplete: bool = False
    faults: tuple[str, ...] = ()
    # Files and folders of a maker's own checks.
    checks: tuple[Path, ...] = ()

    def command_for(self, device: str) -> list[str]:
        """The command that runs this device again, whole."""
        repeated = [("--fault", fault) for fault in self.faults] + [
            ("--checks", str(path)) for path in self.checks
        ]
        return [
            "midicert",
            "run",
            device,
            "--rig",
            self.rig,
            "--level",
            self.level,
            *(part for pair in repeated for part in pair),
        ]
