"""Faults that only a history of messages shows, as filters in front of a General MIDI synth.

They were written without sight of `midicert explore`. The set `blind` gives the published figure, so do
not tune on it: whoever works on exploring should not read history_faults_blind_set.py.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from importlib import import_module
from itertools import product
from random import Random

SETS = ("first", "reserve", "blind")
LOST_NOTE_OFF = "note-off-rarely-lost"
NULL, CENTRE = (127, 127), (0, 64)
_KINDS = {0x8: "off", 0x9: "on", 0xC: "program", 0xD: "pressure", 0xE: "bend"}
_CONTROLS = {1: "modulation", 6: "entry", 7: "volume", 10: "pan", 11: "expression", 98: "nrpn", 99: "nrpn"}
_CONTROLS |= {100: "rpn", 101: "rpn", 120: "all_sounds_off", 121: "reset", 123: "all_notes_off"}


def messages(text):
    return [bytes.fromhex(each) for each in text.split(",") if each]


def kind_of(message):
    status = message[0] >> 4
    if status == 0x9 and not message[2]:
        return "off"
    if status == 0xB and message[1] == 64:
        return "pedal" if message[2] >= 64 else "lift"
    if status == 0xB:
        return _CONTROLS.get(message[1], "other")
    if message[0] == 0xF0:
        return "gm_on" if message[1:2] + message[3:] == b"\x7e\x09\x01\xf7" else "exclusive"
    return _KINDS.get(status, "other")


@dataclass
class Part:
    """What a right receiver knows of a channel, before the message in hand."""

    index: int
    # The velocity of each key that is down, oldest first, and the keys that only the pedal holds.
    down: dict = field(default_factory=dict)
    held: set = field(default_factory=set)
    is_pedalled: bool = False
    controls: dict = field(default_factory=lambda: {1: 0, 7: 100, 10: 64, 11: 127})
    bend: tuple = CENTRE
    rpn: tuple = NULL
    is_registered: bool = True
    # Keys that the fault has lost track of. No Note Off ends one until it is struck again.
    orphans: set = field(default_factory=set)
    # Whatever else the fault remembers, until GM On.
    memo: dict = field(default_factory=dict)

    @property
    def selected(self):
        return self.rpn if self.is_registered else NULL

    def control(self, number, value):
        return bytes([0xB0 | self.index, number, value])

    def bent(self, bend):
        return bytes([0xE0 | self.index, *bend])

    def select(self, rpn):
        return [self.control(101, rpn[0]), self.control(100, rpn[1])]

    def release(self, keys):
        return [bytes([0x80 | self.index, key, 64]) for key in keys]

    def follow(self, kind, first=0, second=0, *_):
        if kind == "on":
            self.held.discard(first)
            self.down.pop(first, None)
            self.down[first] = second
        elif kind in ("off", "all_notes_off", "all_sounds_off"):
            ended = self.down.keys() & {first} if kind == "off" else set(self.down)
            self.down = {key: velocity for key, velocity in self.down.items() if key not in ended}
            self.held = self.held | ended if self.is_pedalled and kind != "all_sounds_off" else set()
        elif kind == "pedal":
            self.is_pedalled = True
        elif kind == "bend":
            self.bend = (first, second)
        elif kind == "rpn":
            self.rpn = (second, self.rpn[1]) if first == 101 else (self.rpn[0], second)
        elif kind in ("modulation", "volume", "pan", "expression"):
            self.controls[first] = second
        elif kind == "reset":
            self.controls |= {1: 0, 11: 127}
            self.bend, self.rpn = CENTRE, NULL
        if kind in ("rpn", "nrpn"):
            self.is_registered = kind == "rpn"
        if kind in ("lift", "reset"):
            self.is_pedalled, self.held = False, set()
        if kind in ("all_notes_off", "all_sounds_off"):
            self.orphans.clear()


class Firmware:
    """Passes every message on. A fault has a method for each kind of message that it may get wrong, or `any`.

    The method returns the messages that the synth gets instead, or None to leave it alone.
    """

    # The shortest messages that it gets wrong, the seconds between them, and what it makes of the last.
    trigger, gap, wrong = "", 0.15, ""
    # What must follow, for the mistake to be heard and to be beyond doubt.
    then = ""
    # A rare or late fault needs its trigger played up to this many times.
    times = 1
    # The seconds before each message of a note that is played to listen, where haste would set the fault off.
    pause = 0

    def __init__(self, seed=0):
        self.random = Random(seed)
        self.parts = [Part(index) for index in range(16)]
        # The last two messages, and counts that no message resets.
        self.recent, self.counts = [b"\x00", b"\x00"], defaultdict(int)
        # `now` counts seconds from the first message.
        self.began, self.now = None, 0.0

    def __call__(self, message, now):
        self.began = now if self.began is None else self.began
        self.now, kind, part = now - self.began, kind_of(message), self.parts[message[0] & 15]
        if kind == "on":
            part.orphans.discard(message[1])
        sent = getattr(self, kind, self.any)(part, message)
        if sent is None:
            sent = [] if kind == "off" and message[1] in part.orphans else [message]
        part.follow(kind, *message[1:])
        if kind == "gm_on":
            self.parts = [Part(index) for index in range(16)]
        self.recent = [self.recent[1], message]
        return sent

    def any(self, part, message):
        return None

    def count(self, name):
        self.counts[name] += 1
        return self.counts[name]


def lost_if(condition):
    return [] if condition else None


class NoteOffRarelyLost(Firmware):
    """Each Note Off has one chance in 1,000 of being lost."""

    times = 10_000

    def off(self, part, message):
        return lost_if(self.random.random() < 0.001)


def faults_of(name):
    """One of SETS, by the faults' names."""
    module = import_module(f"tests.support.history_faults_{name}_set")
    return {
        re.sub(r"(?<=[a-z])(?=[A-Z])", "-", each.__name__).lower(): each
        for each in Firmware.__subclasses__()
        if each.__module__ == module.__name__
    }


def firmware(fault):
    """Takes a fault's name or `none`, and perhaps a seed after a colon."""
    name, _, seed = fault.partition(":")
    known = {"none": Firmware, LOST_NOTE_OFF: NoteOffRarelyLost}
    for each in SETS:
        known |= faults_of(each)
    return known[name](int(seed or 0))


def is_shown_by(fault, recipe):
    """Whether the fault spoils these messages, or a note that is then played to hear what they did."""
    channels = {each[0] & 15 for each in recipe if each[0] < 0xF0}
    probes = [[bytes([0x90 | each, 69, 100]), bytes([0x80 | each, 69, 64])] for each in channels]
    # A recipe does not give its timing.
    for probe, gap in product([[], *probes], (0.001, firmware(fault).gap)):
        change = firmware(fault)
        timed = [(each, place * gap) for place, each in enumerate(recipe)]
        timed += [(each, len(recipe) * gap + place * change.pause) for place, each in enumerate(probe, 1)]
        if any(change(each, time) != [each] for each, time in timed):
            return True
    return False
