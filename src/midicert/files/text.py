"""Reading a user's file as text, however it was saved."""

import codecs
import hashlib
import logging
import os
import re
from functools import cache
from pathlib import Path

from midicert.errors import UsageError, explaining

LARGEST_FILE = 8 << 20

# UTF-32 comes before UTF-16, as their little-endian marks begin alike.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARATION = re.compile(
    rb"""\A\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)|^[ \t]*\#[ \t]*encoding[ \t]*[:=][ \t]*([\w.-]+)""",
    re.IGNORECASE | re.MULTILINE,
)
# Read as Windows-1252, other alphabets give runs of accented letters or rare signs, and UTF-8 gives pairs.
_NOT_WESTERN = re.compile(
    rb"[\xc0-\xff]{3}|[\xc2-\xdf][\x80-\x8f\xa1-\xaa\xac-\xba\xbc-\xbf]|\xe2[\x80-\x9f][\x80-\xbf]"
    rb"|[\x81-\x83\x86-\x89\x8d\x8f\x90\x98\x9d\xa4\xa6\xa8\xac\xaf\xb8]"
)
_FOREIGN_WORD = re.compile(r"[!-~]{0,20}[^\x00-\x7f]\S{0,20}")
_DECLARE = 'name its code page in a first line such as "# encoding: cp1250"'


def require_file(path: Path, problem: str) -> None:
    """An ordinary one, as a pipe might never end. One that is closed to this user is not called missing."""
    with explaining(f"{path}: cannot be read"):
        if not path.is_file():
            raise UsageError(f"{path}: {problem}")


def read_bytes(path: Path, largest: int = LARGEST_FILE) -> bytes:
    with explaining(f"{path}: cannot be read"), path.open("rb") as file:
        is_small = os.fstat(file.fileno()).st_size <= largest
        if is_small and len(data := file.read(largest + 1)) <= largest:
            return data
    raise UsageError(f"{path}: is over the limit of {largest >> 20} MiB. Is it the right file?")


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_text(path: Path, encoding: str | None = None, how_to_declare: str = _DECLARE) -> str:
    """The text, with plain newlines. `encoding` is for a file that has no byte-order mark."""
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF", b"{\\rtf")):
        raise UsageError(f"{path}: is a spreadsheet or document, not plain text. Save it as CSV or text.")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _evident_encoding(data)
    text = _decode(data, encoding, path) if encoding else _decode_western(data, path, how_to_declare)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise UsageError(f"{path}: is not a text file. Is it the right file?")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _evident_encoding(data: bytes) -> str | None:
    """UTF-16 and UTF-8 show in the bytes, and outrank a declaration: editors leave that as it was."""
    if len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        found = _DECLARATION.search(data[:1000])
        declared = (found[1] or found[2]).decode() if found else None
        return None if declared is None or declared.lower().startswith("utf") else declared
    return "utf-8"


def _decode(data: bytes, encoding: str, path: Path) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise UsageError(
            f"{path}: {encoding!r} is not a known encoding. Write one such as cp1252, cp1251 or shift_jis."
        ) from None
    except UnicodeError as error:
        line = _line_at(data, getattr(error, "start", 0))
        raise UsageError(f"{path}: line {line}: is not {encoding} text. Save the file as UTF-8.") from None


def _decode_western(data: bytes, path: Path, how_to_declare: str) -> str:
    """A code page leaves no mark, so Windows-1252 is taken only where it fits, and never silently."""
    if b"\0" in data:
        raise UsageError(f"{path}: is not a text file. Is it the right file?")
    remedy = f"save it as UTF-8, or {how_to_declare}"
    if found := _NOT_WESTERN.search(data):
        line = _line_at(data, found.start())
        raise UsageError(
            f"{path}: line {line}: is not UTF-8, and its code page cannot be told. Either {remedy}."
        )
    text = data.decode("cp1252")
    sample = word[0] if (word := _FOREIGN_WORD.search(text)) else ""
    _warn_once(f"{path}: is not UTF-8, and was read as Windows-1252. If {sample!r} is wrong, {remedy}.")
    return text


def _line_at(data: bytes, offset: int) -> int:
    return data.count(b"\n", 0, offset) + 1


@cache
def _warn_once(message: str) -> None:
    logging.getLogger(__name__).warning("%s", "".join(filter(str.isprintable, message)))
