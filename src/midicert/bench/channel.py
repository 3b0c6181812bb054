"""One channel of the instrument, played in musical terms."""

from collections.abc import Callable, Sequence

from midicert.bench.stage import Stage
from midicert.device.catalog import Kind
from midicert.device.claim import Claim, Voice
from midicert.device.encoding import encode, select_voice
from midicert.device.settings import behaviour_of
from midicert.midi import messages as midi
from midicert.observe.ear import HUSHED_DB, QUIET_DB
from midicert.observe.notes import Struck
from midicert.observe.signal import decibels
from midicert.observe.sound import Sound
from midicert.outcomes import OutOfScope, require

# Enough to tell that a note sounded, where nothing is measured.
_GLANCE_SECONDS = 0.06
# Between repeats, a note that takes longer than this to die away is cut.
_LONG_RELEASE_SECONDS = 0.8
_TAIL_FROM_SECONDS = 0.3
_TAIL_SECONDS = 0.12
# A note is played again, from a deeper silence, if the last one's tail was more than this share of it.
_UNDER_NOTE = 1e-3
# Where nothing is measured, so much more of a tail does no harm.
_GLANCE_LEEWAY_DB = 12
# A steady voice has room for so much more in the uncertainty of these qualities.
_STEADY_LEEWAY_DB, _TOLERANT = 8, {"pitch", "position", "vibrato"}
_MOST_RECOVERY_NOTES = 20


class Note:
    def __init__(self, bench: Stage, channel: int, key: int) -> None:
        self.key = key
        self.struck = Struck(channel, key)
        self._bench = bench
        self._observer = bench.notes
        self._observer.expect(self.struck)

    def starts(self) -> bool:
        self._bench.take.relies_on.add("rx.note-on")
        return self._observer.starts(self.struck)

    def is_sounding(self) -> bool:
        """Whether the note goes on, for longer than a released one would."""
        return self._observer.is_sounding(self.struck, expected=True)

    def has_ended(self) -> bool:
        if not self._bench.footprint.is_down(self.struck.channel, self.key):
            self._bench.take.relies_on.add("rx.note-off")
        return not self._observer.is_sounding(self.struck, expected=False)

    def release(self, velocity: int = 64) -> None:
        self._bench.take.relies_on.add("rx.note-off")
        self._bench.send(midi.note_off(self.struck.channel, self.key, velocity))


