"""The emulated instrument: its MIDI ports and timers. It is told the time, and has no clock."""

import math

from midicert.device.schema import Device
from midicert.emulator.keyboard import Keyboard
from midicert.emulator.notes import Note, Notes
from midicert.emulator.receiver import Receiver
from midicert.emulator.replies import Replies
from midicert.emulator.sequencer import Sequencer
from midicert.emulator.state import State
from midicert.emulator.tone import Tone, tone_of
from midicert.midi import messages as midi
from midicert.midi.stream import Parsed, StreamParser
from midicert.rig.panel import Action

NEVER = float("inf")


class Instrument:
    def __init__(self, device: Device, now: float, *, thru: bool = True, channel: int = 1) -> None:
        self.device = device
        self.has_thru = thru
        self._home_channel = channel
        # When each piece of output is due, and its bytes. The owner empties this.
        self.output: list[tuple[float, bytes]] = []
        self.power_on(now)

    def power_on(self, now: float) -> None:
        self.state = State(self.device)
        self.notes = Notes(self.state)
        self.receiver = Receiver(self.state, self.notes)
        self.keyboard = Keyboard(self.receiver, self._home_channel)
        self.replies = Replies(self.receiver)
        self.sequencer = Sequencer(self.keyboard, self.transmit, now)
        self.parser = StreamParser()
        sending, receiving = self.device.tx.get("active-sensing"), self.device.rx.get("active-sensing")
        self.sensing_period = NEVER
        if sending:
            period = sending.period.nominal if sending.period else 0.8 * (sending.longest_gap or 300)
            self.sensing_period = period / 1000
        self.sensing_timeout = receiving.timeout.nominal / 1000 if receiving and receiving.timeout else NEVER
        self.sensing_due = now + self.sensing_period
        self.sensing_expires = NEVER

    @property
    def next_event(self) -> float:
        # Asked for five times a message, and `min` is slow.
        sensing = self.sensing_due if self.sensing_due < self.sensing_expires else self.sensing_expires
        return sensing if sensing < self.sequencer.clock_due else self.sequencer.clock_due

    def advance(self, now: float) -> None:
        while self.next_event <= now:
            self.run_next_event()

    def run_next_event(self) -> None:
        if self.sequencer.clock_due < min(self.sensing_due, self.sensing_expires):
            self.sequencer.tick()
        elif self.sensing_expires < self.sensing_due:
            self.sensing_expires = NEVER
            self.receiver.sensing_expired()
        else:
            self.send_sensing()

    def send_sensing(self) -> None:
        if self.keyboard.transmits("active-sensing"):
            self.transmit([midi.ACTIVE_SENSING], self.sensing_due)
        self.sensing_due += self.sensing_period

    def hear_line(self, start: float, end: float) -> None:
        """A silence ends as the first byte begins, so the timeout cannot fall while bytes are arriving."""
        if start < self.sensing_expires <= end:
            self.sensing_expires = math.nextafter(end, NEVER)

    def receive(self, data: bytes, now: float) -> None:
        self.advance(now)
        if self.has_thru:
            self.pass_through(data, now)
        for parsed in self.parse(data):
            self.feed_sensing(parsed.data, now)
            if parsed.problem is None:
                self.handle(parsed.data, now)

    def pass_through(self, data: bytes, now: float) -> None:
        self.output.append((now, data))

    def parse(self, data: bytes) -> list[Parsed]:
        return self.parser.feed(data)

    def feed_sensing(self, message: bytes, now: float) -> None:
        if message == midi.ACTIVE_SENSING or self.sensing_expires != NEVER:
            self.sensing_expires = now + self.sensing_timeout

    def handle(self, message: bytes, now: float) -> None:
        self.receiver.handle(message, now)
        if message[0] > 0xF0:
            self.sequencer.follow(message, now)
        if replies := self.replies.answer(message):
            self.transmit(replies, now)

    def perform(self, action: Action, now: float) -> None:
        self.advance(now)
        self.transmit(self.keyboard.perform(action), now)
        if action.verb == "run":
            self.sequencer.press(action.target, now)

    def tone_of(self, note: Note) -> Tone:
        return tone_of(note, self.state)

    def transmit(self, messages: list[bytes], now: float) -> None:
        self.output += [(now, message) for message in messages]
