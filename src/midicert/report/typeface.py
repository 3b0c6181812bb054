"""A PDF that carries its own fonts, whatever script its text is in."""

import tempfile
import unicodedata
from pathlib import Path
from typing import Self

import pymupdf_fonts
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.cu2quPen import Cu2QuPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTFont
from fpdf import FPDF
from fpdf.fonts import TTFFont
from noto_cjk_sans_jp_regular import FONT_PATH

from midicert.report.text import escaped, one_line

SANS, MONO, _CJK = "sans", "mono", "cjk"
_FACES = {(SANS, ""): "figo", (SANS, "B"): "figbo", (MONO, ""): "cascadia"}
# From Hebrew to the Indic scripts and Thai, letters join, reorder or run from the right.
_SHAPED = range(0x0590, 0x1000)


class TypesetPDF(FPDF):
    """An A4 document for the characters of `repertoire`. Use it in a `with` block, which holds its fonts."""

    def __init__(self, repertoire: str) -> None:
        super().__init__(format="A4")
        self._repertoire = set(unicodedata.normalize("NFC", repertoire))

    def __enter__(self) -> Self:
        # The font package gives bytes, and fpdf2 reads only files.
        self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        for (family, style), name in _FACES.items():
            path = Path(self._scratch.name, f"{name}.ttf")
            path.write_bytes(pymupdf_fonts.myfont(name))
            self.add_font(family, style, path)
        if others := {ord(each) for each in self._repertoire if each.isprintable() and not self._has(each)}:
            path = Path(self._scratch.name, "cjk.ttf")
            if _cut_cjk_font(others, path):
                self.add_font(_CJK, "", path)
                self.set_fallback_fonts([_CJK], exact_match=False)
        return self

    def __exit__(self, *_: object) -> None:
        self._scratch.cleanup()

    def settable(self, text: str) -> str:
        """Call it just before setting the text. It comes back with an escape for what no font here has."""
        text = unicodedata.normalize("NFC", one_line(text))
        self.set_text_shaping(any(ord(character) in _SHAPED for character in text))
        return "".join(each if self._has(each) else escaped(each) for each in text)

    def _has(self, character: str) -> bool:
        fonts = (self.fonts.get(family) for family in (SANS, _CJK))
        return any(isinstance(font, TTFFont) and ord(character) in font.cmap for font in fonts)


def _cut_cjk_font(code_points: set[int], path: Path) -> bool:
    """Save Noto Sans CJK's glyphs for these as TrueType. False if it has none of them.

    fpdf2 embeds the original with an encoding of its own, from which some readers cannot copy the text.
    """
    with TTFont(str(FONT_PATH), lazy=True) as source:
        names = {point: name for point, name in source.getBestCmap().items() if point in code_points}
        outlines, glyphs = source.getGlyphSet(), {}
        for name in dict.fromkeys([".notdef", *names.values()]):
            pen = TTGlyphPen(None)
            outlines[name].draw(Cu2QuPen(pen, max_err=1, reverse_direction=True))
            glyphs[name] = pen.glyph()
        builder = FontBuilder(source["head"].unitsPerEm)
        builder.setupGlyphOrder(list(glyphs))
        builder.setupCharacterMap(names)
        builder.setupGlyf(glyphs)
        builder.setupHorizontalMetrics({name: source["hmtx"][name] for name in glyphs})
        builder.setupHorizontalHeader(ascent=source["hhea"].ascent, descent=source["hhea"].descent)
    builder.setupNameTable({"familyName": "CJK Subset", "styleName": "Regular"})
    builder.setupOS2(fsType=0)
    builder.setupPost()
    # Not the present, so that the same record gives the same bytes.
    builder.updateHead(created=source["head"].created, modified=source["head"].modified)
    builder.save(path)
    return bool(names)
