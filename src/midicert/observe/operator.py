"""The operator as an observer: a person answers what nothing else can."""

from collections.abc import Callable

from midicert.observe.notes import Struck
from midicert.observe.take import Take
from midicert.outcomes import Inconclusive
from midicert.rig.link import Link
from midicert.rig.terminal import Terminal

LISTEN_SECONDS = 0.8


class Operator:
    def __init__(self, terminal: Terminal, link: Link, take: Callable[[], Take]) -> None:
        self.terminal = terminal
        self._link = link
        self._take = take

    def choose(self, question: str, answers: dict[str, str]) -> str:
        answer = self.terminal.ask(question, answers | {"?": "not sure"}, lambda: self._link.sleep(0.001))
        if answer == "?":
            raise Inconclusive(f"The operator was not sure: {question}")
        self._take().saw("operator", f"{question} The operator answered: {answers[answer]}")
        return answer

    def confirm(self, question: str) -> bool:
        return self.choose(question, {"y": "yes", "n": "no"}) == "y"


class OperatorNotes:
    def __init__(self, operator: Operator, link: Link) -> None:
        self._operator = operator
        self._link = link
        self._keys: set[int] = set()

    def expect(self, note: Struck) -> None:
        self._keys.add(note.key)

    def forget(self) -> None:
        self._keys.clear()

    def starts(self, note: Struck) -> bool:
        self._link.sleep(LISTEN_SECONDS / 2)
        return self._operator.confirm(f"Did {self._name(note)} sound?")

    def is_sounding(self, note: Struck, *, expected: bool) -> bool:
        self._link.sleep(LISTEN_SECONDS)
        return self._operator.confirm(f"Is {self._name(note)} still sounding?")

    def any_stuck(self, notes: list[Struck]) -> bool:
        self._link.sleep(LISTEN_SECONDS)
        return self._operator.confirm("Is any note still sounding?")

    def _name(self, note: Struck) -> str:
        keys = sorted(self._keys)
        if len(keys) < 2:
            return "the note"
        return {keys[0]: "the lowest note", keys[-1]: "the highest note"}.get(note.key, "the middle note")
