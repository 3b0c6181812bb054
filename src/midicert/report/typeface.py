"""A PDF that carries its own fonts, whatever script its text is in."""

import contextlib
import tempfile
import unicodedata
from pathlib import Path
from typing import Self

import pymupdf_fonts
from fpdf import FPDF
from fpdf.fonts import TTFFont

from midicert.console import escaped
from midicert.report.other_scripts import fonts_for
from midicert.report.text import one_line

SANS, MONO = "sans", "mono"
_FACES = {(SANS, ""): "figo", (SANS, "B"): "figbo", (MONO, ""): "cascadia"}
# From Hebrew to Burmese, and in Khmer, letters join, reorder or run from the right.
_SHAPED = {*range(0x0590, 0x10A0), *range(0x1780, 0x1800)}


class TypesetPDF(FPDF):
    """An A4 document for the characters of `repertoire`. Use it in a `with` block, which holds its fonts."""

    def __init__(self, repertoire: str) -> None:
        super().__init__(format="A4")
        self._repertoire = set(unicodedata.normalize("NFC", repertoire))
        self._fallbacks: list[str] = []

    def __enter__(self) -> Self:
        # The font package gives bytes, and fpdf2 reads only files.
        self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        for (family, style), name in _FACES.items():
            path = Path(self._scratch.name, f"{name}.ttf")
            path.write_bytes(pymupdf_fonts.myfont(name))
            self.add_font(family, style, path)
        others = {ord(each) for each in self._repertoire if each.isprintable() and not self._has(each)}
        for path in fonts_for(others, Path(self._scratch.name)):
            # A damaged font on this computer must not cost the certificate.
            with contextlib.suppress(Exception):
                self.add_font(path.stem, "", path)
                self._fallbacks.append(path.stem)
        self.set_fallback_fonts(self._fallbacks, exact_match=False)
        return self

    def __exit__(self, *_: object) -> None:
        self._scratch.cleanup()

    def settable(self, text: str) -> str:
        """Call it just before setting the text. It comes back with an escape for what no font here has."""
        text = unicodedata.normalize("NFC", one_line(text))
        self.set_text_shaping(any(ord(character) in _SHAPED for character in text))
        return "".join(each if self._has(each) else escaped(each) for each in text)

    def _has(self, character: str) -> bool:
        fonts = (self.fonts.get(family) for family in (SANS, *self._fallbacks))
        return any(isinstance(font, TTFFont) and ord(character) in font.cmap for font in fonts)
