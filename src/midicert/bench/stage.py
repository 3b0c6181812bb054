"""The instrument on its rig, with the best observers that the rig has, and an account of what was sent."""

from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

from midicert.bench.plan import Plan
from midicert.bench.state.controls import Controls
from midicert.bench.state.footprint import Footprint
from midicert.bench.state.panel_settings import PanelSettings
from midicert.bench.state.studies import Studies
from midicert.bench.state.waits import Waits
from midicert.device.claim import Voice
from midicert.midi import messages as midi
from midicert.midi.stream import Parsed
from midicert.observe.audio import AudioNotes
from midicert.observe.ear import BACKGROUND_SECONDS, QUIET_DB, Ear
from midicert.observe.notes import NoteObserver
from midicert.observe.operator import Operator, OperatorNotes
from midicert.observe.readback import Readback, ReadbackNotes
from midicert.observe.take import Take
from midicert.observe.traffic import Traffic
from midicert.observe.wire import Wire
from midicert.outcomes import Inconclusive, Unobserved
from midicert.rig.link import Sent
from midicert.rig.rig import Rig

# For a reset whose time is not documented, and a timeout that is not.
_USUAL_RESET_SECONDS = 0.15
_USUAL_TIMEOUT_SECONDS = 0.5
# The most that is added to a reset's time, for its voices to load.
_LONGEST_RESET_SECONDS = 0.7
# A reopened input has nothing from before, and each note is held against what came before it.
_REFILL_SECONDS = 0.5
_GOLDEN_RATIO = 0.618
_LONGEST_PERIOD_SECONDS = 4
_GENEROUS_QUIET_DB = 10
NEEDS_AUDIO = "This must be heard. Connect the instrument's audio output, and add [audio] to the rig file."
NEEDS_AUDIO_OR_OPERATOR = f"{NEEDS_AUDIO} An operator at a terminal can answer instead."


class Hearing(NamedTuple):
    """How to hear a setting that the start of the probe note does not show."""

    velocity: int | None = None
    # Seconds after the attack, and how far the sound then strays by itself.
    age: float = 0.0
    drift: float = 0.0


