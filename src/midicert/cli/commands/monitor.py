import contextlib
import math
import signal
import threading
import time
from enum import StrEnum
from typing import Annotated

import typer

from midicert.console import say
from midicert.errors import UsageError

_POLL_SECONDS = 0.01


class Hideable(StrEnum):
    SENSING = "sensing"
    CLOCK = "clock"


def monitor(
    rig: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="Listen on this rig's MIDI input.")
    ] = None,
    source: Annotated[
        str | None, typer.Option("--from", metavar="PORT", help="Listen on this port, with no rig file.")
    ] = None,
    api: Annotated[
        str | None, typer.Option(help="The MIDI system of --from: alsa, jack, coremidi or winmm.")
    ] = None,
    device: Annotated[str, typer.Option(help="The instrument that the emulator rig plays.")] = "midi1",
    send: Annotated[
        list[str] | None, typer.Option(metavar="BYTES", help='Send this first, such as "F0 7E 7F 06 01 F7".')
    ] = None,
    hide: Annotated[
        list[Hideable] | None, typer.Option(case_sensitive=False, help="Leave these messages out.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(min=0, help="Stop after this long. Default: at Ctrl-C.")
    ] = None,
) -> None:
    """Show what an instrument sends, decoded and timestamped."""
    from midicert.bench.midi_out import dialogue
    from midicert.cli.monitor import HEADING, Monitor
    from midicert.device.loader import load_device
    from midicert.emulator.in_process import emulation
    from midicert.rig.clock import RealClock
    from midicert.rig.config import load_rig
    from midicert.rig.link import Link
    from midicert.rig.rig import Rig
    from midicert.rig.transports.rtmidi_ports import RtMidiTransport
    from midicert.tools.custody import holding

    if (rig is None) == (source is None):
        raise UsageError("Give either --rig or --from. `midicert ports` lists the ports.")
    if rig is None and send:
        raise UsageError("--send needs --rig, which names the port to send on.")
    if rig is not None and api:
        raise UsageError("--api goes with --from. A rig file has its own `api`.")
    try:
        messages = [dialogue.message(text) for text in send or ()]
    except ValueError as error:
        raise UsageError(f"--send: {error}.") from None
    with contextlib.ExitStack() as stack:
        if rig is None:
            ports = stack.enter_context(contextlib.closing(RtMidiTransport(api)))
            try:
                ports.connect(None, source)
            except UsageError as error:
                raise UsageError(str(error).replace("midi.from_instrument:", "--from:")) from None
            link = Link(ports, RealClock())
        else:
            config = load_rig(rig).model_copy(update={"audio": None})
            if not config.can_receive:
                raise UsageError(f"{config.path}: midi: has no `from_instrument` to listen on. Add it.")
            if messages:
                stack.enter_context(holding(config))
            opened = Rig(config, emulation(load_device(device), config))
            link = stack.enter_context(contextlib.closing(opened)).link
        stop = threading.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.signal(number, lambda *_: stop.set()))
        clock, began = link.clock, link.clock.now()
        view = Monitor(began, hide or ())
        say(f"Listening on {link.transport.names[-1]}. Ctrl-C stops it.", stderr=True)
        say(HEADING, "bold")
        for message in messages:
            say(view.sent(link.send(message).start, message))
        end = began + (math.inf if seconds is None else seconds)
        try:
            while not stop.is_set() and clock.now() < end:
                clock.sleep(_POLL_SECONDS)
                if not clock.is_real:
                    time.sleep(_POLL_SECONDS)
                chunks = link.transport.read()
                if lines := [line for chunk in chunks for line in view.received(chunk.time, chunk.data)]:
                    say("\n".join(lines))
        finally:
            say("\n".join(view.finish(clock.now())))
