"""Asking a person whatever the flags left open."""

from collections.abc import Callable, Sequence
from difflib import SequenceMatcher
from typing import TypeVar

from midicert.console import printable, say
from midicert.device.loader import load_device
from midicert.errors import UsageError
from midicert.rig.names import lasting_name
from midicert.tools.init.answers import Answers
from midicert.tools.init.discovery import Found

Answer = TypeVar("Answer")
NO_PORTS = (
    "No MIDI port was found. Connect the instrument and switch it on; `midicert ports` says what each "
    "MIDI system reports. To write the files without it, add --offline and --to NAME."
)
_STANDARDS = {
    "midi1": "MIDI 1.0 alone: choose this if in doubt",
    "gm1": "General MIDI 1: the manual shows the GM logo",
    "gm2": "General MIDI 2",
}


def ask(question: str, default: str, understand: Callable[[str], Answer]) -> Answer:
    """Ask until `understand` raises no UsageError."""
    while True:
        try:
            typed = input(printable(f"{question} [{default}]: " if default else f"{question}: "))
        except (EOFError, KeyboardInterrupt):
            say()
            raise UsageError("Stopped. Nothing was written.") from None
        try:
            return understand(typed.strip() or default)
        except UsageError as error:
            say(str(error), "yellow")


def confirm(question: str) -> bool:
    return ask(f"{question} (y/n)", "n", lambda typed: typed.casefold() in ("y", "yes"))


def _choose(
    question: str, labels: Sequence[str], default: Sequence[int], *, none: str = "", most: int = 1
) -> list[int]:
    """The indexes chosen. `none` describes the choice 0, where there is one."""
    say(f"\n{question}", "bold")
    for number, label in [*enumerate(labels, 1), *([(0, none)] if none else [])]:
        say(f"  {number:>2}  {label}")

    def understand(typed: str) -> list[int]:
        words = typed.replace(",", " ").split()
        if words == ["0"] and none:
            return []
        numbers = [str(number) for number in range(1, len(labels) + 1)]
        if not 1 <= len(words) <= most or not set(words) <= set(numbers) or len(set(words)) < len(words):
            raise UsageError(f"Type {'a number' if most == 1 else 'one or two numbers'} from the list.")
        return [int(word) - 1 for word in words]

    shown = " ".join(str(index + 1) for index in default) or ("0" if none else "")
    return ask("Number" if most == 1 else "Numbers", shown, understand)


def _alike(name: str, names: Sequence[str]) -> list[int]:
    """The ports that seem to belong to the same device as `name`."""
    client = name.partition(":")[0].casefold()
    shared = [SequenceMatcher(None, client, each.casefold()).find_longest_match().size for each in names]
    least = max(*shared, len(client) // 2, 4)
    return [index for index, length in enumerate(shared) if length >= least]


def ask_destination(answers: Answers, found: Found) -> None:
    choices = [
        ("rtmidi", api, name)
        for api, names in found.destinations.items()
        for name in names
        if answers.api in (None, api)
    ]
    if not (answers.api or answers.from_instrument):
        choices += [(kind, kind, name) for kind, names in found.stream_ports.items() for name in names]
    if not choices:
        raise UsageError(NO_PORTS)
    likely = [
        index
        for index, (transport, _, name) in enumerate(choices)
        if transport == "rtmidi" and "through" not in name.casefold()
    ]
    labels = [f"{name}  ({system})" for _, system, name in choices]
    [index] = _choose(
        "Which port goes to the instrument's MIDI IN?", labels, likely if len(likely) == 1 else []
    )
    answers.transport, system, name = choices[index]
    if answers.transport == "rtmidi":
        answers.api, answers.to_instrument = system, name
    else:
        answers.port = lasting_name(name, system, found.stream_ports[system])


def ask_source(answers: Answers, found: Found) -> None:
    api = answers.api or ""
    if names := found.sources.get(api):
        default = _alike(answers.to_instrument or "", names)[:1]
        chosen = _choose("Which port brings its MIDI OUT back?", names, default, none="not connected")
        answers.from_instrument = lasting_name(names[chosen[0]], api, names) if chosen else ""


def ask_audio(answers: Answers, found: Found) -> None:
    choices = [
        (backend, name)
        for backend, names in found.audio.items()
        for name in names
        if answers.audio_backend in (None, backend)
    ]
    if not choices:
        say("\nNo audio input was found. Without one, most of what an instrument receives is unobserved.")
        return
    labels = [f"{name}  ({backend})" for backend, name in choices]
    default = _alike(answers.to_instrument or "", [name for _, name in choices])[:2]
    while True:
        question = "Which inputs carry its sound? Left, then right; or one, for mono."
        chosen = [choices[index] for index in _choose(question, labels, default, none="none", most=2)]
        if len({backend for backend, _ in chosen}) < 2:
            break
        say("Choose both from one audio system.", "yellow")
    answers.audio_inputs = [lasting_name(name, backend, found.audio[backend]) for backend, name in chosen]
    answers.audio_backend = chosen[0][0] if chosen else None


def ask_extends() -> str:
    labels = [*(f"{name}  {meaning}" for name, meaning in _STANDARDS.items()), "another device file"]
    [index] = _choose("What does its manual promise?", labels, [0])
    if index < len(_STANDARDS):
        return list(_STANDARDS)[index]

    def understand(typed: str) -> str:
        load_device(typed)
        return typed

    return ask("Its shipped name or path", "", understand)
