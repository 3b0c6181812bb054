"""The emulated instrument's side of each exchange that its device file declares."""

from midicert.device.claim import Claim
from midicert.emulator.receiver import Receiver
from midicert.midi.template import Template, TemplateIndex


class Dialogues:
    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        claims = receiver.state.device.rx.values()
        self._steps = TemplateIndex(
            (step.send, (claim, at))
            for claim in claims
            for at, step in enumerate(claim.dialogue)
            if step.send
        )
        self._dumps = TemplateIndex((claim.expect, claim) for claim in claims if claim.holds and claim.expect)
        self._has_any = any(claim.dialogue for claim in claims)
        # The step that each dialogue has come to.
        self._next: dict[str, int] = {}
        self._channel = receiver.state.device.channels[0]

    def answer(self, message: bytes) -> list[bytes]:
        if not self._has_any:
            return []
        for template, _, claim in self._dumps.matches(message):
            if template.checksum_holds(message):
                self.restore(claim, [message[at] for at in _free_places(template)])
        due: dict[str, tuple[Claim, int]] = {}
        for template, _, (claim, at) in self._steps.matches(message):
            if at in (0, self._next.get(claim.name)) and template.checksum_holds(message):
                due[claim.name] = claim, at
        return [reply for claim, at in due.values() for reply in self.replies(claim, at)]

    def replies(self, claim: Claim, at: int) -> list[bytes]:
        """To one step, and for those after it that send nothing."""
        steps = claim.dialogue
        self._next[claim.name] = end = next(
            (n for n in range(at + 1, len(steps)) if steps[n].send), len(steps)
        )
        return [self._fill(Template.parse(step.expect), claim) for step in steps[at:end] if step.expect]

    def _fill(self, template: Template, claim: Claim) -> bytes:
        """A dump has the settings that it holds in its first `??` bytes."""
        data, values = bytearray(len(template.slots)), self._receiver.state.channels[self._channel].values
        for at, name in zip(_free_places(template), claim.holds, strict=False):
            data[at] = values[name] >> self._shift(name)
        return template.fill(dict.fromkeys(template.fields, 1), bytes(data))

    def restore(self, claim: Claim, values: list[int]) -> None:
        for name, value in zip(claim.holds, values, strict=False):
            self._receiver.set(self._channel, name, value << self._shift(name))

    def _shift(self, name: str) -> int:
        return 7 * (self._receiver.claims[name].type.maximum > 127)


def _free_places(template: Template) -> list[int]:
    return [at for at, slot in enumerate(template.slots) if slot.base is None]
