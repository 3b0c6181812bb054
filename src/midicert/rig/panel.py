"""Working the instrument's panel: by the emulator, the rig file's commands or SysEx, or an operator."""

import contextlib
import re
import subprocess
from collections.abc import Callable
from dataclasses import dataclass

from midicert.errors import RigError
from midicert.midi.template import Template
from midicert.outcomes import Unobserved
from midicert.rig.config import RigConfig, Verb
from midicert.rig.link import Link
from midicert.rig.processes import as_run_in
from midicert.rig.terminal import Terminal

CANNOT_EXIT_CODE = 3
_PLACEHOLDER = re.compile(r"\{(verb|target|value|velocity|msb|lsb)\}")
_SYSEX_PAUSE_SECONDS = 0.03
# A hand is still moving when a prompt goes on by itself, and what it sends belongs to that prompt.
_HAND_AT_REST_SECONDS = 0.6
_LONGEST_GESTURE_SECONDS = 10


@dataclass(frozen=True)
class Action:
    """One thing to do at the panel. `words` says it to an operator, who need not hit exact values."""

    verb: Verb
    target: str = ""
    value: int = 0
    velocity: int = 0
    words: str = ""

    @property
    def fields(self) -> dict[str, int]:
        msb, lsb = divmod(self.value, 128)
        return {"value": self.value, "velocity": self.velocity, "msb": msb, "lsb": lsb}

    def __str__(self) -> str:
        value = "" if self.verb == "run" else str(self.value)
        return " ".join(filter(None, [self.verb, self.target, value, str(self.velocity or "")]))


