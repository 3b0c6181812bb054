"""`midicert init`, from the questions to the two files."""

import contextlib
import os
import re
import shlex
import tomllib
from functools import partial
from pathlib import Path

from midicert.console import say
from midicert.device.loader import find_device, load_device, shipped_devices
from midicert.emulator.roll_call import RollCall
from midicert.errors import UsageError
from midicert.files.toml import validate
from midicert.rig.clock import RealClock
from midicert.rig.config import RigConfig
from midicert.rig.link import Link
from midicert.rig.names import without_numbers
from midicert.rig.rig import open_transport
from midicert.tools.custody import holding
from midicert.tools.doctor.greeting import Greeting, greet, in_words
from midicert.tools.init import flags, interview
from midicert.tools.init.answers import Answers
from midicert.tools.init.discovery import Found, discover
from midicert.tools.init.drafts import device_text, rig_text

_DEFAULT_NAME = "My instrument"
_LONGEST_NAME = 60
_ROLL_CALL_SECONDS = 0.3


def initialise(
    answers: Answers,
    rig_path: Path,
    device_path: Path | None,
    *,
    is_interactive: bool,
    is_offline: bool,
    force: bool,
) -> None:
    make_room = partial(_make_room, is_interactive=is_interactive, force=force)
    flags.refuse_contradictions(answers)
    if answers.extends is not None:
        load_device(answers.extends)
    make_room(rig_path)
    if is_offline:
        _require_named_ports(answers)
    else:
        _settle_ports(answers, discover(), is_interactive=is_interactive)
    title = answers.name or (answers.to_instrument or "").partition(":")[0].strip() or _DEFAULT_NAME
    if is_interactive and not answers.name:
        title = interview.ask("\nWhat is the instrument called?", title, str)
    if is_interactive and not answers.extends:
        answers.extends = interview.ask_extends()
    name = re.sub(r"[\W_]+", "-", title.casefold())[:_LONGEST_NAME].strip("-") or "instrument"
    device_path = device_path or rig_path.with_name(f"{name}.toml")
    if device_path.resolve() == rig_path.resolve():
        raise UsageError(f"The rig file and the device file would both be {rig_path}. Give --device-file.")
    make_room(device_path)
    config = validate(RigConfig, tomllib.loads(rig_text(answers)), rig_path)
    greeting = _greet(config, answers) if config.can_receive and not is_offline else None
    if greeting and answers.echo is None:
        # An echo with no sign of the instrument may be a wrong cable, which `echo = true` would hide.
        answers.echo = greeting.echoes == 1 and bool(greeting.own)
    if not config.can_receive and answers.from_instrument is None:
        say("With no --from, nothing that the instrument sends will be checked.", "yellow")
    if not answers.audio_inputs and not is_interactive:
        say("With no --audio, most of what the instrument receives will be unobserved.", "yellow")
    extends = _as_seen_from(device_path, answers.extends or "midi1")
    _write({rig_path: rig_text(answers), device_path: device_text(name, title, extends, greeting)})
    device, rig = (shlex.quote(_as_argument(path)) for path in (device_path, rig_path))
    say(f"\nWrote {rig_path} and {device_path}. Next:", "green")
    say(f"  midicert doctor {device} --rig {rig} --level quick")
    say(f"  midicert run {device} --rig {rig} --level quick")
    say(f"Then add what the manual promises to {device_path}.")


def _make_room(path: Path, *, is_interactive: bool, force: bool) -> None:
    if path.is_dir():
        raise UsageError(f"{path} is a folder. Name a file.")
    if os.path.lexists(path) and not force and not (is_interactive and interview.confirm(f"Replace {path}?")):
        raise UsageError(
            f"{path} exists, and nothing was written. "
            "Add --force to replace it, or name another with --rig-file or --device-file."
        )


def _require_named_ports(answers: Answers) -> None:
    if not (answers.to_instrument or answers.port):
        raise UsageError("--offline finds no ports. Name one with --to, --serial or --rawmidi.")
    if answers.audio_inputs and not answers.audio_backend:
        raise UsageError("--offline cannot tell whose input --audio names. Add --audio-backend.")


def _settle_ports(answers: Answers, found: Found, *, is_interactive: bool) -> None:
    if not (answers.to_instrument or answers.port):
        if not is_interactive:
            # Never guessed: a run plays notes, and the only port may lead to something else.
            names = [repr(name) for each in found.destinations.values() for name in each]
            raise UsageError(
                f"Name the instrument's port with --to, --serial or --rawmidi. Found: {', '.join(names)}."
                if names
                else interview.NO_PORTS
            )
        interview.ask_destination(answers, found)
    flags.settle_system_ports(answers, found)
    flags.settle_audio(answers, found)
    if is_interactive and answers.to_instrument and answers.from_instrument is None:
        interview.ask_source(answers, found)
    if is_interactive and answers.audio_inputs is None:
        interview.ask_audio(answers, found)
    name = answers.to_instrument or ""
    if name in found.destinations.get(answers.api or "", ()) and name != without_numbers(name, answers.api):
        say(f"Only its numbers tell {name!r} from another port, and they change on plugging.", "yellow")


def _greet(config: RigConfig, answers: Answers) -> Greeting:
    say("\nAsking the instrument who it is")
    with holding(config), contextlib.closing(open_transport(config.midi)) as transport:
        transport.wait_until_ready()
        link = Link(transport, RealClock())
        greeting = greet(link, (config.midi.channels or (1,))[0])
        answers.is_emulator = RollCall(link).is_answered(_ROLL_CALL_SECONDS)
    if answers.is_emulator:
        say("  It is midicert's own emulator, so no run on this rig will certify.")
    for identity in greeting.identities:
        say(f"  It answers: {in_words(identity)}.")
    if not greeting.identities:
        say("  No answer. Many instruments give none; `midicert doctor` tests the cables.")
    if greeting.has_active_sensing:
        say("  It sends Active Sensing.")
    if greeting.echoes:
        say("  What is sent comes back" + ("." if greeting.own else ", and nothing else does: is it a loop?"))
    return greeting


def _as_seen_from(device_path: Path, extends: str) -> str:
    """`extends` is relative to the device file, and the flag to the current folder."""
    base = find_device(extends)
    if base.stem in shipped_devices() and base == find_device(base.stem):
        return base.stem
    if base.resolve() == device_path.resolve():
        raise UsageError(f"{device_path} cannot extend itself. Name another with --device-file.")
    return Path(os.path.relpath(base.resolve(), device_path.resolve().parent)).as_posix()


def _as_argument(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)


def _write(texts: dict[Path, str]) -> None:
    """Both or neither: each is written beside its place before either moves in."""
    drafts = {path: path.with_name(f"{path.name}.{os.getpid()}.partial") for path in texts}
    try:
        for path, text in texts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path].write_text(text, encoding="utf-8", errors="replace")
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()
        raise UsageError(f"{path} cannot be written: {error.strerror}. Choose another place.") from None
