"""Playing a stimulus at its own pace, and keeping what came of it."""

import contextlib
from collections import deque
from dataclasses import dataclass

import numpy as np

from midicert.bench.bench import Bench
from midicert.errors import UsageError
from midicert.midi.stream import StreamParser
from midicert.midi.template import TemplateIndex
from midicert.outcomes import Unobserved
from midicert.record.clip import Clip
from midicert.record.transcript import Line
from midicert.rig.audio.recorder import Samples
from midicert.rig.config import PANEL_VERBS
from midicert.rig.panel import Action

# The notes that a check leaves in its transcript.
_PANEL, _POWER_CYCLE, _BREAK = "panel: ", "power cycle", "a break on the line"
LEAD_MS = 50
_TAIL_SECONDS = 1.0
# Well inside what the recorder keeps.
_LONGEST_SLEEP_SECONDS = 5
_LONGEST_CLIP_SECONDS = 300


@dataclass(frozen=True)
class Playback:
    transcript: list[Line]
    # It begins LEAD_MS before the transcript.
    clip: Clip | None
    # What the stimulus asks for and this rig could not do.
    left_undone: list[str]


class Player:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._link = bench.link
        self._recorder = bench.rig.recorder
        self._blocks: list[Samples] = []
        self._first_frame = self._next_frame = 0

    def play(self, stimulus: list[Line]) -> Playback:
        """Start from the state that a check starts from, and leave the instrument as found."""
        self._require_leave(stimulus)
        try:
            if self._bench.plan.rig.subject != "loopback":
                self._bench.warm_up()
            return self._perform(stimulus)
        finally:
            self._bench.tidy()
            self._bench.leave()

    def _require_leave(self, stimulus: list[Line]) -> None:
        """The rig that recorded it may have had leave to write stored memory, and this one not."""
        plan, parser = self._bench.plan, StreamParser()
        storing = TemplateIndex(
            (template, claim)
            for claim in plan.device.rx.values()
            if claim.stores and not plan.rig.may_store
            for template in (*(step.send for step in claim.dialogue), claim.expect if claim.holds else None)
            if template
        )
        for parsed in parser.feed(b"".join(line.data for line in stimulus if line.direction == "sent")):
            for _, _, claim in storing.matches(parsed.data):
                raise UsageError(
                    f"This stimulus has a message of [{claim.id}], which writes to stored memory. If nothing "
                    "there is of value, allow it with `may_store = true` under [midi] in the rig file."
                )

    def _perform(self, stimulus: list[Line]) -> Playback:
        link, recorder, left_undone = self._link, self._recorder, []
        link.sleep_until(link.last_sent.end + 2 * LEAD_MS / 1000)
        self._bench.begin()
        origin = link.clock.now()
        if recorder:
            self._first_frame = self._next_frame = (
                recorder.position() - recorder.sample_rate * LEAD_MS // 1000
            )
        pending = deque(stimulus)
        while pending:
            line = pending.popleft()
            self._wait_until(origin + line.ms / 1000)
            if line.direction == "note":
                if not self._repeat(line.text, pending):
                    left_undone.append(line.text)
                    link.note(f"not done: {line.text}")
                # If it took longer than it did then, all that follows moves back and keeps its gaps.
                origin = max(origin, link.clock.now() - pending[0].ms / 1000) if pending else origin
            elif line.data:
                link.send(line.data)
        self._wait_until(max(link.clock.now(), link.last_sent.end) + _TAIL_SECONDS)
        self._bench.rig.check()
        clip = Clip(np.concatenate(self._blocks), recorder.sample_rate) if recorder else None
        return Playback(list(link.transcript), clip, left_undone)

    def _wait_until(self, deadline: float) -> None:
        while True:
            self._link.sleep_until(min(deadline, self._link.clock.now() + _LONGEST_SLEEP_SECONDS))
            self._link.poll()
            if recorder := self._recorder:
                end = min(
                    recorder.position(), self._first_frame + _LONGEST_CLIP_SECONDS * recorder.sample_rate
                )
                self._blocks.append(recorder.read(self._next_frame, end))
                self._next_frame = end
            if self._link.clock.now() >= deadline:
                return

    def _repeat(self, note: str, pending: deque[Line]) -> bool:
        """The SysEx that works a panel is in the stimulus too, and must go only once."""
        mark = len(self._link.transcript)
        is_done = self._do(note)
        sent = {line.data for line in self._link.transcript[mark:] if line.direction == "sent"}
        if pending and pending[0].data in sent:
            pending.popleft()
        return is_done

    def _do(self, note: str) -> bool:
        rig = self._bench.rig
        with contextlib.suppress(Unobserved):
            if note == _POWER_CYCLE:
                self._bench.power_cycle()
                return True
            if note == _BREAK and rig.config.can_break:
                self._link.note(note)
                self._link.transport.send_break()
                return True
            if action := action_in(note):
                self._bench.panel.perform(action)
                return True
        return False


def action_in(note: str) -> Action | None:
    """The panel action that a transcript's note records."""
    verb, *words = note.removeprefix(_PANEL).split() or [""]
    if verb == "run" and words and note.startswith(_PANEL):
        return Action("run", " ".join(words))
    count = 2 if verb in ("press", "release") and len(words) > 2 else 1
    numbers = words[-count:]
    is_whole = numbers and all(word.isdecimal() and len(word) < 6 for word in numbers)
    if not (note.startswith(_PANEL) and verb in PANEL_VERBS and is_whole):
        return None
    value, velocity, *_ = (*map(int, numbers), 0)
    return Action(verb, " ".join(words[:-count]), value, velocity)
