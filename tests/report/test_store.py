import errno
import json
import os
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from midicert.errors import UsageError
from midicert.record.model import Measured, Series, Verdict
from midicert.report.atomic import replace_together
from midicert.report.index import write_overview
from midicert.report.stimulus import read_stimulus
from midicert.report.store import find_reports, read_report, write_report
from tests.report.samples import check, every_verdict, report_of, written

STORED = Path(__file__).with_name("format-1.json")


def refusal(path):
    with pytest.raises(UsageError) as raised:
        read_report(path)
    assert str(path) in str(raised.value)
    return str(raised.value)


def test_a_record_comes_back_as_it_was_written(tmp_path):
    report = every_verdict()
    written(report, tmp_path)
    assert read_report(tmp_path) == read_report(tmp_path / "report.json") == report
    assert {path.name for path in tmp_path.iterdir()} == {
        *("report.json", "report.html", "junit.xml", "allure-results", "evidence", "report.sha256")
    }


@pytest.mark.parametrize("read", [read_report, read_stimulus])
def test_a_file_that_is_closed_to_this_user_is_not_called_missing(read, tmp_path, monkeypatch):
    def refuse(path):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))

    monkeypatch.setattr(Path, "is_file", refuse)
    with pytest.raises(UsageError, match="cannot be read: Permission denied"):
        read(tmp_path / "closed.mid")


def test_a_stored_record_of_format_1_opens_and_draws(tmp_path):
    report = read_report(STORED)
    assert set(report.counts) == set(Verdict)
    assert _holds(report.model_dump(mode="json"), json.loads(STORED.read_text(encoding="utf-8")))
    write_report(report, tmp_path)
    assert "it went on sounding" in (tmp_path / "report.html").read_text(encoding="utf-8")


def _holds(now, stored):
    """Fields may be added; none may be lost, renamed or changed."""
    if isinstance(stored, dict):
        return all(key in now and _holds(now[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return all(_holds(*pair) for pair in zip(now, stored, strict=True))
    return now == stored


def test_the_barest_record_of_a_broken_run_draws(tmp_path):
    bare = {"format": 1, "device": "d", "subject": "instrument", "result": "error", "certified": False}
    (tmp_path / "report.json").write_text(json.dumps(bare | {"checks": [], "error": "The port is gone."}))
    write_report(read_report(tmp_path), tmp_path)
    write_overview(tmp_path, [tmp_path])
    for name in ("report.html", "junit.xml", "index.html", "summary.md"):
        assert "The port is gone." in (tmp_path / name).read_text(encoding="utf-8")


def test_infinite_figures_and_undecodable_names_are_kept(tmp_path):
    series = Series(kind="curve", title="t", x_label="x", y_label="y", points=[(0, float("-inf")), (1, 2)])
    silent = check("rx.volume.zero", measured=Measured(value=float("-inf"), unit="dB"), series=[series])
    write_report(report_of([silent], tester=os.fsdecode(b"caf\xe9")), tmp_path)
    report = read_report(tmp_path)
    assert report.checks == [silent]
    assert report.tester == "caf\\udce9"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (STORED.read_bytes()[:900], "truncated"),
        (b"", "truncated"),
        (b"\x89PNG\xff\xfe", "not a midicert report"),
        (b"[" * 100_000, "not a midicert report"),
        (b"[1]", "not a midicert report"),
        (b'{"name": "a package"}', "not a midicert report"),
        (b'{"format": true, "checks": []}', "not a midicert report"),
        (b'{"format": 2, "anything": "new"}', "format 2, and this midicert reads up to format 1. Upgrade"),
        (STORED.read_bytes().replace(b'"verdict": "pass"', b'"verdict": "fine"'), "checks.0.verdict"),
    ],
    ids=range(9),
)
def test_what_is_not_a_whole_record_is_refused(tmp_path, content, words):
    (tmp_path / "report.json").write_bytes(content)
    assert words in refusal(tmp_path)


def test_a_missing_or_huge_record_is_refused(tmp_path):
    assert "there is no report here" in refusal(tmp_path)
    with (tmp_path / "report.json").open("wb") as file:
        file.truncate(1 << 30)
    assert "over the limit" in refusal(tmp_path)


@pytest.mark.parametrize(
    "path", ["../x", "/x", "evidence/../../x", "C:/x", "a\\b", "", "javascript:x", "a\nb"]
)
@pytest.mark.parametrize("place", ["report", "check"])
def test_evidence_cannot_lie_outside_the_folder(tmp_path, path, place):
    data = json.loads(STORED.read_bytes())
    if place == "report":
        data["evidence"][path] = "0" * 64
    else:
        data["checks"][0]["evidence"]["transcript"] = path
    (tmp_path / "report.json").write_text(json.dumps(data))
    assert "is not a path inside the report's folder" in refusal(tmp_path)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.integers(0, STORED.stat().st_size - 1), st.binary(max_size=3))
def test_a_damaged_record_is_read_or_refused(tmp_path_factory, at, damage):
    path, content = tmp_path_factory.getbasetemp() / "damaged.json", STORED.read_bytes()
    path.write_bytes(content[:at] + damage + content[at + 1 :])
    try:
        outcome = read_report(path).format
    except UsageError as error:
        outcome = str(error).startswith(str(path))
    assert outcome == 1


def test_a_failed_write_leaves_the_old_contents(tmp_path, monkeypatch):
    replace_together(tmp_path, {"file": b"old", "folder/old": b""}.items(), last="file")

    def full(_):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        replace_together(tmp_path, {"folder/new": b"", "file": b"new"}.items(), last="file")
    assert (tmp_path / "file").read_bytes() == b"old"
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["file", "folder", "old"]


def test_reports_are_found_under_rigs_but_not_among_earlier_runs(tmp_path):
    for name in ("a", "rig/b", "earlier/a-1"):
        (tmp_path / name).mkdir(parents=True)
        (tmp_path / name / "report.json").touch()
    assert find_reports(tmp_path) == [tmp_path / "a", tmp_path / "rig/b"]
    assert find_reports(tmp_path / "a" / "report.json") == [tmp_path / "a"]
