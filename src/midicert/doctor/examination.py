"""The examination of an open bench, in an order that lets each step rest on the last."""

from collections.abc import Generator, Iterator

from midicert.bench.bench import Bench
from midicert.doctor import cables
from midicert.doctor.audio import AudioExamination
from midicert.doctor.finding import Finding, problem
from midicert.doctor.greeting import Greeting, greet
from midicert.doctor.host import examine_host
from midicert.doctor.loop import Loop
from midicert.doctor.rehearsal import Pace, time_a_note
from midicert.errors import RigError


class Examination:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        # How fast this bench goes, as far as the examination has shown.
        self.pace = Pace(round_trip=2 * bench.link.transport.jitter)

    def findings(self) -> Generator[Finding, None, None]:
        try:
            try:
                yield from self._examine()
                self._bench.rig.check()
            finally:
                self._bench.leave()
        except RigError as error:
            yield problem("rig", str(error), "Check the cables and the ports, and run the doctor again.")

    def _examine(self) -> Iterator[Finding]:
        bench = self._bench
        has_instrument = bench.plan.rig.subject != "loopback"
        yield from examine_host(bench.rig)
        greeting, played = Greeting(own=[], garbled=b"", echoes=0), []
        if bench.wire.is_connected:
            greeting = greet(bench.link, bench.plan.channel)
            if problems := list(cables.examine_return_path(bench, greeting)):
                yield from problems
                return
            played = cables.make_it_speak(bench, greeting) if has_instrument else []
        yield from cables.examine_echo(bench, greeting)
        sounds = None
        if bench.has_audio and has_instrument:
            audio = AudioExamination(bench)
            yield from audio.examine()
            sounds, self.pace.note = audio.sounds, time_a_note(bench)
        if has_instrument:
            yield from cables.examine_directions(bench, greeting, played, sounds=sounds)
        if greeting.echoes and bench.plan.rig.has_echo:
            loop = Loop(bench)
            yield from loop.examine()
            self.pace.round_trip = loop.round_trip or self.pace.round_trip
