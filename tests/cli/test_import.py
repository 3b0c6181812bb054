from pathlib import Path

import pytest
from typer.testing import CliRunner

from midicert.cli.main import build_app
from midicert.device.loader import load_device
from midicert.report.transcript import parse_transcript
from tests.support.command import midicert, run
from tests.support.user_files import write

SOURCES = Path(__file__).parents[1] / "tools" / "importers" / "sources"


def invoke(*arguments):
    return CliRunner().invoke(build_app(), ["import", *map(str, arguments)])


@pytest.fixture(scope="module")
def devices(tmp_path_factory):
    folder = tmp_path_factory.mktemp("imported")
    paths = [folder / f"{source.stem}.toml" for source in sorted(SOURCES.iterdir())]
    for source, path in zip(sorted(SOURCES.iterdir()), paths, strict=True):
        assert invoke(source, "-o", path).exit_code == 0
    return paths


def test_imported_files_pass_check(devices):
    done = midicert("check", *devices)
    assert (done.returncode, done.stdout.count("a valid device file")) == (0, 3)


def test_imported_files_pass_on_the_loopback_rig(devices, tmp_path):
    done = run(tmp_path, *devices, "--rig", "loopback", "--level", "quick")
    assert done.exit_code == 0, done.output


@pytest.mark.parametrize("name", ["synth", "piano"])
def test_on_the_emulator_nothing_fails_and_nothing_left_out_is_sent(devices, tmp_path, name):
    done = run(tmp_path, devices[0].with_stem(name), "--level", "quick")
    assert {check["verdict"] for check in done.checks.values()} == {"pass", "inconclusive"}
    assert {"synth": "rx.volume.effect", "piano": "rx.program-change.voices"}[name] in done.ids("pass")
    sent = sent_controllers(done.folder)
    assert {"synth": 74, "piano": 21}[name] in sent
    assert not sent & {110, 122, 124, 125, 126, 127}


def sent_controllers(folder):
    transcripts = (
        parse_transcript(path.read_text(encoding="utf-8")) for path in folder.glob("evidence/*.tsv")
    )
    sent = (line.data for lines in transcripts for line in lines if line.direction == "sent")
    return {data[1] for data in sent if data[0] & 0xF0 == 0xB0}


def test_the_output_says_what_was_left_out_and_names_the_file_after_the_device(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    output = invoke(SOURCES / "synth.csv").output
    assert "Wrote example-etude-1.toml: Example Étude 1, 9 claims." in output
    assert "  - Patch: Save (CC 110)" in output
    assert [path.name for path in tmp_path.iterdir()] == ["example-etude-1.toml"]


def test_a_file_is_replaced_only_by_force(tmp_path):
    path = write(tmp_path / "device.toml", "# my edits")
    done = midicert("import", SOURCES / "synth.csv", "-o", path)
    assert (done.returncode, path.read_text()) == (2, "# my edits")
    assert "--force" in done.stderr
    assert invoke(SOURCES / "synth.csv", "-o", path, "--force").exit_code == 0
    assert "volume" in load_device(path).rx


def test_a_bad_source_replaces_nothing_even_by_force(tmp_path):
    path = write(tmp_path / "device.toml", "# my edits")
    assert "neither MIDNAM nor" in str(
        invoke(write(tmp_path / "a.csv", "a,b"), "-o", path, "--force").exception
    )
    assert "cannot be read" in str(invoke(tmp_path / "absent.csv", "-o", path, "--force").exception)
    assert path.read_text() == "# my edits"


def test_the_source_and_folders_are_never_replaced(tmp_path):
    source = write(tmp_path / "a.csv", (SOURCES / "synth.csv").read_bytes())
    assert "is the file being imported" in str(invoke(source, "-o", source, "--force").exception)
    assert "is a folder" in str(invoke(source, "-o", tmp_path, "--force").exception)
    assert "cannot be written" in str(invoke(source, "-o", source / "device.toml").exception)
    assert source.read_bytes() == (SOURCES / "synth.csv").read_bytes()
