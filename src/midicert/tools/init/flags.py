"""Settling the ports that flags name against those that there are."""

from midicert.errors import UsageError
from midicert.rig.names import lasting_name, match_name, matches
from midicert.tools.init.answers import Answers
from midicert.tools.init.discovery import Found


def refuse_contradictions(answers: Answers) -> None:
    has_system_port = answers.to_instrument or answers.from_instrument or answers.api
    if answers.port and has_system_port:
        raise UsageError("--serial and --rawmidi carry both directions. Leave out --to, --from and --api.")
    if answers.baud is not None and answers.transport != "serial":
        raise UsageError("--baud goes with --serial.")
    if len(answers.audio_inputs or ()) > 2:
        raise UsageError("--audio: give one input, or two: left, then right.")


def settle_system_ports(answers: Answers, found: Found) -> None:
    """Find the MIDI system of --to, and the whole names of --to and --from."""
    if answers.to_instrument is None:
        return
    systems = [answers.api] if answers.api else list(found.destinations)
    api = _system_with(answers.to_instrument, found.destinations, systems, "--to", "--api", "MIDI output")
    answers.transport, answers.api = "rtmidi", api
    answers.to_instrument = _whole(answers.to_instrument, api, found.destinations[api], "--to", "MIDI output")
    if source := answers.from_instrument:
        answers.from_instrument = _whole(source, api, found.sources[api], "--from", "MIDI input")


def settle_audio(answers: Answers, found: Found) -> None:
    """One name that fits exactly two inputs, as a JACK client's does, or one card, gives a pair."""
    if not answers.audio_inputs:
        return
    backends = [answers.audio_backend] if answers.audio_backend else list(found.audio)
    first = answers.audio_inputs[0]
    backend = _system_with(first, found.audio, backends, "--audio", "--audio-backend", "audio input")
    names, answers.audio_backend = found.audio[backend], backend
    fitting = [names[index] for index in matches(first, names, backend)]
    if backend == "portaudio" and len({name.rpartition(":")[0] for name in fitting}) == 1:
        fitting = fitting[:2]
    is_pair = len(answers.audio_inputs) == 1 and len(fitting) == 2 and first not in names
    answers.audio_inputs = [
        _whole(each, backend, names, "--audio", "audio input")
        for each in (fitting if is_pair else answers.audio_inputs)
    ]


def _whole(wanted: str, system: str, names: list[str], flag: str, what: str) -> str:
    return lasting_name(names[match_name(wanted, names, flag, what, system)], system, names)


def _system_with(
    wanted: str, ports: dict[str, list[str]], systems: list[str], flag: str, system_flag: str, what: str
) -> str:
    having = [system for system in systems if matches(wanted, ports.get(system, ()), system)]
    if len(having) > 1:
        raise UsageError(
            f"{flag}: {wanted!r} is on {' and on '.join(having)}. Choose one with {system_flag}."
        )
    if not having:
        known = ", ".join(repr(name) for system in systems for name in ports.get(system, ())) or "none"
        raise UsageError(
            f"{flag}: no {what} matches {wanted!r}. Found: {known}. "
            "Connect it, or add --offline to write the files without it."
        )
    return having[0]