class Channel:
    def __init__(self, bench: Stage, channel: int) -> None:
        self.bench = bench
        self.channel = channel
        probe = bench.plan.probe
        # Two keys that can be heard apart. A tritone shares no low partial, unless listening shows otherwise.
        self.key, self.other_key = probe.key, probe.key + 6
        if bench.is_profiled:
            self.key, self.other_key = bench.ear.profile.key, bench.ear.profile.other_key
        self.velocity = probe.velocity
        self.send = bench.send
        self._prepared_at: int | None = None

    def prepare(self, *, with_master: bool = True) -> None:
        """The probe voice, and neutral standard settings. A maker's own controllers are left alone."""
        # The voice comes first, because on some instruments it brings settings of its own.
        self.select_probe_voice()
        for claim in self.bench.plan.standard_settings:
            if with_master or claim.kind is not Kind.MASTER:
                self.send(*encode(claim, self.channel, behaviour_of(claim).neutral))
        if self.bench.plan.receives("scale-tuning"):
            self.send(midi.scale_tuning([self.channel], [0] * 12))
        self.bench.footprint.plain.add(self.channel)
        self._prepared_at = self.bench.link.bytes_sent

    @property
    def is_as_prepared(self) -> bool:
        """Whether nothing has been sent since it was prepared."""
        return self._prepared_at == self.bench.link.bytes_sent

    def select(self, voice: Voice) -> None:
        self.send(*select_voice(self.channel, voice))

    def select_probe_voice(self) -> None:
        if self.bench.voice and self.channel in self.bench.plan.channels:
            self.select(self.bench.voice)

    def set(self, name: str, value: int) -> None:
        """Send a controller, bend, RPN or master setting, by its name in the device file."""
        self._rely_on(name)
        self.send(*encode(self.bench.device.understood[name], self.channel, value))

    def hold(self, *, down: bool) -> None:
        self.set("hold", 127 * down)

    def sostenuto(self, *, down: bool) -> None:
        self.set("sostenuto", 127 * down)

    def all_notes_off(self) -> None:
        self._send_mode("all-notes-off", midi.ALL_NOTES_OFF)

    def all_sounds_off(self) -> None:
        self._send_mode("all-sounds-off", midi.ALL_SOUNDS_OFF)

    def reset_all_controllers(self) -> None:
        self._send_mode("reset-all-controllers", midi.RESET_ALL_CONTROLLERS)

    def _rely_on(self, name: str) -> None:
        take = self.bench.take
        take.relies_on.add(f"rx.{name}")
        if self.bench.device.is_omni and name in ("all-notes-off", "reset-all-controllers"):
            take.excuse = f"MIDI 1.0 tells a receiver in Omni On to ignore {name}"

    def _send_mode(self, name: str, number: int) -> None:
        self._rely_on(name)
        self.send(midi.control(self.channel, number, 0))

    def reset(self, claim: Claim, device_id: int = midi.ALL_DEVICES, *, keeps_voice: bool = True) -> None:
        """Send GM On or its like, wait for it, and select the probe voice again."""
        self.bench.take.relies_on.add(claim.id)
        self.send(midi.general_midi(claim.type.number, device_id))
        if keeps_voice:
            # A generous wait here would add to the reset's, and hide an instrument that stays deaf.
            waits = self.bench.waits
            was_generous, waits.is_generous = waits.is_generous, False
            self.select_probe_voice()
            waits.is_generous = was_generous

    def await_note(self, key: int | None = None) -> Note:
        """Begin to watch for a note that the check will send in its own way."""
        self.bench.before_strike()
        return Note(self.bench, self.channel, self.key if key is None else key)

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

    def play_beside(self, note: Note) -> Note:
        """Play the other key while a note is down.

        No document asks for more than one voice, unless it says so.
        """
        other = self.play(self.other_key)
        if not self.bench.is_polyphonic and not note.is_sounding():
            raise OutOfScope("The instrument plays one note at a time.")
        self.bench.is_polyphonic = True
        return other

    def listen(
        self,
        key: int | None = None,
        velocity: int | None = None,
        *,
        qualities: Sequence[str] = ("level",),
        patience: float | None = None,
        age: float = 0,
        is_enough: Callable[[Sound], bool] = lambda _: True,
        is_probe: bool = True,
    ) -> Sound:
        """Play one note by itself, record enough of it for these qualities, and silence the channel.

        The recording begins `age` seconds after the attack. The note is played again if it was faint
        against the last one's tail, and until `is_enough`. Only the probe's release is known, so another
        voice is cut between plays.
        """
        bench, ear, key = self.bench, self.bench.ear, self.key if key is None else key
        seconds = max((ear.profile.window(each, key) for each in qualities), default=_GLANCE_SECONDS)
        bench.take.relies_on.add("rx.note-on")

        def hear(quiet_db: float) -> Sound:
            bench.before_strike(quiet_db)
            mark = ear.now()
            self.send(midi.note_on(self.channel, key, velocity or self.velocity))
            sound = ear.capture(mark, key, seconds, patience, age)
            if "reverb" in qualities:
                self.send(midi.note_off(self.channel, key))
                start = ear.now() + ear.frames(ear.profile.latency + _TAIL_FROM_SECONDS)
                sound.tail = ear.sound_at(start, key, _TAIL_SECONDS, mark).power
            return sound

        def hear_again(quiet_db: float) -> Sound:
            pedals = bench.footprint.pedals_down(self.channel)
            is_brief = is_probe and (ear.profile.portrait.release_seconds or 0) < _LONG_RELEASE_SECONDS
            bench.silence(self.channel, gently=is_brief)
            self.send(*(midi.control(self.channel, number, 127) for number in pedals))
            bench.before_strike(quiet_db)
            bench.fall_out_of_step()
            return hear(quiet_db)

        # Silencing would undo a note that the check has put down.
        can_repeat = not bench.footprint.may_be_sounding
        leeway = 0 if qualities else _GLANCE_LEEWAY_DB
        is_tolerant = ear.profile.is_steady and _TOLERANT.issuperset(qualities)
        quiet = QUIET_DB + max(leeway, _STEADY_LEEWAY_DB * is_tolerant)
        sound = hear(quiet := HUSHED_DB if "reverb" in qualities else quiet)
        harmless = sound.power * _UNDER_NOTE * 10 ** (leeway / 10)
        if can_repeat and sound.residue > max(ear.profile.noise, harmless):
            level = decibels(sound.power / ear.profile.reference) if sound.is_heard else HUSHED_DB
            again = hear_again(quiet := max(level + QUIET_DB + leeway * sound.is_heard, HUSHED_DB))
            # No tail could have hidden a note this loud, so the first was lost.
            sound = again if sound.is_heard or again.power < 100 * sound.residue else sound
        while can_repeat and sound.is_heard and (len(sound.again) + 1 < bench.plays or not is_enough(sound)):
            if (again := hear_again(quiet)).is_heard:
                sound.again.append(again)
            else:
                sound = again
        self.cut()
        return sound

    def let_level_recover(self, velocity: int | None = None) -> None:
        """After loud notes a limiter gives its gain back slowly, which would pass for an effect."""
        profile = self.bench.ear.profile
        level = profile.reference
        for _ in range(_MOST_RECOVERY_NOTES):
            earlier, level = level, (sound := self.listen(velocity=velocity)).power
            is_level = abs(decibels(level / earlier)) < 0.2 + 1.5 * profile.spreads.get("level", 0)
            if is_level or not sound.is_heard:
                break

    def send_note_on(self, velocity: int | None = None) -> None:
        self.send(midi.note_on(self.channel, self.key, velocity or self.velocity))

    def send_note_off(self) -> None:
        self.bench.take.relies_on.add("rx.note-off")
        self.send(midi.note_off(self.channel, self.key))

    def cut(self) -> None:
        """End this channel's notes, and lift any pedal that holds them."""
        self.bench.silence(self.channel)
