"""How large a `standard` report is and how long it takes to draw, at its own size and at ten times that.

Run: python benchmarks/report_size.py [DEVICE]
"""

import os
import shutil
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from midicert.plugin.launch import launch
from midicert.record.model import Report, Result
from midicert.report.store import write_report
from midicert.run.planning.options import RunOptions

DRAWINGS = 5
# Until the frame after the page has been laid out again.
_TIME_A_SEARCH = """async words => {
    const began = performance.now(), search = document.querySelector("input[type=search]");
    search.value = words;
    search.dispatchEvent(new Event("input", {bubbles: true}));
    await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    return performance.now() - began;
}"""


def multiplied(report: Report, times: int) -> Report:
    checks = [
        replace(check, id=f"{check.id}[copy={copy}]") for check in report.checks for copy in range(times)
    ]
    return report.model_copy(update={"checks": checks})


def time_drawing(report: Report, folder: Path) -> str:
    """The first drawing of a certificate also imports the PDF library, so the worst is given too."""
    walls, cpus = [], []
    for _ in range(DRAWINGS):
        wall, cpu = time.perf_counter(), time.process_time()
        write_report(report, folder)
        walls.append(time.perf_counter() - wall)
        cpus.append(time.process_time() - cpu)
    return (
        f"every format drawn in {statistics.median(walls):.2f} s "
        f"(worst {max(walls):.2f} s; CPU {statistics.median(cpus):.2f} s)"
    )


def time_browser(page_file: Path) -> str:
    if not (chromium := shutil.which("chromium")):
        return "no chromium on PATH"
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, chromium_sandbox=os.geteuid() != 0)
        page = browser.new_page()
        page.goto(page_file.as_uri())
        load = page.evaluate("performance.getEntriesByType('navigation')[0].duration")
        searches = [page.evaluate(_TIME_A_SEARCH, words) for words in ("e", "vol", "channel=3", "")]
        browser.close()
    return f"Chromium loads it in {load / 1000:.2f} s, slowest search {max(searches) / 1000:.2f} s"


def main(device: str = "dexibell-vivo-p7") -> None:
    with tempfile.TemporaryDirectory() as out:
        ((report, folder),) = launch(RunOptions(devices=(device,), out=Path(out))).reports
        if report.result is not Result.PASS:
            sys.exit(f"{device} does not pass on the emulator, so its report is not the one to measure.")
        # Relabelled only to time the certificate; it is thrown away with the folder.
        certified = report.model_copy(update={"subject": "instrument", "certified": True})
        variants = {"as run": report, "with a certificate": certified, "ten times": multiplied(report, 10)}
        for label, variant in variants.items():
            drawing, page = time_drawing(variant, folder), folder / "report.html"
            print(f"{device}, {label}: {len(variant.checks)} checks")
            print(f"  report.html {page.stat().st_size / 1e6:.2f} MB; {drawing}")
            print(f"  {time_browser(page)}")


if __name__ == "__main__":
    main(*sys.argv[1:2])
