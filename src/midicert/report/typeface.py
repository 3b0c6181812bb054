"""A PDF that carries its own fonts, whatever script its text is in."""

import tempfile
import unicodedata
from pathlib import Path
from typing import Self

import pymupdf_fonts
from fpdf import FPDF
from fpdf.fonts import TTFFont
from noto_cjk_sans_jp_regular import FONT_PATH

from midicert.report.text import escaped, one_line

SANS, MONO, _CJK = "sans", "mono", "cjk"
_FACES = {(SANS, ""): "figo", (SANS, "B"): "figbo", (MONO, ""): "fimo"}
# From Hebrew to the Indic scripts and Thai, letters join, reorder or run from the right.
_SHAPED = range(0x0590, 0x1000)


class TypesetPDF(FPDF):
    """Pass all text through `settable`. Use it in a `with` block, which holds the font files."""

    def __enter__(self) -> Self:
        # The font package gives bytes, and fpdf2 reads only files.
        self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        for (family, style), name in _FACES.items():
            path = Path(self._scratch.name, f"{name}.ttf")
            path.write_bytes(pymupdf_fonts.myfont(name))
            self.add_font(family, style, path)
        return self

    def __exit__(self, *_: object) -> None:
        self._scratch.cleanup()

    def settable(self, text: str) -> str:
        """The text on one line, with an escape for each character that no font here has."""
        text = unicodedata.normalize("NFC", one_line(text))
        if _CJK not in self.fonts and not all(self._has(SANS, character) for character in text):
            # Only on need: this font is forty times the size of the others.
            self.add_font(_CJK, "", str(FONT_PATH))
            self.set_fallback_fonts([_CJK], exact_match=False)
        self.set_text_shaping(any(ord(character) in _SHAPED for character in text))
        return "".join(
            each if self._has(SANS, each) or self._has(_CJK, each) else escaped(each) for each in text
        )

    def _has(self, family: str, character: str) -> bool:
        font = self.fonts.get(family)
        return isinstance(font, TTFFont) and ord(character) in font.cmap
