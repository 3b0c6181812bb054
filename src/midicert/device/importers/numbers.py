"""Whole numbers as people type them and spreadsheets save them."""

import re

from midicert.device.importers.draft import plain

_DECIMAL = re.compile(r"([+-]?\d{1,9})(?:[.,](?:0{1,2}|0{4,}))?", re.ASCII)
_HEX = re.compile(r"(?:0x|\$)([0-9a-f]{1,6})|([0-9a-f]{1,6})h")
# 16,383 is no whole number unless the mark groups thousands; 1.000 is one either way, so it is refused.
_GROUPED = re.compile(r"[1-9]\d?(?:[.,](?!000)|[ '\u2019])\d{3}", re.ASCII)


def whole_number(text: str | None, what: str) -> int | None:
    """None for a blank. Raises ValueError, naming `what`."""
    folded = plain(text).lower().replace("\u2212", "-").lstrip("'")
    if not folded:
        return None
    if decimal := _DECIMAL.fullmatch(folded):
        return int(decimal[1])
    if hexadecimal := _HEX.fullmatch(folded):
        return int(hexadecimal[1] or hexadecimal[2], 16)
    if _GROUPED.fullmatch(folded):
        return int(re.sub(r"\D", "", folded))
    raise ValueError(f"{what} is {plain(text)[:40]!r}; write a whole number as 127, 7FH or 0x7F")
