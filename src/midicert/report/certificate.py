"""`certificate.pdf`: one or two pages for a release manager to sign."""

from itertools import accumulate, groupby
from operator import attrgetter

from fpdf.enums import MethodReturnValue

from midicert.record.model import Apart, Report, Verdict
from midicert.report import facts
from midicert.report.coverage import coverage_of
from midicert.report.facts import Fact
from midicert.report.text import counted, shortened, spans
from midicert.report.typeface import MONO, SANS, TypesetPDF

_INK, _SOFT, _LINE, _GREEN = (27, 35, 48), (85, 96, 114), (200, 206, 216), (22, 107, 61)
# Lengths are millimetres.
_MARGIN, _LABEL_WIDTH, _LEADING = 20, 50, 4.5
_HEADING_HEIGHT, _SIGNATURE_HEIGHT = 12, 34
_MOST_PAGES = 2
_LONGEST_LABEL, _LONGEST_VALUE = 140, 420
_LONGEST_FACT = 200


def draw_certificate(report: Report, record_hash: str) -> bytes:
    with _Certificate(report.model_dump_json()) as pdf:
        pdf.begin(report)
        tested = [Fact(label, shortened(value, _LONGEST_FACT)) for label, value in facts.facts(report)]
        pdf.section("What was tested", tested)
        pdf.section("Scope", _scope(report))
        pdf.omissions(facts.omitted(report))
        hashes = [Fact("report.json", record_hash), *facts.input_hashes(report)]
        # Each list may take a share of the room that is left; what it does not use passes on.
        pdf.section("Waivers", _waivers(report), pdf.room_left() * 0.45)
        pdf.section("Claims that could not be tested", _untested(report), pdf.room_left() * 0.65)
        pdf.section("SHA-256", hashes, pdf.room_left(), is_hashes=True)
        pdf.signature()
        return bytes(pdf.output())


def _scope(report: Report) -> list[Fact]:
    coverage = coverage_of(report)
    observers = ", ".join(f"{name} {count}" for name, count in coverage.shown_by.most_common())
    scope = [
        Fact("Documented claims", str(coverage)),
        Fact("Claims shown by", observers),
        Fact("Checks", facts.tally(report)),
        Fact("MIDI channels", spans(report.rig.channels) if report.rig else ""),
    ]
    if baseline := report.baseline:
        scope.append(Fact("Since the baseline", "A regression" if baseline.regression else "No regression"))
    return [fact for fact in scope if fact.value]


def _waivers(report: Report) -> list[Fact]:
    """Taken from the checks, so that no waived failure can go unlisted."""
    expiries = {each.reason: each.expires for each in report.waivers if each.status == "applied"}
    by_reason: dict[str, list[str]] = {}
    for check in report.checks:
        if check.verdict is Verdict.WAIVED:
            by_reason.setdefault(check.waiver or "No reason is recorded.", []).append(check.id)
    return [
        Fact(_some(ids), reason + (f" (expires {expiries[reason]})" if expiries.get(reason) else ""))
        for reason, ids in by_reason.items()
    ]


def _untested(report: Report) -> list[Fact]:
    reason = attrgetter("reason")
    rows = []
    for kind, items in facts.listed_apart(report).items():
        tried = sorted((item for item in items if item.kind is not Apart.OMITTED), key=reason)
        for why, group in groupby(tried, reason):
            claims = dict.fromkeys(item.id.partition("[")[0] for item in group)
            rows.append(Fact(_some(list(claims)), f"{kind.capitalize()}: {why}"))
    return rows


def _some(ids: list[str]) -> str:
    """As many as a label holds."""
    count = max(sum(length < _LONGEST_LABEL - 15 for length in accumulate(len(each) + 2 for each in ids)), 1)
    return ", ".join(ids[:count]) + (f" and {len(ids) - count} more" if count < len(ids) else "")


