"""The operator as an observer: a person answers what nothing else can."""

from collections.abc import Callable

from midicert.observe.notes import Struck
from midicert.observe.take import Take
from midicert.outcomes import Inconclusive, require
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
        self._asked_about: set[Struck] = set()

    def expect(self, note: Struck) -> None:
        if not self._keys:
            self._operator.terminal.tell("Listen.")
            self._link.sleep(LISTEN_SECONDS / 2)
        self._keys.add(note.key)

    def forget(self) -> None:
        self._keys.clear()
        self._asked_about.clear()

    def starts(self, note: Struck) -> bool:
        self._link.sleep(LISTEN_SECONDS / 2)
        return self._operator.confirm(f"Did {self._name(note)} sound?")

    def is_sounding(self, note: Struck, *, expected: bool) -> bool:
        self._link.sleep(LISTEN_SECONDS)
        answers = {"y": "yes", "n": "no", "f": "it faded by itself"}
        # Something has been sent since the last question, which may have been this same one.
        opening = "And now, is" if note in self._asked_about else "Is"
        self._asked_about.add(note)
        answer = self._operator.choose(f"{opening} {self._name(note)} still sounding?", answers)
        # A piano's note dies while a person answers, whatever was sent.
        require(
            answer != "f",
            "The note faded by itself, which shows nothing. "
            "Name a sustained voice under [probe] in the rig file, or connect audio.",
        )
        return answer == "y"

    def any_stuck(self, notes: list[Struck]) -> bool:
        self._link.sleep(LISTEN_SECONDS)
        return self._operator.confirm("Is any note still sounding?")

    def _name(self, note: Struck) -> str:
        keys = sorted(self._keys)
        if len(keys) < 2:
            return "the note"
        if len(keys) == 2:
            return "the lower note" if note.key == keys[0] else "the higher note"
        return {keys[0]: "the lowest note", keys[-1]: "the highest note"}.get(note.key, "the middle note")
