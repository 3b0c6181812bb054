"""Running the `midicert` command as a user would."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

from tests.support.processes import MIDICERT


def midicert(*arguments, timeout=600, **options):
    command = [*MIDICERT, *map(str, arguments)]
    options = {"stdin": subprocess.DEVNULL} | options
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)


@dataclass
class Run:
    exit_code: int
    output: str
    out: Path

    @property
    def folder(self):
        found = list(self.out.glob("*/report.json"))
        assert len(found) == 1, self.output
        return found[0].parent

    @property
    def report(self):
        return json.loads((self.folder / "report.json").read_text(encoding="utf-8"))

    @property
    def checks(self):
        return {check["id"]: check for check in self.report["checks"]}

    def ids(self, verdict):
        return {check_id for check_id, check in self.checks.items() if check["verdict"] == verdict}


def run(out, *arguments, only=(), **options):
    """`midicert run`, with its reports in `out`."""
    patterns = [part for pattern in only for part in ("--only", pattern)]
    done = midicert("run", *arguments, *patterns, "--out", out, **options)
    return Run(done.returncode, done.stdout + done.stderr, Path(out))
