"""The files that the options of a run name, all read before anything is sent or moved."""

from midicert.errors import UsageError
from midicert.report.signing import SigningKey
from midicert.rig.image import Image
from midicert.run.instrument.versions import version_pattern
from midicert.run.planning.options import RunOptions
from midicert.run.verdicts.compare import locate_reports
from midicert.run.verdicts.waivers import WaiverFile, load_waivers


class Inputs:
    """Raises UsageError."""

    def __init__(self, options: RunOptions, devices: list[str]) -> None:
        self.image = Image(options.firmware) if options.firmware else None
        self.key = SigningKey(options.sign) if options.sign else None
        self.waivers = load_waivers(options.waivers) if options.waivers else WaiverFile()
        located = locate_reports(options.baseline) if options.baseline else {}
        self.baselines = {name: report for name, (report, _) in located.items()}
        if self.baselines and not self.baselines.keys() & set(devices):
            raise UsageError(
                f"--baseline: {options.baseline} is about {', '.join(self.baselines)}, "
                f"and this run about {', '.join(devices)}. Give a report of the same device."
            )
        if options.firmware_version is not None:
            try:
                version_pattern(options.firmware_version)
            except ValueError as error:
                raise UsageError(f"--firmware-version: {error}.") from None
        for path in options.checks:
            if not path.exists():
                raise UsageError(f"--checks: there is no file or folder {str(path)!r}.")
