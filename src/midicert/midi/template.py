"""Byte templates, such as `F0 41 10 12 ( 10 00 {channel+20} ??*7 {value} ) {checksum} F7`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from midicert.midi.stream import LONGEST_SYSEX

_TOKEN = re.compile(r"\{[^}]*\}|[()]|[^\s,(){]+|\{")
_BYTE = re.compile(r"(?:0x|\$)?([0-9a-f]{2})h?|0x([0-9a-f])|([0-9a-f])h", re.IGNORECASE)
_FIELD = re.compile(r"\{\s*([a-z]+)\s*(?:\+\s*(?:0x)?([0-9a-f]{1,2})h?\s*)?\}", re.IGNORECASE)
_ANY = re.compile(r"\?\?(?:\*(\d{1,7}))?")
CHECKSUM = "checksum"


@dataclass(frozen=True)
class Slot:
    """One byte: fixed (`base` alone), a field plus `base`, or anything (neither)."""

    base: int | None = None
    field: str | None = None


def roland_checksum(data: bytes) -> int:
    return -sum(data) % 128


@dataclass(frozen=True)
class Template:
    slots: tuple[Slot, ...]
    summed: tuple[int, int] | None = None

    @classmethod
    def parse(cls, text: str) -> "Template":
        """Raises ValueError with the token at fault."""
        slots: list[Slot] = []
        brackets: list[tuple[str, int]] = []
        for token in _TOKEN.findall(text):
            if token in "()":
                brackets.append((token, len(slots)))
            elif byte := _BYTE.fullmatch(token):
                slots.append(Slot(int(byte[1] or byte[2] or byte[3], 16)))
            elif field := _FIELD.fullmatch(token):
                slots.append(Slot(int(field[2] or "0", 16), field[1].lower()))
            elif wildcard := _ANY.fullmatch(token):
                slots += [Slot()] * int(wildcard[1] or 1)
            else:
                raise ValueError(f"{token!r} is not a byte; write two hex digits (7F, 7FH or 0x7F) or ??")
            if len(slots) > LONGEST_SYSEX:
                raise ValueError(f"is longer than the limit of {LONGEST_SYSEX} bytes")
        if not slots:
            raise ValueError("is empty; write bytes such as F0 7E 7F 06 01 F7")
        has_checksum = any(slot.field == CHECKSUM for slot in slots)
        if [bracket for bracket, _ in brackets] != (["(", ")"] if has_checksum else []):
            raise ValueError("needs one ( ) around the summed bytes and a {checksum}, or neither")
        return cls(tuple(slots), (brackets[0][1], brackets[1][1]) if brackets else None)

    @property
    def fields(self) -> set[str]:
        return {slot.field for slot in self.slots if slot.field} - {CHECKSUM}

    def fill(self, values: Mapping[str, int] | None = None, over: bytes | None = None) -> bytes:
        """Build the message. A `??` takes its byte from `over`, or is zero."""
        data = bytearray(over if over and len(over) == len(self.slots) else len(self.slots))
        for index, slot in enumerate(self.slots):
            if slot.base is not None and slot.field != CHECKSUM:
                data[index] = slot.base + (values or {})[slot.field] & 0x7F if slot.field else slot.base
        for index, slot in enumerate(self.slots):
            if slot.field == CHECKSUM:
                data[index] = self._checksum(bytes(data))
        return bytes(data)

    def match(self, data: bytes, known: Mapping[str, int] | None = None) -> dict[str, int] | None:
        """The fields of a message that fits and agrees with `known`. See also `checksum_holds`."""
        if len(data) != len(self.slots):
            return None
        values = dict(known or {})
        for byte, slot in zip(data, self.slots, strict=True):
            if slot.base is None or slot.field == CHECKSUM:
                continue
            value = byte - slot.base
            if value < 0 or value != (values.setdefault(slot.field, value) if slot.field else 0):
                return None
        return values

    def checksum_holds(self, data: bytes) -> bool:
        pairs = zip(data, self.slots, strict=True)
        return all(byte == self._checksum(data) for byte, slot in pairs if slot.field == CHECKSUM)

    def _checksum(self, data: bytes) -> int:
        start, end = self.summed or (0, 0)
        return roland_checksum(data[start:end])
