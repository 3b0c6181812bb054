"""Sending clock to an instrument's sequencer, and noting when it plays: on MIDI OUT, or else by ear."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from midicert.bench.bench import Bench
from midicert.bench.confirming import confirmed
from midicert.bench.midi_out.transmitter import provoke
from midicert.midi import messages as midi
from midicert.observe.reading import Order, Reading
from midicert.observe.shape import Onsets
from midicert.outcomes import Failure, Unobserved, expect, require

_USUAL_TEMPO = 100
# Clocks before Start, from which a follower learns the tempo.
_COUNT_IN = 24
# Clocks at one tempo: the first half is for a follower that smooths its tempo to catch up.
_PASSAGE = 144
_TRAILING_SECONDS = 0.15
_SLOW_TEMPO, _FAST_TEMPO = 40, 120
_SHORTER_PERIOD = "Use a shorter JACK period, or a quieter machine."
# A follower may rightly lose a clock that halts for longer.
HARMLESS_STALL_SECONDS = 0.04
# A stall of 21 ms would move the first note by half a clock.
_HARMLESS_TO_ONE_NOTE_SECONDS = 0.015
_NO_STEP = "Say how many clocks lie between the notes of the test pattern, as `step` under [rx.clock]."
_NO_NOTES = (
    "No note of the sequencer can be seen. Connect its audio, or its MIDI OUT and claim [tx.sequence]."
)


@dataclass
class Played:
    """A note or a chord. `place` is in clocks, from the first after Start or Continue."""

    time: float
    place: float
    # Empty by ear.
    keys: set[int] = field(default_factory=set)

    def __str__(self) -> str:
        return f"{'+'.join(map(str, sorted(self.keys))) or 'a note'} at clock {self.place:.1f}"


def in_words(notes: Sequence[Played]) -> str:
    return ", ".join(map(str, notes[:4])) + f" and {len(notes) - 4} more" * (len(notes) > 4) or "no note"


def is_alike(first: Sequence[Played], second: Sequence[Played]) -> bool:
    """Whether they begin with the same notes, in the same places."""
    pairs = list(zip(first, second, strict=False))
    return bool(pairs) and all(
        one.keys == other.keys and abs(one.place - other.place) < 2 for one, other in pairs
    )


class Conductor:
    """The instrument is taken to follow clock, with a pattern that has a note every `step` clocks."""

    def __init__(self, bench: Bench) -> None:
        claim = bench.device.claimed("rx.clock")
        if claim is None or claim.step is None:
            raise Unobserved(_NO_STEP)
        self._bench, self._link = bench, bench.link
        self.step = claim.step
        # Of the last performance: what the instrument sent, and the time of each clock from the first.
        self.messages: list[bytes] = []
        self._times: list[float] = []
        self._observer = "wire"

    def play(self, *begin: bytes, clocks: int, tempo: float = _USUAL_TEMPO) -> list[Played]:
        """Count in, send `begin`, so many clocks and Stop, and let the clock run on.

        All but the last of `begin` goes before the count-in, as a follower may need time to find its place.
        """
        return self._perform(begin, [tempo] * clocks)

    def start(self, clocks: int, tempo: float = _USUAL_TEMPO) -> list[Played]:
        """As `play`, from Start. It fails if nothing is played."""
        return self._expect_some(self.play(midi.START, clocks=clocks, tempo=tempo))

    def _expect_some(self, notes: list[Played]) -> list[Played]:
        if not notes and not self._bench.is_profiled:
            if not self._bench.device.claimed("tx.sequence"):
                raise Unobserved(_NO_NOTES)
            provoke(self._bench)
            self._bench.wire.require_alive()
        expect(notes, "the pattern to play after Start", "no note. See that it is set to follow MIDI clock")
        return notes

    def _perform(self, begin: Sequence[bytes], tempos: list[float]) -> list[Played]:
        bench, link = self._bench, self._link
        bench.take.relies_on |= {"rx.clock", "rx.start", "rx.stop"}
        bench.wait_until_ready()
        if bench.is_profiled:
            # A note that the last performance left on must not keep this one from showing it again.
            bench.ear.wait_for_quiet()
        link.forget_sent()
        mark = bench.wire.mark() if bench.wire.is_connected else None
        onsets = Onsets(bench.ear) if bench.is_profiled else None
        count_out = max(2 * self.step, 12)
        sent: list[float] = []
        heard: list[float] = []
        for message in begin[:-1]:
            bench.send(message)
        due = link.clock.now()
        for number, tempo in enumerate([tempos[0]] * _COUNT_IN + tempos + [tempos[-1]] * count_out, 1):
            link.sleep_until(due)
            heard.append(onsets.now() if onsets else 0)
            sent.append(link.send(midi.CLOCK).start)
            interval = 60 / midi.CLOCKS_A_BEAT / tempo
            # What a stall takes is not made up: a burst of clocks would be our own fault.
            due = max(due, sent[-1] - interval / 4) + interval
            if number == _COUNT_IN:
                bench.send(begin[-1])
            elif number == _COUNT_IN + len(tempos):
                link.sleep(interval / 2)
                bench.send(midi.STOP)
            if onsets:
                onsets.keep_up()
        link.sleep(_TRAILING_SECONDS + (bench.ear.profile.latest if onsets else 0))
        arrivals = [] if mark is None else bench.wire.since(mark)
        self.messages = [each.data for each in arrivals]
        found = [(each.time, {each.data[1]}) for each in arrivals if midi.is_note_start(each.data)]
        self._observer, times = "wire", sent
        if onsets and not found:
            self._observer, times, found = "audio", heard, [(time, set()) for time in onsets.times()]
        self._times, notes = times[_COUNT_IN:], list[Played]()
        for time, keys in found:
            place = float(np.interp(time, times, range(len(times)))) - _COUNT_IN
            if notes and place - notes[-1].place < 0.4 * self.step:
                notes[-1].keys |= keys
            else:
                notes.append(Played(time, place, keys))
        if onsets or mark is not None:
            bench.saw(self._observer, f"{len(tempos)} clocks played {in_words(notes)}")
        return notes

    def expect_first_clock(self) -> None:
        """The first note after Start goes with the first clock."""
        confirmed(self._bench, self._begin_in_time, _HARMLESS_TO_ONE_NOTE_SECONDS)

    def _begin_in_time(self) -> None:
        """A fixed delay is three times as many clocks at three times the tempo, and so can be taken off."""
        slow, fast = (self.start(12, tempo)[0].place for tempo in (_SLOW_TEMPO, _FAST_TEMPO))
        place = (_FAST_TEMPO * slow - _SLOW_TEMPO * fast) / (_FAST_TEMPO - _SLOW_TEMPO)
        blur = self._link.transport.jitter * midi.CLOCKS_A_BEAT / (60 / _SLOW_TEMPO - 60 / _FAST_TEMPO)
        observed = f"the first note at clock {round(place, 1) + 0:.1f}, apart from any fixed delay"
        self._bench.saw(self._observer, observed)
        expect(abs(place) < max(0.5, blur), "the first note at clock 0", observed)
        require(
            blur < 0.5 or abs(slow) < 0.5,
            f"Measured {observed}, give or take {blur:.1f}. {_SHORTER_PERIOD}",
        )

    def expect_on_the_beat(self, tempos: Sequence[float]) -> None:
        """Six beats at each tempo. Apart from a constant lag, each note is nearest to its own clock."""
        confirmed(self._bench, lambda: self._keep_time(tempos), HARMLESS_STALL_SECONDS)

    def _keep_time(self, tempos: Sequence[float]) -> None:
        take, total = self._bench.take, _PASSAGE * len(tempos)
        notes = self._expect_some(self._perform([midi.START], [*np.repeat(tempos, _PASSAGE)]))
        beats, times = np.array(self._times[: total : self.step]), np.array([note.time for note in notes])
        count = f"{len(notes)} notes in {total} clocks"
        wanted = f"{len(beats)} notes, one every {self.step} clocks"
        first = min(4, len(times), len(beats))
        lag = np.median(times[:first] - beats[:first])
        offsets = 1000 * (times[abs(times[:, None] - lag - beats).argmin(axis=0)] - lag - beats)
        take.plot_times("Notes against their clocks", "note", [*offsets], [])
        passages = np.array_split(abs(offsets), 2 * len(tempos))[1::2]
        errors = [float(np.median(each)) for each in passages]
        if self._observer == "audio":
            # The control: notes that run into each other would pass for notes that are missing.
            require(
                errors[0] < 30_000 / midi.CLOCKS_A_BEAT / tempos[0],
                f"Expected {wanted}, and heard {count}. Use a pattern of short notes, with no reverb.",
            )
        blur = 1000 * self._link.transport.jitter / 2
        error, tempo, at = max(
            zip(errors, tempos, range(len(tempos)), strict=True), key=lambda e: e[0] * e[1]
        )
        limit = 30_000 / midi.CLOCKS_A_BEAT / tempo
        take.expected = f"{wanted}, and within half a clock of it"
        take.measure(error, "ms", blur)
        observed = f"{count}, up to {error:.1f} ms off the beat (by beat {6 * at + 6}, at {tempo:g} BPM)"
        self._bench.saw(self._observer, observed)
        reading = Reading(error, error - 2 * blur, error, "ms")
        if reading.against(-np.inf, limit, _SHORTER_PERIOD) is Order.MORE:
            raise Failure(take.expected, observed)
        is_counted = len(notes) == len(beats)
        require(is_counted or self._observer == "wire", f"Expected {wanted}, and heard {count}.")
        expect(is_counted, take.expected, observed)

    def is_silent(self) -> bool:
        """Whether every note of the last performance has ended. MIDI only advises a Note Off for each."""
        if self._observer != "wire":
            return self._bench.ear.wait_for_quiet()
        messages: list[bytes] = []
        for message in self.messages:
            if midi.is_control(message, midi.ALL_NOTES_OFF, midi.ALL_SOUNDS_OFF):
                messages = [each for each in messages if midi.channel_of(each) != midi.channel_of(message)]
            messages.append(message)
        return not unpaired(messages)


def unpaired(messages: Sequence[bytes]) -> list[bytes]:
    """Each Note On that no later Note Off answers."""
    down: dict[tuple[int | None, int], list[bytes]] = {}
    for message in messages:
        if midi.is_note_start(message):
            down.setdefault((midi.channel_of(message), message[1]), []).append(message)
        elif midi.is_note_end(message):
            del down.get((midi.channel_of(message), message[1]), [])[:1]
    return [message for each in down.values() for message in each]
