"""`midicert explore` and its recipes, on the emulator."""

import json
import signal
import subprocess

import mido
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from midicert.bench.exploring.recipes import Recipe, Step, load_recipe
from midicert.bench.exploring.symptoms import Aspect, Symptom
from midicert.cli.main import main
from midicert.record.transcript import Line
from tests.support.command import Run
from tests.support.processes import MIDICERT, running, wait_until

FAULT = "--fault=load-clock-sticks-notes"
DEVICE = 'extends = "yamaha-p-60"\nchannels = [1]\n'


def command(capsys, *arguments, out=None):
    with pytest.raises(SystemExit) as end:
        main([*map(str, arguments), *(["--out", str(out)] if out else [])])
    return Run(end.value.code, "".join(capsys.readouterr()), out)


@pytest.fixture
def device(tmp_path):
    (tmp_path / "piano.toml").write_text(DEVICE)
    return tmp_path / "piano.toml"


def test_a_clean_run_says_what_it_rules_out_and_is_not_certified(capsys, device, tmp_path):
    done = command(capsys, "explore", device, "--seconds=18", out=tmp_path / "out")
    assert (done.exit_code, done.report["certified"]) == (0, False)
    ends = done.checks["rx.playing.notes-end"]
    assert f"fewer than 1 Note Off in {int(ends['measured']['value']) // 3} is lost" in ends["observed"]
    assert "% of the ordered pairs" in done.output
    assert done.checks["rx.playing.latency"]["series"][0]["points"]
    assert command(capsys, "verify", tmp_path / "out").exit_code == 0


def test_a_recipe_is_found_kept_run_and_replayed(capsys, device, tmp_path):
    done = command(capsys, "explore", device, FAULT, "--seconds=45", "--keep", out=tmp_path / "out")
    check = done.checks["rx.playing.notes-end[after=clock]"]
    assert (done.exit_code, check["verdict"]) == (1, "fail")
    assert [message[0] for message in check["sequence"]] == ["9", "F", "8"]
    assert "Recipe: Note On" in check["observed"]
    assert (done.folder / check["evidence"]["clip"]).is_file()
    kept = tmp_path / "piano.recipes" / "notes-end-clock.toml"
    assert kept.read_bytes() == (done.folder / check["evidence"]["recipe"]).read_bytes()

    for faults, code, verdict in (([FAULT], 1, "fail"), ([], 0, "pass")):
        ran = command(capsys, "run", device, *faults, "--only=rx.playing.recipe", out=tmp_path / verdict)
        rerun = ran.checks["rx.playing.recipe[name=notes-end-clock]"]
        assert (ran.exit_code, rerun["verdict"]) == (code, verdict)
        assert rerun["sequence"] == check["sequence"] * code
        assert kept.name in ran.report["check_hashes"]
        for file in (kept, done.folder / check["evidence"]["stimulus"]):
            replayed = command(capsys, "replay", file, *faults)
            assert (replayed.exit_code, f"Verdict: {verdict}" in replayed.output) == (code, True)


def test_a_run_explores_briefly_above_quick(capsys, device, tmp_path):
    only = "--only=rx.playing.*"
    assert command(capsys, "run", device, only, "--level=quick", out=tmp_path / "quick").exit_code == 2
    assert command(capsys, "run", device, only, out=tmp_path / "clean").ids("pass") == {"rx.playing.random"}
    failed = command(capsys, "run", device, only, "--fault=note-off-ignored", out=tmp_path / "faulty")
    check = failed.checks["rx.playing.random"]
    assert (check["verdict"], len(check["sequence"])) == ("fail", 2)
    played = mido.MidiFile(failed.folder / check["evidence"]["stimulus"])
    assert [each.hex() for each in played if not each.is_meta] == check["sequence"]


