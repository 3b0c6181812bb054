"""Sending with the waits that the instrument needs, from a known start; and playing controls."""

import contextlib
from collections.abc import Iterator, Sequence

from midicert.bench.bench import Bench
from midicert.bench.channel import Channel
from midicert.bench.exploring.model import MODES, Model, Note
from midicert.bench.exploring.repertoire import Repertoire
from midicert.bench.state.waits import After
from midicert.device.claim import Voice
from midicert.device.encoding import encode, select_voice
from midicert.device.settings import is_makers_own
from midicert.midi import messages as midi
from midicert.observe.ear import BACKGROUND_SECONDS
from midicert.outcomes import require

# A mode message acts at the end of an audio block, and so on a note that is sent just after.
BLOCK_SECONDS = 0.03
_PATIENT_WAITS: dict[After, float] = {"tidy": 0.05, "controller": 0.3, "program": 0.4}
_QUIET_DB = -38


class Hands:
    def __init__(self, bench: Bench, repertoire: Repertoire) -> None:
        self._bench, self._link, self._repertoire = bench, bench.link, repertoire
        # The channels that are known to have the probe voice and neutral settings.
        self.ready: set[int] = set()
        # Where the transcript of a trial's first control begins.
        self.control_at: int | None = None
        self._quiet_until = 0.0

    def falls_quiet(self) -> bool:
        return self._bench.ear.wait_for_quiet(_QUIET_DB)

    def await_quiet(self) -> None:
        bench, ear = self._bench, self._bench.ear
        bench.wait_until_ready()
        bench.link.sleep_until(bench.link.last_sent.end + ear.profile.latest + BACKGROUND_SECONDS)
        require(self.falls_quiet(), "The instrument will not fall silent.")

    def send(self, *messages: bytes) -> None:
        for message in messages:
            if midi.kind_of(message) in (midi.NOTE_ON, midi.NOTE_OFF):
                self._link.sleep_until(self._quiet_until)
            sent = self._bench.send(message)
            if midi.is_control(message, *MODES):
                self._quiet_until = sent.end + max(self._bench.waits["tidy"], BLOCK_SECONDS)

    def silence(self) -> None:
        self.send(*self._bench.footprint.silence())

    def prepare(self, channels: Sequence[int]) -> None:
        repertoire = self._repertoire
        for channel in channels:
            if channel == channels[0] or channel not in self.ready:
                Channel(self._bench, channel).prepare(with_master=channel == channels[0])
                for name, claim in repertoire.settings.items():
                    self.send(
                        *encode(claim, channel, repertoire.neutral[name]) if is_makers_own(claim) else ()
                    )
        self.ready.update(channels)
        # So that no recipe relies on coming straight after the last of those settings.
        self.send(midi.note_off(channels[-1], repertoire.keys[0]))

    def set_plainly(self, model: Model, wanted: dict[int, dict[str, int]]) -> None:
        """By channel. What is in doubt gets there as it did in the sequence, and all else is set once."""
        parts, repertoire = {channel: model.part(channel) for channel in wanted}, self._repertoire
        self.control_at = self.control_at or len(self._link.transcript)
        for channel in parts:
            self.prepare([channel])
        # Once, as it undoes what any channel has been sent.
        is_reset = any(part.doubted and "reset" in part.upsets for part in parts.values())
        if is_reset and repertoire.reset:
            self.send(midi.general_midi(repertoire.reset.type.number))
            self.ready.clear()
        for channel, part in parts.items():
            for upset in part.upsets if part.doubted or is_reset else ():
                if isinstance(upset, Voice):
                    self.send(*select_voice(channel, upset))
                elif upset == "reset-all-controllers":
                    self.send(midi.control(channel, midi.RESET_ALL_CONTROLLERS, 0))
                self._bench.wait(BLOCK_SECONDS)
            if (part.doubted or is_reset) and not part.is_at_home and repertoire.voice:
                self.send(*select_voice(channel, repertoire.voice))
            # In this order, the bend comes after its range.
            for name, value in sorted(wanted[channel].items()):
                if name not in part.doubted and (part.upsets or name in part.moved):
                    self.send(*encode(repertoire.settings[name], channel, value))
            self.ready.discard(channel)

    def play_plainly(self, model: Model, notes: Sequence[Note]) -> None:
        self.control_at = self.control_at or len(self._link.transcript)
        self.silence()
        began = {note.channel: note.began for note in notes}
        self.set_plainly(model, began)
        self.await_quiet()
        self.send(*(midi.note_on(note.channel, note.key, note.velocity) for note in notes))
        self.send(*(midi.note_off(note.channel, note.key) for note in notes if not note.sounding))
        for channel, values in began.items():
            for name, value in sorted(model.part(channel).values.items()):
                self.send(
                    *encode(self._repertoire.settings[name], channel, value) if value != values[name] else ()
                )

    @contextlib.contextmanager
    def patience(self, is_patient: bool) -> Iterator[None]:
        waits = self._bench.waits
        usual = waits.learnt
        if is_patient:
            waits.learnt = {kind: max(2 * usual[kind], least) for kind, least in _PATIENT_WAITS.items()}
        try:
            yield
        finally:
            waits.learnt = usual

    def slow_down(self) -> bool:
        """Something went wrong only in haste. Whether any wait could be lengthened."""
        waits, usual = self._bench.waits, self._bench.waits.learnt
        waits.learnt = {
            kind: min(max(2 * each, BLOCK_SECONDS), max(each, _PATIENT_WAITS[kind]))
            for kind, each in usual.items()
        }
        return waits.learnt != usual