class _Certificate(TypesetPDF):
    _version = ""
    _is_signed = False
    _last_page = _MOST_PAGES

    def begin(self, report: Report) -> None:
        self._version, self._is_signed = report.tool_version, report.signer is not None
        self.set_margins(_MARGIN, _MARGIN)
        self.set_auto_page_break(True, _MARGIN)
        self.c_margin = 0
        self.alias_nb_pages("")
        self.set_title(f"MIDI conformance certificate: {shortened(facts.name_of(report), _LONGEST_FACT)}")
        self.set_creator("midicert")
        self.set_lang("en")
        if report.started:
            # Drawing a record twice then gives the same bytes.
            self.set_creation_date(report.started)
        self.add_page()
        self._paragraph("CERTIFICATE OF MIDI CONFORMANCE", 10, "B", _GREEN, 7)
        name = shortened(facts.name_of(report), _LONGEST_LABEL)
        self._paragraph(name, *((22, "B", _INK, 11) if len(name) < 40 else (14, "B", _INK, 7)))
        waived = report.counts[Verdict.WAIVED]
        exception = f", but for {counted(waived, 'failure')} under waiver" if waived else ""
        if warning := facts.unloaded_image(report):
            self._paragraph(warning, 12, "B", leading=7)
        self.ln(2)
        self._paragraph(
            "This instrument was tested against the claims of the document named below, and passed every "
            f"check in scope{exception}. "
            "This is the maker's own certification. It is not issued or endorsed by the MIDI Association.",
            10,
            leading=5.2,
        )

    def header(self) -> None:
        self.set_fill_color(*_GREEN)
        self.rect(0, 0, self.w, 5, "F")

    def footer(self) -> None:
        self.set_y(-14)
        advice = (
            "“midicert verify --signer”, or ssh-keygen, checks the signature on the report's files."
            if self._is_signed
            else "“midicert verify” checks the hashes; they detect change, and are no signature."
        )
        origin = f"Recorded by midicert {shortened(self._version, 20)}."
        self._paragraph(f"Page {self.page}. {origin} {advice}", 7.5, colour=_SOFT)

    def room_left(self) -> float:
        """On this page and the last, less the signature and what a page break may waste."""
        pages = (self._last_page - self.page) * (self.eph - 2 * _HEADING_HEIGHT - _LEADING)
        return self.page_break_trigger - self.y + pages - _SIGNATURE_HEIGHT

    def section(self, title: str, rows: list[Fact], room: float = 1e9, *, is_hashes: bool = False) -> None:
        """Rows that do not fit in the room are counted, never dropped in silence."""
        self._heading(title)
        room -= _HEADING_HEIGHT + _LEADING
        for number, row in enumerate(rows):
            room -= self._row(row, is_hashes, is_trial=True)
            if room < 0:
                self._paragraph(f"And {len(rows) - number} more, listed in report.html.", 8.5, "B")
                return
            self._row(row, is_hashes, is_trial=False)
        if not rows:
            self._paragraph("None.", 8.5)

    def omissions(self, ids: list[str]) -> None:
        """Each is named, however many pages that takes."""
        if ids:
            first_page = self.page
            self._heading("Omitted by the device file, and not tested")
            self._paragraph(", ".join(ids), 8.5)
            self._last_page += self.page - first_page

    def _heading(self, title: str) -> None:
        self._keep(_HEADING_HEIGHT + 3 * _LEADING)
        self.ln(4.5)
        self._paragraph(title, 10.5, "B", leading=6)
        self._rule(self.l_margin, self.epw)
        self.ln(1.5)

    def signature(self) -> None:
        self._keep(_SIGNATURE_HEIGHT - 10)
        self.ln(17)
        width, top = (self.epw - 16) / 3, self.y
        for number, label in enumerate(("Approved by", "Signature", "Date")):
            self.set_xy(self.l_margin + number * (width + 8), top)
            self._rule(self.x, width)
            self._paragraph(label, 8, colour=_SOFT, leading=6)

    def _row(self, row: Fact, is_hash: bool, *, is_trial: bool) -> float:
        """Its height. A trial draws nothing."""
        if not is_trial:
            self._keep(self._row(row, is_hash, is_trial=True))
        top, heights = self.y, []
        family = MONO if is_hash and row.value.isascii() else SANS
        cells = (
            (0, _LABEL_WIDTH - 3, shortened(row.label, _LONGEST_LABEL), SANS, _SOFT),
            (_LABEL_WIDTH, self.epw - _LABEL_WIDTH, shortened(row.value, _LONGEST_VALUE), family, _INK),
        )
        for offset, width, text, face, colour in cells:
            self.set_font(face, "", 8.5)
            self.set_text_color(*colour)
            self.set_xy(self.l_margin + offset, self.t_margin if is_trial else top)
            height = self.multi_cell(
                width,
                _LEADING,
                self.settable(text),
                align="L",
                dry_run=is_trial,
                output=MethodReturnValue.HEIGHT,
            )
            assert isinstance(height, float | int)
            heights.append(height + 0.5)
        self.set_xy(self.l_margin, top if is_trial else top + max(heights))
        return max(heights)

    def _paragraph(
        self,
        text: str,
        size: float,
        style: str = "",
        colour: tuple[int, int, int] = _INK,
        leading: float = _LEADING,
    ) -> None:
        self.set_font(SANS, style, size)
        self.set_text_color(*colour)
        self.multi_cell(0, leading, self.settable(text), align="L", new_x="LMARGIN", new_y="NEXT")

    def _rule(self, left: float, width: float) -> None:
        self.set_draw_color(*_LINE)
        self.line(left, self.y, left + width, self.y)

    def _keep(self, height: float) -> None:
        if self.will_page_break(height):
            self.add_page()
