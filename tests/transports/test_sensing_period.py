"""A separate sender of Active Sensing passes only as the instrument whose period it has."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support import sender
from tests.support.command import run
from tests.support.processes import running

pytestmark = pytest.mark.realtime

CHECK = "tx.active-sensing.period"
VERDICTS = {
    (200, "yamaha-p-60"): ("pass", 0),
    (200, "dexibell-vivo-p7"): ("fail", 1),
    (250, "yamaha-p-60"): ("fail", 1),
    (250, "dexibell-vivo-p7"): ("pass", 0),
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    def against(pair, folder):
        period, device = pair
        with running([sys.executable, sender.__file__, period], stdout=subprocess.PIPE, text=True) as process:
            rig = folder / "bench.toml"
            rig.write_text(f'[midi]\ntransport = "serial"\nport = "{process.stdout.readline().strip()}"\n')
            return run(folder / "out", device, "--rig", rig, "--level", "quick", only=[CHECK])

    folders = [tmp_path_factory.mktemp("sender") for _ in VERDICTS]
    with ThreadPoolExecutor() as pool:
        return dict(zip(VERDICTS, pool.map(against, VERDICTS, folders), strict=True))


@pytest.mark.parametrize(("period", "device"), VERDICTS)
def test_the_period_decides(runs, period, device):
    done = runs[period, device]
    assert (done.checks[CHECK]["verdict"], done.exit_code) == VERDICTS[period, device], done.output
    assert done.checks[CHECK]["measured"]["value"] == pytest.approx(period, rel=0.1)
