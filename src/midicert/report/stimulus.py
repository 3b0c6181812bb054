"""What a check sent, as a file that can be sent again."""

import io
from collections.abc import Iterable
from pathlib import Path

import mido

from midicert.errors import UsageError
from midicert.files.text import read_bytes, require_file
from midicert.midi.stream import SYSEX_START, StreamParser
from midicert.record.transcript import Line
from midicert.report.transcript import parse_transcript

# At a MIDI file's default tempo, half a second a beat, this makes a tick 0.1 ms.
_TICKS_PER_BEAT = 5000
_TICKS_PER_MS = 10
_LARGEST_BYTES = 16 << 20
_LONGEST_MS = 24 * 3600 * 1000
# Tells our markers from those of a song, which are no instructions.
_MARKER = "midicert: "


def stimulus_of(transcript: Iterable[Line]) -> list[Line]:
    """What was sent, and the notes of what was done to the instrument meanwhile."""
    return [line for line in transcript if line.direction != "received"]


def encode_stimulus(stimulus: list[Line]) -> tuple[str, bytes]:
    """The suffix and contents: a MIDI file if that can give back the very same bytes, or else the bytes."""
    track, now = mido.MidiTrack(), 0
    for line in stimulus:
        if line.direction == "note":
            events = [mido.MetaMessage("marker", text=_MARKER + line.text.encode("unicode_escape").decode())]
        elif (messages := _whole_messages(line.data)) and all(each[0] <= SYSEX_START for each in messages):
            events = [mido.Message.from_bytes(message) for message in messages]
        else:
            return ".bin", b"".join(line.data for line in stimulus)
        events[0].time = max(round(line.ms * _TICKS_PER_MS) - now, 0)
        now += events[0].time
        track.extend(events)
    buffer = io.BytesIO()
    mido.MidiFile(type=0, ticks_per_beat=_TICKS_PER_BEAT, tracks=[track]).save(file=buffer)
    return ".mid", buffer.getvalue()


def _whole_messages(data: bytes) -> list[bytes]:
    """None at all if there is running status, a broken message, or one inside another."""
    messages = [parsed.data for parsed in StreamParser().feed(data) if not parsed.problem]
    return messages if b"".join(messages) == data else []


def as_single_messages(stimulus: list[Line]) -> list[Line] | None:
    """A line for each message, for a port that takes nothing else. None if that would change the bytes."""
    lines = []
    for line in stimulus:
        if line.data and not (messages := _whole_messages(line.data)):
            return None
        lines += [line._replace(data=each) for each in messages] if line.data else [line]
    return lines


def read_stimulus(path: Path) -> list[Line]:
    """Read a MIDI file, a transcript, or raw bytes. Raises UsageError."""
    suffix = path.suffix.lower()
    if suffix not in (".mid", ".midi", ".tsv", ".bin", ".syx"):
        raise UsageError(f"{path}: is not a stimulus. Give a .mid, .bin, .syx or .tsv file.")
    require_file(path, "there is no such file. A report's stimuli are in its evidence folder.")
    content = read_bytes(path, _LARGEST_BYTES)
    if suffix == ".tsv":
        stimulus = _from_transcript(path, content)
    elif suffix in (".mid", ".midi"):
        stimulus = _from_midi_file(path, content)
    else:
        stimulus = _timed(path, content)
    if not stimulus:
        raise UsageError(f"{path}: holds nothing to send. Give a failure's file from a report's evidence.")
    if not all(abs(line.ms) < _LONGEST_MS for line in stimulus):
        raise UsageError(f"{path}: lasts over a day, so its times must be damaged. Use another copy.")
    return stimulus


def _from_transcript(path: Path, content: bytes) -> list[Line]:
    try:
        return stimulus_of(parse_transcript(content.decode("utf-8-sig")))
    except ValueError as error:
        raise UsageError(f"{path}: is not a transcript: {error}. Use one from a report.") from None


def _from_midi_file(path: Path, content: bytes) -> list[Line]:
    stimulus, ms = [], 0.0
    try:
        for event in mido.MidiFile(file=io.BytesIO(content)):
            ms += event.time * 1000
            if not event.is_meta:
                stimulus.append(Line(ms, "sent", bytes(event.bytes())))
            elif event.type == "marker" and event.text.startswith(_MARKER):
                text = event.text.removeprefix(_MARKER).encode("latin-1").decode("unicode_escape")
                stimulus.append(Line(ms, "note", b"", text))
    except Exception as error:  # mido raises a dozen kinds on a damaged file, bare Exception among them.
        reason = str(error) or "it ends too soon"
        raise UsageError(f"{path}: is not a whole MIDI file: {reason}. Use another copy.") from None
    return stimulus


def _timed(path: Path, content: bytes) -> list[Line]:
    """Raw bytes hold no times. The transcript beside them does, if it is of the same bytes."""
    if (beside := path.with_suffix(".tsv")).is_file():
        stimulus = _from_transcript(beside, read_bytes(beside, _LARGEST_BYTES))
        if b"".join(line.data for line in stimulus) == content:
            return stimulus
    return [Line(0, "sent", piece) for piece in _whole_messages(content) or [content] if piece]
