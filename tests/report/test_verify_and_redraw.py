import shutil

import pytest

from midicert.errors import UsageError
from midicert.report.index import write_overview
from midicert.report.verify import verify_report
from tests.report.commands import command
from tests.report.samples import IMAGE, certified, every_verdict, written


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    write_overview(out, [written(every_verdict(), out / "bad"), written(certified("ピアノ"), out / "good")])
    return out


@pytest.fixture
def out(original, tmp_path):
    return shutil.copytree(original, tmp_path / "out")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def flipped(content, at):
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


def edit(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new, 1))


def is_noticed(folder):
    try:
        return bool(verify_report(folder).problems)
    except UsageError:
        return True


def test_one_changed_byte_is_noticed_in_every_file(out):
    assert command("verify", out)[0] == 0
    for folder in (out / "good", out / "bad"):
        for name, content in contents(folder).items():
            (folder / name).write_bytes(flipped(content, len(content) // 2))
            assert is_noticed(folder), name
            (folder / name).write_bytes(content)
        assert not is_noticed(folder)


def test_any_changed_byte_of_the_list_itself_is_noticed(out):
    path = out / "good" / "report.sha256"
    content = path.read_bytes()
    for at in [*range(content.index(b"\n") + 1), len(content) - 1]:
        path.write_bytes(flipped(content, at))
        assert is_noticed(path.parent), at


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda out: edit(out / "good/report.json", b"SN-0042", b"SN-0043"), "report.json: has changed"),
        (lambda out: edit(out / "summary.md", b"ERROR", b"PASS"), "summary.md: has changed"),
        (lambda out: next(out.glob("bad/evidence/*.wav")).unlink(), ".wav: is missing"),
        (lambda out: (out / "bad/report.sha256").unlink(), "report.sha256: is missing"),
        (lambda out: shutil.copy(out / "good/certificate.pdf", out / "bad"), "certificate.pdf: was added"),
    ],
    ids=["record", "summary", "missing", "no-list", "added"],
)
def test_the_command_names_what_changed(out, change, words):
    change(out)
    code, said = command("verify", out)
    assert code == 1
    assert words in said


def test_the_image_is_checked(out, tmp_path):
    image = tmp_path / "piano.bin"
    assert command("verify", out / "good", "--firmware", image)[0] == 2
    image.write_bytes(IMAGE)
    assert command("verify", out / "good", "--firmware", image)[0] == 0
    code, said = command("verify", out / "bad", "--firmware", image)
    assert (code, "recorded no image" in said) == (1, True)
    image.write_bytes(flipped(IMAGE, 3))
    code, said = command("verify", out / "good", "--firmware", image)
    assert (code, "the one tested was" in said) == (1, True)
    image.write_bytes(b"")
    assert command("verify", out / "good", "--firmware", image)[0] == 1


def test_a_redraw_gives_back_every_file_as_it_was(out, original):
    for pattern in ("*.html", "*.md", "*/*.html", "*/*.xml", "*/*.pdf", "bad/allure-results/*"):
        for path in out.glob(pattern):
            path.unlink()
    (out / "good/allure-results/stale-result.json").touch()
    assert command("report", out)[0] == 0
    assert contents(out) == contents(original)


def test_a_redraw_hides_no_change(out):
    edit(out / "bad/report.json", b"it went on sounding", b"it nearly ended")
    edit(next(out.glob("bad/evidence/rx.note-off*.tsv")), b"45 64", b"45 65")
    code, said = command("report", out / "bad")
    assert (code, "has changed since the run" in said) == (0, True)
    assert "45 65" not in (out / "bad/report.html").read_text(encoding="utf-8")
    code, said = command("verify", out / "bad")
    assert (code, said.count("has changed")) == (1, 2)


@pytest.mark.parametrize(
    ("old", "new"),
    [(b'"result": "error"', b'"result": "pass"'), (b'"certified": false', b'"certified": true')],
)
def test_a_record_that_flatters_its_checks_is_not_drawn(out, old, new):
    edit(out / "bad/report.json", old, new)
    before = contents(out)
    code, said = command("report", out)
    assert (code, "It has been edited" in said) == (2, True)
    assert contents(out) == before


@pytest.mark.parametrize("name", ["report", "verify"])
def test_a_newer_record_or_an_empty_folder_is_refused(out, name):
    edit(out / "bad/report.json", b'"format": 1', b'"format": 2')
    code, said = command(name, out / "bad")
    assert (code, "Upgrade midicert" in said) == (2, True)
    code, said = command(name, out / "bad/evidence")
    assert (code, "there is no report.json" in said) == (2, True)