def test_a_loop_cable_shows_only_its_echo(capsys, tmp_path):
    done = command(capsys, "explore", "gm1", "--rig=loopback", "--seconds=4", out=tmp_path)
    assert (done.exit_code, set(done.checks)) == (0, {"echo.playing.whole"})


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_soak_that_is_stopped_leaves_what_it_had_seen(device, tmp_path, number):
    record = tmp_path / "out" / "piano" / "report.json"

    def has_passes():
        return record.is_file() and '"verdict":"pass"' in record.read_text()

    arguments = [*MIDICERT, "explore", device, "--seconds=1e6", "--out", tmp_path / "out"]
    with running(arguments, stderr=subprocess.DEVNULL) as process:
        wait_until(has_passes, "an interim report", 120)
        process.send_signal(number)
        assert process.wait(60) == (4 if number == signal.SIGINT else -number)
    report = json.loads(record.read_text())
    assert report["result"] == "error"
    assert "pass" in {check["verdict"] for check in report["checks"]}


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["gm1", "--seconds=0"], "--seconds"),
        (["gm1", "--seconds=nan"], "--seconds"),
        (["gm1", "--keep"], "shipped device"),
        (["roland-xv-88"], "nothing to play"),
    ],
)
def test_bad_usage_sends_and_writes_nothing(capsys, tmp_path, arguments, complaint):
    done = command(capsys, "explore", *arguments, out=tmp_path / "out")
    assert (done.exit_code, complaint in done.output, done.out.exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('format = 2\nsteps = [{ send = "F8" }]', "format"),
        ("steps = []", "no steps"),
        ('steps = [{ send = "90 3C" }]', "one whole MIDI message"),
        ('steps = [{ send = "F8", wait = -1 }]', "wait"),
        ('check = "rx.playing.nothing"\nsteps = [{ send = "F8" }]', "rx.playing.notes-end"),
    ],
)
def test_a_bad_recipe_is_named(capsys, device, tmp_path, text, complaint):
    (tmp_path / "piano.recipes").mkdir()
    (tmp_path / "piano.recipes" / "mine.toml").write_text(text)
    done = command(capsys, "run", device, out=tmp_path / "out")
    assert (done.exit_code, "mine.toml" in done.output, complaint in done.output) == (2, True, True)


def test_a_recipe_that_the_device_file_does_not_explain_is_not_sent(capsys, device, tmp_path):
    (recipe := tmp_path / "mine.toml").write_text('steps = [{ send = "90 3C 64" }, { send = "F0 43 10 F7" }]')
    done = command(capsys, "replay", recipe, "--device", device)
    assert (done.exit_code, "step 2" in done.output, "sent   " in done.output) == (3, True, False)


def test_a_written_recipe_needs_no_check_or_detail(capsys, device, tmp_path):
    (recipe := tmp_path / "mine.toml").write_text('steps = [{ send = "F0 7F 7F 04 01 00 60 F7" }]')
    assert command(capsys, "replay", recipe, "--device", device).exit_code == 0


def test_the_longest_sequence_makes_a_recipe_that_can_be_read(tmp_path):
    lines = [Line(3000.0 * turn, "sent", b"\xf8") for turn in range(12)]
    (path := tmp_path / "long.toml").write_text(Recipe.of(lines, Symptom(Aspect.ENDS, "", "", "")).to_toml())
    assert len(load_recipe(path).steps) == 12


STEPS = st.builds(
    Step, wait=st.integers(0, 900), send=st.sampled_from(["90 3C 64", "F8", "F0 7D F7", "C1 05"])
)


@given(
    st.text(st.characters(categories=("L", "P", "Cc"))).map(str.strip),
    st.lists(STEPS, min_size=1, max_size=9),
)
@settings(max_examples=40, derandomize=True, deadline=None)
def test_a_recipe_reads_back_as_it_was_written(tmp_path_factory, found, steps):
    recipe, path = Recipe(found=found, steps=tuple(steps)), tmp_path_factory.getbasetemp() / "recipe.toml"
    path.write_text(recipe.to_toml(), encoding="utf-8")
    assert load_recipe(path).steps == recipe.steps
