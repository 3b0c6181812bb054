"""Having the instrument transmit, by working its panel."""

import contextlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from midicert.bench.bench import Bench
from midicert.bench.midi_out.output import Output, is_playable
from midicert.device.catalog import Kind
from midicert.device.claim import Claim
from midicert.device.settings import behaviour_of
from midicert.midi import messages as midi
from midicert.observe.traffic import is_identity_reply
from midicert.observe.wire import list_messages
from midicert.outcomes import Failure, Unobserved
from midicert.rig.panel import Action

PEDALS = ("hold", "sostenuto", "soft")
TWO_SOUNDS = "Select a sound, and then another."
_SILENCE_SECONDS = 0.3


def key_stroke(
    key: int = 60, velocity: int = 100, words: str = "Play middle C, and let it go."
) -> list[Action]:
    return [Action("press", "key", key, velocity, words), Action("release", "key", key)]


def movement(claim: Claim, value: int, words: str = "") -> list[Action]:
    """What makes a setting go out with this value."""
    label = claim.name.replace("-", " ")
    if claim.sent_by:
        run = Action("run", claim.sent_by, words=f"Execute {claim.sent_by}.")
        return [Action("move", claim.name, value, words=words or f"Change {label}."), run]
    usual = (
        f"Press the {label} pedal, and let it up."
        if label in PEDALS
        else f"Move the control that sends {label}."
    )
    return [Action("move", claim.name, value, words=words or usual)]


def stimulus_for(claim: Claim, turn: int, transmitted: Mapping[str, Claim]) -> list[Action]:
    """Actions that send a message. Turns 0 and 1 differ, as a repeat need not be sent."""
    if claim.is_setting:
        behaviour = behaviour_of(claim)
        return movement(claim, (behaviour.contrast, behaviour.neutral)[turn])
    if claim.kind is Kind.NOTE:
        return key_stroke()
    if claim.kind is Kind.MEMORY:
        return [Action("select", "memory", 1 - turn, words="Recall another memory.")]
    return [another_sound(turn, transmitted)]


def full_gesture(claim: Claim, transmitted: Mapping[str, Claim]) -> list[Action]:
    """For an operator: what sends the message across its range."""
    label = claim.name.replace("-", " ")
    if claim.name in PEDALS:
        return movement(claim, claim.limits[0], f"Press the {label} pedal all the way down, and let it up.")
    if claim.is_setting:
        words = f"Move the control that sends {label} to one end, to the other, and back."
        return movement(claim, claim.limits[0], words)
    if claim.kind in (Kind.BANK, Kind.PROGRAM):
        return [replace(another_sound(0, transmitted), words=TWO_SOUNDS)]
    return stimulus_for(claim, 0, transmitted)


def another_sound(turn: int, transmitted: Mapping[str, Claim]) -> Action:
    programs = transmitted.get("program-change")
    target = "voice" if programs and programs.voices else "program"
    first = programs.limits[0] if programs and not programs.voices else 0
    return Action("select", target, first + 1 - turn, words="Select another sound.")


class Transmitter:
    def __init__(self, bench: Bench, channel: int | None = None) -> None:
        self.bench = bench
        self.panel = bench.panel
        self.channel = channel or bench.panel.home_channel
        self._is_wire_clear = False
        # Where the control that was last moved had been, if a machine moved it.
        self.moved_from: int | None = None

    def observe(
        self,
        actions: Sequence[Action],
        until: Callable[[Output], object] | None = None,
        *,
        as_found: bool = False,
        linger: float = 0,
    ) -> Output:
        """Do these, and return what the instrument sent. With no `until`, silence is what is expected.

        What it sends in `linger` seconds more is included.
        """
        wire = self.bench.wire
        wire.mark()
        if not self._is_wire_clear:
            self.bench.link.forget_sent()
            self._is_wire_clear = True
        if not as_found and (change := self.panel.on_channel(self.channel)):
            self.panel.perform(*change)
        self._make_room(actions)
        mark = wire.mark()

        def is_done(messages: list[bytes]) -> object:
            return until and until(Output(messages, self.channel, self.bench.device))

        self.panel.perform(*actions, until=until and (lambda: is_done(wire.messages(mark))))
        messages = wire.collect(mark, is_done) if until else wire.collect(mark, is_done, _SILENCE_SECONDS)
        if linger and is_done(messages):
            self.bench.wait(linger)
            messages = wire.messages(mark)
        if until and not messages and not wire.has_spoken:
            provoke(self.bench)
        wire.require_alive()
        wire.saw(f"after {', '.join(map(str, actions))}: {list_messages(messages)}")
        return Output(messages, self.channel, self.bench.device)

    def recall(self, key: Hashable) -> Output | None:
        """What the instrument sent when the operator did this for an earlier check."""
        sent: Output | None = self.panel.sharing.recall(key)
        if sent:
            self.bench.wire.saw(f"at a prompt shared with an earlier check: {sent}")
        return sent

    def _make_room(self, actions: Sequence[Action]) -> None:
        """A control need send only when it changes, so first put it, unjudged, where it is not going."""
        self.moved_from = None
        action = next(
            (each for each in actions if each.verb in ("move", "select") and each.target != "bank"), None
        )
        if action is None or not self.panel.is_automatic(action):
            return
        claim = self.bench.device.tx.get(action.target if action.verb == "move" else "program-change")
        is_numbered = claim and action.target not in ("voice", "memory")
        low, high = claim.limits if claim and is_numbered else (0, 1)
        edge = claim.threshold if claim else None
        position = self.panel.positions.get((action.verb, action.target), action.value)
        if (position >= edge) == (action.value >= edge) if edge else position == action.value:
            is_high = action.value >= edge if edge else action.value != low
            position = low if is_high else high if action.verb == "move" else low + 1
            mark = self.bench.wire.mark()
            self.panel.perform(replace(action, value=position))
            self.bench.wire.collect(mark, bool, _SILENCE_SECONDS)
        self.moved_from = position if action.verb == "move" else None


def provoke(bench: Bench) -> None:
    """Try each automatic way to make the instrument send anything at all."""
    wire, mark = bench.wire, bench.wire.mark()
    for claim in islice(filter(is_playable, bench.device.tx.values()), 4):
        steps = stimulus_for(claim, 0, bench.device.tx)
        if not wire.has_spoken and all(map(bench.panel.is_automatic, steps)):
            with contextlib.suppress(Unobserved):
                bench.panel.perform(*steps)
                wire.collect(mark, bool, _SILENCE_SECONDS)
    if not wire.has_spoken and bench.device.readback:
        name = next(iter(bench.device.readback))
        with contextlib.suppress(Unobserved, Failure):
            bench.readback.read(
                name, bench.plan.channel, **{"note": {"key": 60}, "scale-tuning": {"note": 0}}.get(name, {})
            )
    if not wire.has_spoken:
        wire.exchange(midi.identity_request(), is_identity_reply, _SILENCE_SECONDS)
