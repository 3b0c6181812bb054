import hashlib

import pytest

from tests.run.bench import IDENTITY_REQUEST, REBOOT, STUCK, logging, script

pytestmark = pytest.mark.realtime


def test_hooks_run_once_and_the_report_names_the_build(box, capsys):
    image = box.image.rename(box.folder / "a b; $(touch hacked) {serial_number}.bin")
    box.rig(
        flash=[*logging("flash"), "{firmware}", "id={serial_number}"],
        start=logging("start"),
        stop=logging("stop"),
    )
    run = box.run(
        capsys, "--firmware", image, "--firmware-version", "1.2", "--serial-number", "SN 7", "--tester", "CI"
    )
    assert run.exit_code == 0, run.output
    assert box.read("log").splitlines() == [f"flash|{image}|id=SN 7", "start", "stop"]
    report = run.report
    sha256 = hashlib.sha256(b"build one").hexdigest()
    assert report["firmware"] == {"sha256": sha256, "file": image.name, "size": 9, "loaded": True}
    assert [(hook["output"], hook["exit_code"]) for hook in report["hooks"]] == [
        (f"{name} says hello\n", 0) for name in ("flash", "start", "stop")
    ]
    assert (report["identity"]["version"], report["serial_number"], report["tester"]) == (
        "1.2.0.0",
        "SN 7",
        "CI",
    )
    assert report["rig"]["sha256"] == hashlib.sha256((box.folder / "rig.toml").read_bytes()).hexdigest()
    assert list(report["check_hashes"]) == ["test_steps.py"]
    assert not (run.folder / "progress.jsonl").exists()


def test_the_port_is_waited_for_after_a_flash(box, capsys):
    box.rig(flash=REBOOT)
    first_wire = box.wire
    assert box.run(capsys, "--firmware", box.image).exit_code == 0
    assert not first_wire.received


@pytest.mark.parametrize(
    ("flash", "words"),
    [
        (script("import sys; sys.exit('No DFU capable device')"), "No DFU capable device"),
        (["no-such-flasher"], "no-such-flasher"),
        (
            script("import sys; open(sys.argv[1], 'w').write('build two')", "{firmware}"),
            "changed during the run",
        ),
    ],
)
def test_no_check_runs_after_a_failed_flash(box, capsys, flash, words):
    box.rig(flash=flash, start=logging("start"), stop=logging("stop"))
    run = box.run(capsys, "--firmware", box.image)
    assert (run.exit_code, run.report["result"], run.checks) == (4, "error", {})
    assert words in run.output
    assert not run.report["firmware"]["loaded"]
    assert not box.received
    assert box.read("log") == "stop\n"


def test_a_hook_that_hangs_is_ended_with_its_children(box, capsys):
    box.rig(flash={"command": STUCK, "timeout": 1})
    run = box.run(capsys, "--firmware", box.image)
    assert (run.exit_code, run.report["result"]) == (4, "error")
    assert "did not finish in 1 s" in run.output
    assert run.report["hooks"][0]["output"] == "erasing\n"
    assert not box.hook_processes


def test_a_port_that_never_comes_back_is_an_error(box, capsys):
    box.rig(flash=["rm", "port"], boot_timeout=0.2)
    run = box.run(capsys, "--firmware", box.image)
    assert run.exit_code == 4
    assert "did not come back" in run.report["error"]


def test_firmware_that_never_boots_cannot_be_let_through(box, capsys):
    box.rig(flash=["true"], boot_timeout=0.2)
    box.is_hung = True
    run = box.run(capsys, "--firmware", box.image, "--allow-incomplete")
    assert (run.exit_code, run.checks) == (4, {})
    assert "gave no Identity Reply" in run.output


@pytest.mark.parametrize(
    ("model", "version", "words"), [(2, "1.2", "Wrong model"), (1, "1.3", "gives 1.2.0.0")]
)
def test_the_wrong_instrument_stops_the_run(box, capsys, model, version, words):
    box.model = model
    run = box.run(capsys, "--firmware-version", version)
    assert (run.exit_code, run.checks) == (4, {})
    assert words in run.output
    assert box.received.replace(IDENTITY_REQUEST, b"") == b""


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--firmware", "nothing.bin"], "there is no file 'nothing.bin'"),
        (["--firmware", "/dev/null"], "there is no file"),
        (["--firmware-version", "latest"], "is not a version"),
        (["--waivers", "nothing.toml"], "nothing.toml"),
        (["--baseline", "nothing.json"], "nothing.json"),
        ([], "Give --firmware"),
    ],
)
def test_bad_options_run_no_hook(box, capsys, arguments, words):
    box.rig(start=[*logging("start"), "{firmware}"])
    run = box.run(capsys, *arguments)
    assert run.exit_code == 2
    assert words in run.output
    assert (box.read("log"), box.received, box.out.exists()) == ("", b"", False)


def test_with_no_image_nothing_is_flashed_and_a_failed_stop_is_an_error(box, capsys):
    box.rig(flash=[*logging("flash"), "{firmware}"], stop=["false"])
    run = box.run(capsys)
    assert not box.read("log")
    assert (run.exit_code, len(run.ids("pass"))) == (4, 3)
    assert "The stop hook failed" in run.report["error"]
