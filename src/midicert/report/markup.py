"""The templates of the HTML pages, in which every value is escaped."""

import base64
import hashlib
import io
import shlex
from functools import cache
from urllib.parse import quote

import jinja2
from markupsafe import Markup

from midicert.console import printable
from midicert.record.model import Verdict
from midicert.report import certification, facts, text
from midicert.report.coverage import Standing, coverage_of

# Each verdict and standing has a shape of its own, so that none depends on its colour.
_LOOKS = {
    "pass": ("✓", "good"),
    "fail": ("✕", "bad"),
    "waived": ("◆", "waived"),
    "unobserved": ("○", "quiet"),
    "inconclusive": ("?", "doubt"),
    "incomplete": ("◐", "doubt"),
    "error": ("!", "broken"),
    "shown": ("✓", "good"),
    "partly shown": ("◐", "doubt"),
    "failed": ("✕", "bad"),
    "not shown": ("○", "quiet"),
    "not tested": ("·", "quiet"),
}


def render(template: str, **values: object) -> bytes:
    page = io.BytesIO()
    _environment().get_template(template).stream(values).dump(page, "utf-8")
    return page.getvalue()


def _shown(value: object) -> object:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.PackageLoader("midicert.report")
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        finalize=_shown,
        undefined=jinja2.StrictUndefined,
        # Folding constants takes longer than it saves in one run.
        optimized=False,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    style, script = (loader.get_source(environment, name)[0] for name in ("page.css", "page.js"))
    environment.globals.update(
        style=Markup(style),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        looks=_LOOKS,
        facts=facts,
        certification=certification,
        coverage_of=coverage_of,
        Verdict=Verdict,
        Standing=Standing,
    )
    environment.filters.update(
        counted=text.counted,
        figure=text.figure,
        moment=text.moment,
        spans=text.spans,
        shell=shlex.join,
        link=lambda path: quote(path, errors="surrogateescape"),
    )
    return environment
