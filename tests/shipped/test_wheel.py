"""The wheel carries all that a run needs, and a run on the emulator needs no system library."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

from tests.support.command import run

ROOT = Path(__file__).resolve().parents[2]
# How each fails to import when its library is missing.
UNLOADABLE = {"rtmidi": "ImportError", "jack": "OSError", "sounddevice": "OSError"}


def test_the_wheel_runs_in_an_empty_folder_with_no_sound_library(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    built = subprocess.run(build, capture_output=True, text=True, timeout=300)
    assert built.returncode == 0, built.stdout + built.stderr
    site, empty = tmp_path / "site", tmp_path / "empty"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    for folder in ("suites", "devices", "fixtures/rigs"):
        sources = {
            path.relative_to(ROOT) for kind in ("py", "toml") for path in (ROOT / folder).rglob(f"*.{kind}")
        }
        assert [path for path in sources if not (site / "midicert/shipped" / path).is_file()] == []
    for module, error in UNLOADABLE.items():
        (site / f"{module}.py").write_text(f"raise {error}('no library')\n")
    # Only the wheel's copy has this name, so a run from the checkout would fail.
    devices = site / "midicert/shipped/devices"
    (devices / "yamaha-cvp-709.toml").rename(devices / "from-the-wheel.toml")
    empty.mkdir()
    environment = os.environ | {"PYTHONPATH": str(site)}
    done = run(empty / "reports", "from-the-wheel", "--level", "quick", cwd=empty, env=environment)
    assert done.exit_code == 0, done.output
    assert (done.folder / "report.html").is_file()