class Panel:
    def __init__(
        self,
        config: RigConfig,
        link: Link,
        terminal: Terminal | None,
        emulated: Callable[[Action], None] | None = None,
    ) -> None:
        self._config = config.panel
        entries: dict[str, tuple[str, ...] | str] = {**config.panel.sysex, **config.panel.commands}
        self._entries = {_fold(key): entry for key, entry in entries.items()}
        self._folder = config.path.parent
        self._link = link
        self._terminal = terminal
        self._emulated = emulated
        # How many steps an operator has been asked to take.
        self.steps_by_hand = 0
        # Told of a switch before it is turned off, and after it has been turned on.
        self.on_switch: Callable[[str, bool], None] = lambda _name, _is_on: None

    def is_automatic(self, action: Action) -> bool:
        """Whether a machine does this, so that it is exact."""
        return self._emulated is not None or self._entry_for(action) is not None

    def needs_operator(self, action: Action) -> bool:
        """Whether a person is there to do this, and no machine."""
        return self._terminal is not None and self._terminal.is_attended and not self.is_automatic(action)

    def can(self, action: Action) -> bool:
        return self.is_automatic(action) or self.needs_operator(action)

    def perform(self, *actions: Action, until: Callable[[], object] | None = None) -> None:
        """Do these in order. An operator gets them as one prompt, which `until` can end."""
        for action in actions:
            if self._terminal is None and not self.is_automatic(action):
                raise Unobserved(
                    f"Nothing here can work the panel ({action.verb} {action.target}".rstrip()
                    + "). Run in a terminal as the operator, or give the rig file a [panel] command or SysEx."
                )
        self._tell_of_switches(actions, on=False)
        steps: list[str] = []
        for action in actions:
            self._link.note(f"panel: {action}")
            if self.is_automatic(action):
                self._instruct(steps, None)
                self._do(action)
            elif action.words and action.words not in steps[-1:]:
                steps.append(action.words)
                self.steps_by_hand += 1
        self._instruct(steps, until)
        self._tell_of_switches(actions, on=True)

    def put_back(self, *actions: Action) -> None:
        """Undo what a check changed. An operator cannot skip this."""
        steps = []
        for action in actions:
            self._link.note(f"panel: {action}")
            if not self.is_automatic(action):
                steps.append(action.words)
                continue
            with contextlib.suppress(Unobserved):  # A command that cannot do it never changed it.
                self._do(action)
        if steps and self._terminal:
            self._terminal.insist(steps, self._idle)
        self._tell_of_switches(actions, on=True)

    def _tell_of_switches(self, actions: tuple[Action, ...], *, on: bool) -> None:
        for action in actions:
            if action.verb == "switch" and bool(action.value) == on:
                self.on_switch(action.target, on)

    def offer_repeat(self, expected: str, observed: str) -> None:
        """Raises Repeat if the operator puts a failure down to a slip of their own."""
        if self._terminal and self._terminal.is_attended:
            question = (
                f"That would fail.\n  expected: {expected}\n  observed: {observed}\n"
                "If you did something other than what was asked, repeat it."
            )
            # Skipping now must not hide a failure.
            with contextlib.suppress(Unobserved):
                self._terminal.ask(question, {"": "to record the failure"}, self._idle)

    def _idle(self) -> None:
        self._link.sleep(0.001)

    def _instruct(self, steps: list[str], until: Callable[[], object] | None) -> None:
        if steps and self._terminal:
            self._terminal.instruct(steps, until and self._then_at_rest(until), self._idle)
        steps.clear()

    def _then_at_rest(self, until: Callable[[], object]) -> Callable[[], bool]:
        link = self._link
        held_since: float | None = None

        def is_over() -> bool:
            nonlocal held_since
            now = link.clock.now()
            if not until():
                held_since = None
                return False
            held_since = now if held_since is None else held_since
            latest = next((each.time for each in reversed(link.arrivals) if each.data[0] < 0xF8), held_since)
            return now - latest >= _HAND_AT_REST_SECONDS or now - held_since >= _LONGEST_GESTURE_SECONDS

        return is_over

    def _do(self, action: Action) -> None:
        if self._emulated:
            self._emulated(action)
        elif isinstance(entry := self._entry_for(action), tuple):
            self._run(entry, action)
        elif entry:
            self._link.send(_fill_sysex(entry, action))
            self._link.sleep(_SYSEX_PAUSE_SECONDS)

    def _entry_for(self, action: Action) -> tuple[str, ...] | str | None:
        """The command or SysEx under the most exact key."""
        keys = (_fold(f"{action.verb} {action.target}"), action.verb, "*")
        return next((self._entries[key] for key in keys if key in self._entries), None)

    def _run(self, command: tuple[str, ...], action: Action) -> None:
        values = {"verb": action.verb, "target": action.target} | action.fields
        arguments = [_PLACEHOLDER.sub(lambda found: str(values[found[1]]), part) for part in command]
        try:
            done = subprocess.run(
                as_run_in(self._folder, arguments),
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=self._config.timeout,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise RigError(
                f"The panel command for `{action}` took over {self._config.timeout:g} s. "
                "Raise `timeout` under [panel] if it needs longer."
            ) from None
        except (OSError, ValueError) as error:
            raise RigError(f"The panel command for `{action}` could not be started: {error}") from None
        output = (done.stdout + done.stderr).decode(errors="replace").strip()[-2000:]
        if done.returncode == CANNOT_EXIT_CODE:
            raise Unobserved(f"The rig's panel command cannot `{action}`. {output}".strip())
        if done.returncode:
            raise RigError(f"The panel command for `{action}` exited {done.returncode}: {output}")


def _fold(key: str) -> str:
    return " ".join(key.casefold().split())


def _fill_sysex(text: str, action: Action) -> bytes:
    """`{text}` spells the whole action in ASCII, as `verb,value,velocity,target`."""
    if action.value > 0x7F and "value" in Template.parse(text).fields:
        raise Unobserved(
            f"The rig's panel SysEx cannot `{action}`: {{value}} is one byte. Use {{msb}} and {{lsb}}."
        )
    spelled = f"{action.verb},{action.value},{action.velocity},{action.target}".encode("unicode_escape")
    return Template.parse(text.replace("{text}", f" {spelled.hex(' ')} ")).fill(action.fields)
