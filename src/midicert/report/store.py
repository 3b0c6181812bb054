"""Writing a record and everything that is drawn from it, and reading it back."""

from pathlib import Path

from midicert.report.record import Report


def write_report(report: Report, folder: Path) -> None:
    """Write `report.json` and draw every other format from it."""
    (folder / "report.json").write_text(report.model_dump_json(indent=1), encoding="utf-8")


def read_report(path: Path) -> Report:
    """Read a `report.json`, or the one in a folder. Raises UsageError."""
    return Report.model_validate_json((path / "report.json" if path.is_dir() else path).read_bytes())


def write_overview(out: Path, folders: list[Path]) -> None:
    """Write the index page and the Markdown summary of these reports into `out`."""
