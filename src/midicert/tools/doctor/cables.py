"""Whether each MIDI cable goes where the rig file says."""

import contextlib
from collections.abc import Iterator

from midicert.bench.bench import Bench
from midicert.bench.midi_out.transmitter import key_stroke, provoke
from midicert.device.schema import Device
from midicert.errors import RigError
from midicert.midi import messages as midi
from midicert.midi.describe import short_hex
from midicert.outcomes import Repeat, Unobserved
from midicert.record.model import Identity
from midicert.run.instrument.identity import require_model
from midicert.tools.doctor.finding import Finding, ok, problem, warning
from midicert.tools.doctor.greeting import Greeting, in_words

_SWAP = "Exchange the two MIDI plugs: the interface's OUT goes to the instrument's IN, and its IN to OUT."


def examine_return_path(bench: Bench, greeting: Greeting) -> Iterator[Finding]:
    """What the greeting alone shows. After a problem here, nothing more should be sent."""
    if greeting.echoes > 1:
        yield problem(
            "feedback",
            f"One message came back {greeting.echoes} times: MIDI goes round in a loop, or by two ways.",
            "Turn off soft thru in the instrument, and any MIDI thru or routing on this computer.",
        )
    if greeting.garbled:
        is_serial = bench.plan.rig.midi.transport == "serial"
        yield problem(
            "garbled input",
            f"Bytes arrived that form no MIDI message: {short_hex(greeting.garbled)}.",
            "Check `baud` in the rig file, and the wiring. " * is_serial
            + "Try another cable and interface. If it stays, the instrument sends them.",
        )


def make_it_speak(bench: Bench, greeting: Greeting) -> list[bytes]:
    """Try every way to get a message of the instrument's own. Returns what a key sent, if one was played."""
    wire = bench.wire
    wire.has_spoken |= bool(greeting.own)
    bench.link.forget_sent()
    provoke(bench)
    mark, stroke = wire.mark(), key_stroke(words="Play any key, so that MIDI OUT can be seen to work.")
    has_keys = "note-on" in bench.device.tx
    if (has_keys or not wire.has_spoken) and all(map(bench.panel.can, stroke)):
        with contextlib.suppress(Unobserved, Repeat):
            bench.panel.perform(*stroke, until=lambda: any(map(midi.is_note_end, wire.messages(mark))))
            return wire.collect(mark, bool)
    return []


def examine_echo(bench: Bench, greeting: Greeting) -> Iterator[Finding]:
    rig, is_loopback = bench.plan.rig, bench.plan.rig.subject == "loopback"
    if rig.has_echo and not greeting.echoes:
        yield problem(
            "echo",
            "What is sent does not come back, though the rig file says that it does.",
            "Run one cable from the interface's OUT to its IN, and check both port names."
            if is_loopback
            else "Turn on the instrument's soft thru or use its THRU socket; or write `echo = false`.",
        )
    elif greeting.echoes and not rig.has_echo and bench.wire.has_spoken:
        yield problem(
            "echo",
            "What is sent comes back, beside the instrument's own messages.",
            "Turn off the instrument's soft thru, or write `echo = true` under [midi].",
        )
    elif greeting.echoes and not rig.has_echo:
        yield problem(
            "looped cable",
            "What is sent comes back, and nothing else does: a loop cable, a THRU socket or a through port.",
            "Connect the instrument's MIDI OUT. If the echo is meant, write `echo = true` under [midi].",
        )
    elif greeting.echoes:
        yield ok("echo", "what is sent comes back once")


def examine_identity(device: Device, identities: list[Identity]) -> Iterator[Finding]:
    if len(identities) > 1:
        yield problem(
            "identity",
            f"{len(identities)} instruments answered: {'; '.join(map(in_words, identities))}.",
            "Leave only the instrument under test on these ports.",
        )
    elif identities:
        try:
            require_model(identities[0], device)
        except RigError as error:
            cause, _, remedy = str(error).rpartition(". ")
            yield problem("identity", f"{cause}.", remedy)
        else:
            yield ok("identity", in_words(identities[0]))


def examine_directions(
    bench: Bench, greeting: Greeting, played: list[bytes], *, sounds: bool | None
) -> Iterator[Finding]:
    """`sounds` is whether a note was heard, or None if nothing could listen."""
    device = bench.device
    is_answered = bool(greeting.identities) or _answers_a_readback(bench)
    is_receiving = is_answered or bool(sounds)
    if not bench.wire.is_connected:
        if device.tx or device.readback:
            yield warning(
                "MIDI OUT",
                "The rig has no way back from the instrument, so nothing that it sends can be checked.",
                "Connect its MIDI OUT, and name the port in `from_instrument`.",
            )
    elif bench.wire.has_spoken:
        yield ok("MIDI OUT", "the instrument's own messages arrive")
    elif is_receiving or greeting.echoes:
        yield (problem if _must_speak(bench) else warning)(
            "MIDI OUT",
            "Nothing of the instrument's own has arrived.",
            "Check the cable from its OUT (not THRU), and `from_instrument`. "
            "Play a key while `midicert monitor` runs: some instruments send nothing unasked.",
        )
    else:
        yield (problem if _must_speak(bench) or sounds is False else warning)(
            "swapped cables",
            "Neither direction shows any life: the plugs may be swapped, or the instrument off.",
            f"{_SWAP} Then play a key while `midicert monitor` runs.",
        )
        return
    if is_receiving:
        yield ok("MIDI IN", "the instrument answers" if is_answered else "the instrument plays what is sent")
    else:
        yield (problem if sounds is False or _must_answer(bench) else warning)(
            "MIDI IN",
            "Nothing shows that the instrument receives what is sent.",
            "Check the cable to its IN, `to_instrument`, and that its MIDI reception is on."
            + " With a working [audio] input, a note would show it." * (sounds is None),
        )
    channels = {midi.channel_of(message) for message in played if midi.is_note_start(message)}
    if channels and (home := bench.plan.rig.panel.channel) not in channels:
        channel = min(filter(None, channels))
        yield problem(
            "transmit channel",
            f"A key was sent on channel {channel}, and the rig file expects {home}.",
            f"Set the instrument to transmit on {home}, or write `channel = {channel}` under [panel].",
        )


def _answers_a_readback(bench: Bench) -> bool:
    """A declared exchange may change something in the instrument, so none is tried."""
    readback = next(iter(bench.device.readback.values()), None)
    if readback is None or not bench.wire.is_connected:
        return False
    return bench.wire.exchange(*readback.trial(bench.plan.channel)) is not None


def _must_answer(bench: Bench) -> bool:
    identity = bench.device.rx.get("identity")
    is_documented = (identity is not None and not identity.optional) or any(
        not readback.unconfirmed for readback in bench.device.readback.values()
    )
    return is_documented and bench.wire.is_connected


def _must_speak(bench: Bench) -> bool:
    sensing = bench.device.tx.get("active-sensing")
    return _must_answer(bench) or (sensing is not None and not sensing.optional)
