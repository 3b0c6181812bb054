"""`report.html` as a reader meets it, in Chromium."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from midicert.console import printable
from midicert.record.model import HookRun
from midicert.report.index import write_overview
from tests.report.samples import MARKUP, certified, check, every_verdict, report_of, written
from tests.support.processes import require_program

DESKTOP, PHONE = {"width": 1280, "height": 720}, {"width": 360, "height": 740}
FAILURE = "rx.note-off.ends[channel=1]"


@pytest.fixture(scope="module")
def browser():
    chromium = require_program("chromium", "chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, chromium_sandbox=os.geteuid() != 0)


@pytest.fixture
def visit(browser):
    """Opens a page. Afterwards, none may have logged an error or asked for anything but itself."""
    context, trouble = browser.new_context(offline=True), []

    def open_page(path, viewport=DESKTOP):
        page = context.new_page()
        page.set_viewport_size(viewport)
        own = (path.as_uri(), "data:")
        page.on("request", lambda request: request.url.startswith(own) or trouble.append(request.url))
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error.message))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert trouble == []


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """The page with none of its folder, as it is when mailed."""
    folder = written(every_verdict(), tmp_path_factory.mktemp("report"))
    return folder.joinpath(shutil.copy(folder / "report.html", tmp_path_factory.mktemp("mailed")))


def listed(page):
    return page.locator(".check:visible > summary .id").all_inner_texts()


def test_the_first_screen_tells_the_result(visit, alone):
    page = visit(alone)
    summary = page.locator("#summary")
    expect(page.locator("#result")).to_contain_text("ERROR")
    for words in (
        "Not a certification",
        "Instrument",
        "bench",
        "standard",
        "2 of 7 shown",
        "wire 1",
        FAILURE,
    ):
        expect(summary.get_by_text(words).first).to_be_in_viewport()


def test_the_filters(visit, alone):
    page = visit(alone)
    page.get_by_label("Search").fill("VOLUME curve")
    assert listed(page) == ["rx.volume.curve"]
    page.get_by_label("Search").fill("host stalled")
    assert listed(page) == ["rx.gm-on.settle"]
    page.get_by_role("button", name="Clear").click()
    expect(page.locator("#matches")).to_have_text("7 of 7 checks")
    page.get_by_label("Verdict").select_option("pass")
    assert listed(page) == ["rx.volume.curve", "tx.active-sensing.period"]
    page.get_by_label("Observer").select_option("wire")
    assert listed(page) == ["tx.active-sensing.period"]
    page.get_by_label("Search").fill("no such thing")
    expect(page.locator("#matches")).to_have_text("0 of 7 checks")


def test_links_reach_checks_that_a_filter_hides(visit, alone):
    page = visit(alone)
    page.locator("#chart tr", has_text="Note Off").get_by_role("link").click()
    assert listed(page) == [FAILURE]
    page.locator("#measurements").get_by_role("link", name="rx.volume.curve").click()
    expect(page.locator(".check[open] svg")).to_be_in_viewport()


def test_a_failure_carries_its_evidence(visit, alone):
    failure = visit(alone).locator(".failure", has_text=FAILURE)
    for words in (
        *("Example manual, 2. Control Change", "the note to end", "it went on sounding"),
        *("250.5", "80 45 40", "Note Off, channel 1, note 69"),
        f"midicert run example.toml --rig 'my bench.toml' --level standard --only '{FAILURE}'",
        "midicert replay evidence/rx.note-off.ends",
    ):
        expect(failure).to_contain_text(words, use_inner_text=True)
    expect(failure.get_by_role("img", name="Level around note 69")).to_be_visible()
    seconds = failure.locator("audio").evaluate(
        """audio => new Promise((done, failed) => {
            audio.onloadedmetadata = () => done(audio.duration);
            audio.onerror = failed;
            audio.preload = "auto";
            audio.load();
        })"""
    )
    assert seconds == pytest.approx(0.1)


def test_it_works_by_keyboard_and_without_colour(visit, alone):
    page = visit(alone)
    page.emulate_media(forced_colors="active")

    def tab_to(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab does not reach {selector}")

    tab_to("nav a[href='#checks']")
    page.keyboard.press("Enter")
    tab_to("input[type=search]")
    page.keyboard.type("reverb")
    tab_to(".check > summary")
    assert page.evaluate("getComputedStyle(document.activeElement).outlineStyle") != "none"
    page.keyboard.press("Enter")
    expect(page.locator(".check[open] dd", has_text="Connect the audio output.")).to_be_visible()
    badges = page.locator(".check").evaluate_all(
        "checks => checks.map(each => [each.dataset.verdict, each.querySelector('.badge').textContent])"
    )
    assert all(text.endswith(verdict) for verdict, text in badges)
    assert len({text[0] for _, text in badges}) == 6


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"subject": "emulator"}, "an emulator and no instrument"),
        ({"subject": "loopback"}, "the link and no instrument"),
        ({"selection": ["rx.volume.*"]}, "Only some checks were selected"),
        ({"error": "The port is gone."}, "The run was cut short"),
    ],
    ids=["emulator", "loopback", "selection", "cut-short"],
)
def test_a_run_with_only_passes_is_not_taken_for_a_certification(visit, tmp_path, fields, words):
    page = visit(written(report_of([check("rx.volume.curve")], **fields), tmp_path) / "report.html", PHONE)
    assert "not a certification" in page.title()
    expect(page.locator(".standing", has_text=words)).to_be_in_viewport(ratio=1)


def test_markup_stays_text_and_fits_a_phone(visit, tmp_path):
    text = f"{MARKUP} {'W' * 200}"
    report = certified(text, title=text, tester=text, error=text)
    report.hooks.append(HookRun(name=text, command=[], exit_code=None, output=f"</pre>{text}", seconds=0))
    report.checks.append(
        check(f'rx.x"><i>.{"y" * 99}', "fail", observed=text, section=text, observer='"><i>')
    )
    write_overview(tmp_path, [written(report, tmp_path / "example")])
    for path in (tmp_path / "index.html", tmp_path / "example/report.html"):
        page = visit(path, PHONE)
        page.locator("details").evaluate_all("all => all.forEach(each => { each.open = true; })")
        assert printable(MARKUP) in page.locator("body").inner_text()
        assert page.locator("img, main script").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    for place in ("h1", "#waivers", "#record", "#failures"):
        assert printable(MARKUP) in page.locator(place).inner_text()
    for words in (
        "SN-0042",
        "1.2.0.0",
        "resumed at",
        "not loaded by this run",
        "Fixed",
        "c" * 64,
        "not fitted",
    ):
        assert words in page.locator("main").inner_text()
