"""For checks of what an instrument sends or echoes.

A `Player` works the keys and the panel, by machine or through an operator, and each move gives the `Output`
that followed. `Sensing` times the Active Sensing that is sent unasked. `Echo` sends round the echo path.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from midicert.bench.bench import Bench
from midicert.bench.midi_out.dialogue import Dump as Dump
from midicert.bench.midi_out.dialogue import converse as converse
from midicert.bench.midi_out.dialogue import identity_of as identity_of
from midicert.bench.midi_out.dialogue import is_identified as is_identified
from midicert.bench.midi_out.echo import Echo as Echo
from midicert.bench.midi_out.output import Output as Output
from midicert.bench.midi_out.output import is_playable as is_playable
from midicert.bench.midi_out.sensing import Sensing as Sensing
from midicert.bench.midi_out.transmitter import (
    TWO_SOUNDS,
    Transmitter,
    another_sound,
    full_gesture,
    key_stroke,
    movement,
    stimulus_for,
)
from midicert.bench.midi_out.transmitter import provoke as provoke
from midicert.bench.state.sharing import Turn
from midicert.checks._forms import forms_of as forms_of
from midicert.device.catalog import Kind
from midicert.device.claim import Claim
from midicert.device.claim import Voice as Voice
from midicert.device.encoding import memories as memories
from midicert.device.encoding import select_voice
from midicert.midi import messages as midi
from midicert.outcomes import expect, require
from midicert.rig.panel import Action


def _ending(notes: int) -> Callable[[Output], bool]:
    return lambda sent: sum(map(midi.is_note_end, sent.messages)) >= notes


def _has_program(sent: Output) -> bool:
    return midi.PROGRAM in map(midi.kind_of, sent.messages)


class Player:
    """Plays the instrument while it is set to transmit on `channel`, or on the rig's usual one."""

    def __init__(self, bench: Bench, channel: int | None = None) -> None:
        self._panel, self._claims = bench.panel, bench.device.tx
        self._transmitter = Transmitter(bench, channel)
        self._observe, self._recall = self._transmitter.observe, self._transmitter.recall
        self._sharing = bench.panel.sharing
        # Whether another check has tried this switch with this gesture.
        self._is_tried = False
        # False if the control sent anything with its switch off, which could pass for the next one's.
        self._may_lead = True
        self.channel = self._transmitter.channel

    def is_exact(self, what: str) -> bool:
        """Whether a machine works a `key`, `channel`, `program`, `bank`, `voice`, `memory` or named setting.

        An operator cannot be asked for exact values.
        """
        actions = {"key": key_stroke(), "channel": [Action("channel")]}.get(what, [Action("select", what)])
        if (claim := self._claims.get(what)) and claim.is_setting:
            actions = movement(claim, claim.limits[0])
        return all(map(self._panel.is_automatic, actions))

    def strike(self, key: int = 60, velocity: int = 100) -> Output:
        """Press a key and let it go. An operator plays middle C."""
        return self._observe(key_stroke(key, velocity), _ending(1))

    def strike_softly_then_hard(self) -> Output:
        """For an operator."""
        return self._observe(
            key_stroke(words="Play one key very softly, and then again very hard."), _ending(2)
        )

    def press(self, keys: Sequence[int], words: str, seconds: float = 0) -> Output:
        """Put keys down, and go on listening for `seconds` once they are."""
        presses = [Action("press", "key", key, 100, words) for key in keys]
        return self._observe(presses, lambda sent: len(sent.velocities) >= len(keys), linger=seconds)

    def release(self, key: int, words: str, velocity: int = 0) -> Output:
        return self._observe([Action("release", "key", key, velocity, words)], _ending(1))

    def lean(self, value: int, words: str) -> Output:
        """Change the pressure on the key that was pressed last."""
        action = Action("move", "key-pressure", value, words=words)
        return self._observe([action], lambda sent: midi.POLY_PRESSURE in map(midi.kind_of, sent.messages))

    def strike_as_it_starts(self) -> Output:
        """Cycle the power and play a key, with the transmit channel left as that brings it."""
        self._transmitter.bench.power_cycle()
        return self._observe(key_stroke(), _ending(1), as_found=True)

    def cause(self, claim: Claim, turn: int = 0, *, switch: str | None = None, on: bool = True) -> Output:
        """Do what sends this message, after setting a switch. Turns 0 and 1 send different values."""
        actions = [self._panel.switch(switch, on=on)] if switch else []
        actions += stimulus_for(claim, turn, self._claims)
        return self._observe(actions, (lambda sent: sent.carries(claim)) if on else None)

    def cause_among_others(self, claim: Claim, turn: int = 0) -> Output:
        """As `cause`, but an operator works the controls of the coming checks of this kind in the same go."""
        key = ("among others", self.channel)
        if not self._is_one_gesture(claim):
            return self.cause(claim, turn)
        if sent := self._recall((*key, claim.id)):
            return sent
        claims = [claim, *filter(self._is_one_gesture, (each.claim for each in self._sharing.upcoming))]
        gestures = {
            actions[0].words: actions
            for actions in (stimulus_for(each, turn, self._claims) for each in claims)
        }
        actions = [action for gesture in gestures.values() for action in gesture]
        sent = self._observe(actions, lambda sent: all(map(sent.carries, claims)))
        for other in claims[1:]:
            self._sharing.keep((*key, other.id), sent)
            self._sharing.is_leaned_on = True
        return sent

    def cause_with_switch_off(self, claim: Claim, switch: str) -> Output:
        """Do what sends this message with a switch off, once it is known to be sent with the switch on."""
        if not self._is_routine(Turn(claim, switch)):
            is_sent = self.cause(claim, switch=switch).carries(claim)
            require(is_sent, f"{claim.name} is not sent at all, so its switch cannot be tested.")
            return self.cause(claim, 1, switch=switch, on=False)
        key = self._key(Turn(claim, switch))
        if leaked := self._recall(("leaked", key)):
            return leaked
        self._is_tried = self._sharing.recall(("on again", key)) is not None
        sent = self._recall(("off", key)) if self._is_tried or self._panel.take_over(switch) else None
        if sent is None:
            self._sharing.keep(("off", key), sent := self.cause(claim, 1, switch=switch, on=False))
            self._may_lead = not sent.messages
        return sent

    def cause_with_switch_on_again(self, claim: Claim, switch: str) -> Output:
        """An operator's gesture serves the check of its values too, and the next switch is tried after it."""
        turn = Turn(claim, switch)
        if not self._is_routine(turn):
            return self.cause(claim, switch=switch)
        key = self._key(turn)
        if self._is_tried and (sent := self._recall(("on again", key))):
            return sent
        gesture = full_gesture(claim, self._claims)
        actions = [self._panel.switch(switch, on=True), *gesture]
        following = next((each for each in self._sharing.upcoming if self._key(each) != key), None)
        if following and self._may_lead and self._can_follow(turn, following):
            off = self._panel.switch(following.switch, on=False)
            sent = self._observe([*actions, off, *stimulus_for(following.claim, 1, self._claims)])
            self._panel.hand_over(following.switch)
            if sent.carries(following.claim):
                # It is the next check's to judge, even if this one is taken again.
                self._sharing.keep(("leaked", self._key(following)), sent)
            require(not sent.strays(claim), "Two controls were worked, and more than one message was sent.")
            self._sharing.keep(("off", self._key(following)), sent)
        else:
            sent = self._observe(actions)
        self._sharing.keep(("on again", key), sent)
        self._sharing.keep((self.channel, gesture[0].words), sent)
        return sent

    def _is_one_gesture(self, claim: Claim) -> bool:
        """Whether an operator sends this message by working one control."""
        actions = stimulus_for(claim, 0, self._claims)
        return not (claim.is_setting and claim.sent_by) and not any(map(self._panel.is_automatic, actions))

    def _is_routine(self, turn: Turn) -> bool:
        """Whether the message has been seen in this run, and all of its switch's check is done by hand."""
        is_by_hand = not self._panel.is_automatic(self._panel.switch(turn.switch, on=False))
        return turn.claim.id in self._sharing.shown and is_by_hand and self._is_one_gesture(turn.claim)

    def _can_follow(self, turn: Turn, following: Turn) -> bool:
        """Whether the two messages can be told apart, and the second's switch leaves the first alone."""
        is_distinct = turn.claim.is_setting or following.claim.is_setting
        return is_distinct and following.switch not in turn.claim.switch and self._is_routine(following)

    def _key(self, turn: Turn) -> tuple[str, str]:
        """Bank and program are sent by one gesture, so under one switch they need only one trial."""
        return turn.switch, stimulus_for(turn.claim, 0, self._claims)[0].words

    def can_cause_unaided(self, claim: Claim) -> bool:
        return all(map(self._panel.is_automatic, stimulus_for(claim, 0, self._claims)))

    def sweep(self, claim: Claim, values: Sequence[int], *, until: Callable[[list[int]], object]) -> Output:
        """Move a pedal through these values with its `when_off` switch off, until it has sent enough."""
        words = f"Move the {claim.name} pedal slowly all the way down, and up again."
        actions = [self._panel.switch(claim.when_off.switch, on=False)] if claim.when_off else []
        actions += [action for value in values for action in movement(claim, value, words)]
        return self._observe(actions, lambda sent: until(sent.values(claim)))

    def expect_values(self, claim: Claim, values: Sequence[int]) -> None:
        """The control sends each of these, and no other message. An operator is asked only for its ends."""
        (low, high), label = claim.limits, claim.name.replace("-", " ")
        if self.is_exact(claim.name):
            for value in values:
                self._expect_move(claim, [value])
        elif claim.sent_by:
            for value, end in ((low, "lowest"), (high, "highest")):
                self._expect_move(claim, [value], f"Set {label} to its {end} value.")
        else:
            self._expect_move(claim, [low, high], full_gesture(claim, self._claims)[0].words)

    def _expect_move(self, claim: Claim, wanted: list[int], words: str = "") -> None:
        def sides(values: list[int]) -> list[int]:
            """A switch need only be on the right side of its threshold."""
            return [value >= claim.threshold for value in values] if claim.threshold else values

        def has_all(sent: Output) -> bool:
            return {*sides(wanted)} <= {*sides(sent.values(claim))}

        mode = [self._panel.switch(claim.when_off.switch, on=True)] if claim.when_off else []
        actions = [*mode, *movement(claim, wanted[0], words)]
        sent = self._recall((self.channel, words)) or self._observe(actions, has_all)
        values = sent.values(claim)
        expect(
            sides(values[-1:]) == sides(wanted) if len(wanted) == 1 else has_all(sent),
            f"{claim.name} {' and '.join(map(str, wanted))} on channel {self.channel}",
            f"values {min(values)} to {max(values)}, in {sent}" if len({*values}) > 2 else str(sent),
        )
        if claim.kind in (Kind.RPN, Kind.NRPN):
            return
        sent.expect_only(claim)
        if (start := self._transmitter.moved_from) is not None:
            # A real control passes through the values on its way, and an MSB comes before its LSB.
            slack = 127 if claim.type.maximum > 127 else 0
            low, high = sorted(sides([start, wanted[0]]))
            is_on_the_way = all(low - slack <= value <= high for value in sides(values))
            sent.expect(is_on_the_way, f"only values from {start} to {wanted[0]}")

    def expect_program(self, program: int, msb: int | None = None, lsb: int | None = None) -> None:
        """Selecting a sound by number sends that number. For a machine."""
        bank = [] if msb is None else [Action("select", "bank", msb << 7 | (lsb or 0))]
        sent = self._observe([*bank, Action("select", "program", program)], _has_program)
        sent.expect_selection(Voice(msb=msb, lsb=lsb, program=program))

    def select_another_sound(self) -> Output:
        sent = self._recall((self.channel, TWO_SOUNDS))
        return sent or self._observe([another_sound(0, self._claims)], _has_program)

    def select_two_sounds(self) -> Output:
        """For an operator."""
        action = Action("select", "program", words=TWO_SOUNDS)
        sent = self._recall((self.channel, TWO_SOUNDS))
        return sent or self._observe([action], lambda sent: len(set(sent.programs)) > 1)

    def select(self, claim: Claim, voice: Voice) -> Output:
        """Select one of a claim's `voices`, or of its `memories`."""
        if claim.kind is Kind.MEMORY:
            channel = claim.channel or 1
            action = Action(
                "select", "memory", memories(claim).index(voice), words=f"Recall memory {voice.name}."
            )
            sent = self._observe([action], lambda sent: midi.program(channel, voice.program) in sent.messages)
            sent = replace(sent, channel=channel)
            return (
                sent if self._panel.is_automatic(action) or not sent.own.messages else sent.own.last_selection
            )
        action = Action("select", "voice", claim.voices.index(voice), words=f"Select {voice.name}.")
        sent = self._observe(
            [action], lambda sent: sent.last_selection.messages == select_voice(self.channel, voice)
        )
        return sent if self._panel.is_automatic(action) else sent.last_selection

    def transfer(self, claim: Claim) -> Output:
        """Run the claim's `sent_by` procedure or, if it has none, change each registered parameter."""
        actions = [Action("run", claim.sent_by, words=f"Execute {claim.sent_by}.")] if claim.sent_by else []
        parameters = (each for each in self._claims.values() if each.kind is Kind.RPN)
        actions = actions or [action for each in parameters for action in stimulus_for(each, 0, self._claims)]
        return self._observe(
            actions, _has_program if claim.kind is Kind.PROGRAM else lambda sent: sent.entries()[0]
        )
