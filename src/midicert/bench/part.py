"""One channel of the instrument, played in musical terms."""

from __future__ import annotations

from typing import TYPE_CHECKING

from midicert.bench.gauges import Gauge, choose_gauge
from midicert.device.catalog import Kind
from midicert.device.claim import Claim, Voice
from midicert.device.encoding import encode, select_voice
from midicert.device.settings import behaviour_of, is_well_known
from midicert.midi import messages as midi
from midicert.observe.notes import Struck
from midicert.observe.sound import Sound
from midicert.outcomes import require

if TYPE_CHECKING:
    from midicert.bench.bench import Bench

_TAIL_FROM_SECONDS = 0.3
_TAIL_SECONDS = 0.12


class Note:
    def __init__(self, part: Part, key: int) -> None:
        self.part = part
        self.key = key
        self.struck = Struck(part.channel, key)
        self._observer = part.bench.notes
        self._observer.expect(self.struck)

    def starts(self) -> bool:
        return self._observer.starts(self.struck)

    def is_sounding(self) -> bool:
        """Whether the note goes on, for longer than a released one would."""
        return self._observer.is_sounding(self.struck, expected=True)

    def has_ended(self) -> bool:
        return not self._observer.is_sounding(self.struck, expected=False)

    def release(self, velocity: int = 64) -> None:
        self.part.send(midi.note_off(self.part.channel, self.key, velocity))


class Part:
    def __init__(self, bench: Bench, channel: int) -> None:
        self.bench = bench
        self.channel = channel
        self.key = bench.plan.probe.key
        # A tritone up: it shares no low partial with `key`, so that the two can be heard apart.
        self.other_key = self.key + 6
        self.velocity = bench.plan.probe.velocity
        self.send = bench.send
        self._prepared_at: int | None = None

    def prepare(self, *, with_master: bool) -> None:
        # The voice comes first, because on some instruments it brings settings of its own.
        self.select_probe_voice()
        for claim in self.bench.device.understood.values():
            if claim.is_setting and is_well_known(claim) and (with_master or claim.kind is not Kind.MASTER):
                self.set(claim.name, behaviour_of(claim).neutral)
        if self.bench.plan.receives("scale-tuning"):
            self.send(midi.scale_tuning([self.channel], [0] * 12))
        self._prepared_at = self.bench.link.bytes_sent

    @property
    def is_as_prepared(self) -> bool:
        """Whether nothing has been sent since it was prepared."""
        return self._prepared_at == self.bench.link.bytes_sent

    def select(self, voice: Voice) -> None:
        self.send(*select_voice(self.channel, voice))

    def select_probe_voice(self) -> None:
        if self.bench.plan.voice and self.channel in self.bench.plan.channels:
            self.select(self.bench.plan.voice)

    def set(self, name: str, value: int) -> None:
        """Send a controller, bend, RPN or master setting, by its name in the device file."""
        self.send(*encode(self.bench.device.understood[name], self.channel, value))

    def hold(self, *, down: bool) -> None:
        self.set("hold", 127 * down)

    def sostenuto(self, *, down: bool) -> None:
        self.set("sostenuto", 127 * down)

    def all_notes_off(self) -> None:
        self.send(midi.control(self.channel, midi.ALL_NOTES_OFF, 0))

    def all_sounds_off(self) -> None:
        self.send(midi.control(self.channel, midi.ALL_SOUNDS_OFF, 0))

    def reset_all_controllers(self) -> None:
        self.send(midi.control(self.channel, midi.RESET_ALL_CONTROLLERS, 0))

    def reset(self, claim: Claim, device_id: int = midi.ALL_DEVICES) -> None:
        """Send GM On or its like, wait for it, and select the probe voice again."""
        self.send(midi.general_midi(claim.type.number, device_id))
        self.select_probe_voice()

    def await_note(self, key: int | None = None) -> Note:
        """Begin to watch for a note that the check will send in its own way."""
        self.bench.before_strike()
        return Note(self, self.key if key is None else key)

    def strike(self, key: int | None = None, velocity: int | None = None) -> Note:
        """Send a note, and take nothing for granted about it."""
        note = self.await_note(key)
        self.send(midi.note_on(self.channel, note.key, velocity or self.velocity))
        return note

    def play(self, key: int | None = None) -> Note:
        """Send a note and see it start: the control for whatever then happens to it."""
        note = self.strike(key)
        require(note.starts(), f"The {note.struck} did not sound, so nothing can be learnt from it.")
        return note

    def listen(
        self,
        key: int | None = None,
        velocity: int | None = None,
        *,
        seconds: float | None = None,
        with_tail: bool = False,
        patience: float = 0.25,
    ) -> Sound:
        """Play one note by itself, record it, and silence the channel."""
        ear, key = self.bench.ear, self.key if key is None else key
        self.bench.before_strike()
        mark = ear.now()
        self.send(midi.note_on(self.channel, key, velocity or self.velocity))
        sound = ear.capture(mark, key, seconds, patience)
        if with_tail:
            self.send(midi.note_off(self.channel, key))
            start = ear.now() + ear.frames(ear.calibration.latency + _TAIL_FROM_SECONDS)
            sound.tail = ear.sound_at(start, key, _TAIL_SECONDS, mark).power
        self.cut()
        return sound

    def gauge(self, name: str) -> Gauge:
        """A way to see a setting, or `program-change` or `bank-select`, through the best observer."""
        return choose_gauge(self, self.bench.device.understood[name])

    def send_note_on(self) -> None:
        self.send(midi.note_on(self.channel, self.key, self.velocity))

    def send_note_off(self) -> None:
        self.send(midi.note_off(self.channel, self.key))

    def cut(self) -> None:
        """End this channel's notes, and lift any pedal that holds them."""
        self.send(*self.bench.footprint.silence(self.channel))
        self.bench.after_silence()