class Stage:
    def __init__(self, plan: Plan, rig: Rig) -> None:
        self.plan = plan
        self.device = plan.device
        self.rig = rig
        self.link = rig.link
        self.take = Take()
        self.wire = Wire(self.link, lambda: self.take, is_connected=rig.config.can_receive)
        self.readback = Readback(self.device, self.wire, lambda: self.take)
        self.operator = Operator(rig.terminal, self.link, lambda: self.take) if rig.terminal else None
        self.traffic = Traffic(self.device, expects_echo=rig.config.has_echo)
        self.panel = PanelSettings(rig.panel, self.device, rig.config.panel.channel)
        self.footprint = Footprint(self.device, plan.all_channels)
        self.controls = Controls(rig.clock)
        self.waits = Waits(plan.rig.waits)
        self.link.on_sent = self._note_sent
        self.has_audio = rig.recorder is not None
        self.is_profiled = False
        # The voice that checks listen to, and those found to be unlike it.
        self.voice = plan.voice
        # Set while another voice is tried in the probe's place.
        self.has_stand_in = False
        self.other_voices: dict[Hashable, Voice] = {}
        self.shown_by: dict[tuple[str, Voice | None], Hearing] = {}
        self.studies = Studies()
        # Whether two notes have been heard together, or are promised.
        self.is_polyphonic = plan.receives("polyphony")
        # Set once a patient search has found no second bank.
        self.lacks_banks = False
        # How often each note that is measured is played.
        self.plays = 1
        self._ear = Ear(rig.recorder, self.link, plan.probe.key) if rig.recorder else None
        self._audio_notes = None
        if self._ear:
            is_plain = self.footprint.plain.__contains__
            self._audio_notes = AudioNotes(self._ear, lambda: self.take, is_plain, plan.probe.velocity)
        self._audio_problem: str | None = None
        self._is_reset = False
        self._pauses = 0
        self._ready_at = self._last_change = self._switched_at = self._struck_at = 0.0

    @property
    def ear(self) -> Ear:
        if self._ear is None:
            raise Unobserved(NEEDS_AUDIO)
        if self._audio_problem:
            raise Inconclusive(self._audio_problem)
        return self._ear

    @cached_property
    def _notes(self) -> NoteObserver | None:
        if self._audio_notes:
            return self._audio_notes
        if self.readback.offers("note"):
            return ReadbackNotes(self.readback, self.wire)
        return OperatorNotes(self.operator, self.link) if self.operator else None

    @property
    def can_follow_notes(self) -> bool:
        return self._notes is not None

    @property
    def notes(self) -> NoteObserver:
        if self._notes is None:
            raise Unobserved(NEEDS_AUDIO_OR_OPERATOR)
        if self._audio_problem:
            raise Inconclusive(self._audio_problem)
        return self._notes

    def trusts_readback(self, name: str) -> bool:
        """An unconfirmed read-back is used only where nothing can be heard."""
        return self.readback.offers(name) and not (self.has_audio and self.device.readback[name].unconfirmed)

    def _note_sent(self, parsed: Parsed) -> None:
        was_sounding = self.footprint.may_be_sounding
        self.footprint.note(parsed)
        if parsed.problem:
            return
        end = self.link.last_sent.end
        self._ready_at = max(self._ready_at, end + self.waits.after(parsed.data))
        if was_sounding:
            self._last_change = end
        if self._audio_notes and midi.is_note_start(parsed.data):
            self._audio_notes.note_sent(parsed.data)
            self._struck_at = end

    def send(self, *messages: bytes) -> Sent:
        """Send at wire speed, and wait out any reset among them, and any voice that must load."""
        has_program = False
        for message in messages:
            kind = midi.kind_of(message)
            has_program |= kind == midi.PROGRAM
            if self._switched_at and kind in (midi.NOTE_ON, midi.NOTE_OFF):
                self.link.sleep_until(self._switched_at)
            sent = self.link.send(message)
            is_pedal = kind == midi.CONTROL and len(message) == 3 and message[1] in midi.PEDALS
            if is_pedal and self.waits["tidy"]:
                # Some instruments act on a pedal once a block, and on notes at once.
                self._switched_at = sent.end + self.waits["tidy"]
            if kind == 0xF0 and message[1:2] == b"\x7e" and message[3:4] == b"\x09":
                self.link.sleep_until(
                    sent.end + self.reset_seconds + min(self.waits["program"], _LONGEST_RESET_SECONDS)
                )
        if has_program:
            self.link.sleep_until(self.link.last_sent.end + self.waits["program"])
        return self.link.last_sent

    @cached_property
    def reset_seconds(self) -> float:
        """Twice the documented time, so that a slow reset fails the check of it and no other."""
        times = [claim.settle.highest / 500 for claim in self.device.rx.values() if claim.settle]
        return max([_USUAL_RESET_SECONDS, *times])

    def saw(self, observer: str, text: str) -> None:
        self.take.saw(observer, text)

    def remark(self, text: str) -> None:
        self.take.remark(text)

    def switch(self, name: str, *, on: bool) -> None:
        """Set a panel switch, until the check ends."""
        self.panel.perform(self.panel.switch(name, on=on))

    def wait(self, seconds: float) -> None:
        self.link.sleep(seconds)

    def pause_irregularly(self, seconds: float) -> None:
        """For up to so long, so that repeated notes cannot keep step with a tremolo and seem steady."""
        self._pauses += 1
        self.wait(seconds * (self._pauses * _GOLDEN_RATIO % 1))

    def fall_out_of_step(self) -> None:
        """Before a repeat, once it is quiet: a late or long note keeps step with a slow chorus too."""
        since_last = self.link.clock.now() - self._struck_at
        self.pause_irregularly(min(since_last, _LONGEST_PERIOD_SECONDS) / 2)

    def wait_until_ready(self) -> None:
        """Give the instrument the time that it needs to act on what has been sent."""
        self.link.sleep_until(self._ready_at)

    def power_cycle(self) -> None:
        count = len(self.link.arrivals)
        self.rig.power_cycle()
        self.link.note("power cycle")
        self.link.poll()
        # A port may glitch while the power comes up.
        del self.link.arrivals[count:]
        self.link.last_sensing_sent = None
        self.panel.forget()
        self.footprint.plain.clear()
        self._is_reset = False
        if self._ear:
            self._ear.wait_until(self._ear.now() + self._ear.frames(_REFILL_SECONDS))

    def before_strike(self, quiet_db: float = QUIET_DB) -> None:
        """Wait until the instrument is ready, and earlier notes have died away unless some are meant to
        sound.
        """
        self.wait_until_ready()
        if self._ear and self.is_profiled and not self.footprint.may_be_sounding:
            self.link.sleep_until(self._last_change + self._ear.profile.latest + BACKGROUND_SECONDS)
            if not self._ear.wait_for_quiet(quiet_db - _GENEROUS_QUIET_DB * self.waits.is_generous):
                self.silence_everything()
                raise Inconclusive(
                    "The instrument will not fall silent, so no new note can be told from the old."
                )

    def silence(self, channel: int | None = None, *, gently: bool = False) -> None:
        """End the notes of one channel or of all, and lift any pedal that holds them."""
        if messages := self.footprint.silence(channel, gently=gently):
            self._last_change = self.send(*messages).end
        if self._notes and not self.footprint.may_be_sounding:
            self._notes.forget()

    def silence_everything(self) -> None:
        for channel in self.plan.all_channels:
            self.send(*midi.panic([channel]), midi.control(channel, midi.RESET_ALL_CONTROLLERS, 0))

    def let_sensing_expire(self) -> None:
        self.link.keeps_alive = False
        if self.link.last_sensing_sent is not None:
            claim = self.device.rx.get("active-sensing")
            seconds = claim.timeout.highest / 1000 if claim and claim.timeout else 0
            self.link.sleep_until(self.link.last_sent.end + 1.25 * max(seconds, 1.2 * _USUAL_TIMEOUT_SECONDS))
            self.link.last_sensing_sent = None
