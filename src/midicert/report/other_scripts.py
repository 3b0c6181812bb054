"""Fonts for the characters that the certificate's own lacks: this computer's, then the `cjk` extra's."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

from fontTools.fontBuilder import FontBuilder
from fontTools.pens.cu2quPen import Cu2QuPen
from fontTools.pens.recordingPen import DecomposingRecordingPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTFont

_FOLDERS = (
    *("/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts"),
    *("/System/Library/Fonts", "/Library/Fonts", "~/Library/Fonts"),
    *("$WINDIR/Fonts", "$LOCALAPPDATA/Microsoft/Windows/Fonts"),
)
_STYLED = re.compile(r"bold|italic|oblique|light|thin|black|medium|condensed|mono|serif", re.IGNORECASE)
# Pictures and placeholders, which a PDF would show as blanks or boxes.
_NOT_OUTLINES = ("CBDT", "COLR", "sbix")
_PLACEHOLDERS = "LastResort"
# The licence bits that forbid embedding, subsetting, or embedding outlines.
_RESTRICTED = 0x0302


def fonts_for(code_points: set[int], scratch: Path) -> Iterator[Path]:
    """TrueType files, made in `scratch`, that hold as many of these as can be found."""
    left = set(code_points)
    for number, source in enumerate(_font_files() if left else ()):
        path = scratch / f"fallback{number}.ttf"
        try:
            found = _take_from(source, left, path)
        except Exception:  # fontTools has no common base for what a damaged font can raise.
            continue
        if found:
            yield path
            if not (left := left - found):
                return


def _font_files() -> Iterator[Path]:
    folders = (os.path.expanduser(os.path.expandvars(each)) for each in _FOLDERS)
    files = [
        Path(folder, name)
        for top in filter(os.path.isabs, folders)
        for folder, _, names in os.walk(top)
        for name in names
        if name.lower().endswith((".ttf", ".otf", ".ttc")) and _PLACEHOLDERS not in name
    ]
    yield from sorted(
        files, key=lambda each: (len(_STYLED.findall(each.name)), "Sans" not in each.name, each)
    )
    with contextlib.suppress(ImportError):
        from noto_cjk_sans_jp_regular import FONT_PATH

        yield Path(str(FONT_PATH))


def _take_from(file: Path, wanted: set[int], path: Path) -> set[int]:
    with file.open("rb") as stream, TTFont(stream, fontNumber=0, lazy=True) as source:
        names = {point: name for point, name in source.getBestCmap().items() if point in wanted}
        is_unusable = source["OS/2"].fsType & _RESTRICTED or any(table in source for table in _NOT_OUTLINES)
        if not names or is_unusable:
            return set()
        if "glyf" in source and file.suffix.lower() != ".ttc":
            # Whole, with the tables by which its letters join.
            path.write_bytes(file.read_bytes())
        else:
            _cut(source, names, path)
    return set(names)


def _cut(source: TTFont, names: dict[int, str], path: Path) -> None:
    """Save these glyphs as TrueType.

    fpdf2 embeds other outlines with an encoding of its own, from which some readers cannot copy the text.
    """
    outlines, glyphs = source.getGlyphSet(), {}
    for name in dict.fromkeys([source.getGlyphName(0), *names.values()]):
        drawing, pen = DecomposingRecordingPen(outlines), TTGlyphPen(None)
        outlines[name].draw(drawing)
        drawing.replay(Cu2QuPen(pen, max_err=1, reverse_direction="glyf" not in source))
        glyphs[name] = pen.glyph()
    builder = FontBuilder(source["head"].unitsPerEm)
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap(names)
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics({name: source["hmtx"][name] for name in glyphs})
    builder.setupHorizontalHeader(ascent=source["hhea"].ascent, descent=source["hhea"].descent)
    builder.setupNameTable({"familyName": f"Subset {path.stem}", "styleName": "Regular"})
    builder.setupOS2(fsType=0)
    builder.setupPost()
    # Not the present, so that the same record gives the same bytes.
    builder.updateHead(created=source["head"].created, modified=source["head"].modified)
    builder.save(path)
