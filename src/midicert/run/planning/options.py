"""What was asked for, whether through `midicert run` or pytest."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pydantic import TypeAdapter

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
    firmware: Path | None = None
    # The version that the Identity Reply must give.
    firmware_version: str | None = None
    serial_number: str | None = None
    tester: str | None = None
    waivers: Path | None = None
    baseline: Path | None = None
    resume: bool = False
    # The OpenSSH key that signs the reports.
    sign: Path | None = None
    # On one of several rigs: the fingerprint of the key with which the controller will sign them.
    signer: str | None = None

    @classmethod
    def named(cls, given: Mapping[str, Any]) -> Self:
        """From the command's or pytest's options. Of several rigs and their units, it has the first."""
        values = {**given, "faults": given["fault"], "signer": None}
        for name in ("rig", "serial_number"):
            if isinstance(values[name], list | tuple):
                values[name] = next(iter(values[name]), None)
        return TypeAdapter(cls).validate_python(
            {key: each for key, each in values.items() if each is not None}
        )

    @property
    def check_folders(self) -> list[str]:
        """Where a maker's checks find the modules beside them, as they do under plain pytest."""
        return [str(path if path.is_dir() else path.parent) for path in map(Path.resolve, self.checks)]

    def command_for(self, device: str, verb: str = "run") -> list[str]:
        """The command that runs this device again, whole. Only `run` has a level."""
        options = [
            ("--rig", self.rig),
            ("--level", self.level if verb == "run" else None),
            *(("--fault", fault) for fault in self.faults),
            *(("--checks", path) for path in self.checks),
            ("--firmware", self.firmware),
            ("--serial-number", self.serial_number),
            ("--waivers", self.waivers),
        ]
        return ["midicert", verb, device, *(str(part) for pair in options if pair[1] for part in pair)]
