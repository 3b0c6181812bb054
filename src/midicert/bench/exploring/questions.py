"""Checkpoints by MIDI OUT: read-back, the echo, and whether the instrument still answers."""

from midicert.bench.bench import Bench
from midicert.bench.exploring.model import MAYBE, Model, Note
from midicert.bench.exploring.symptoms import Aspect, Symptom
from midicert.bench.midi_out.echo import differences
from midicert.device.claim import Claim
from midicert.device.encoding import encode
from midicert.midi import messages as midi
from midicert.observe.notes import Struck
from midicert.observe.readback import ATTEMPTS, ReadbackNotes
from midicert.observe.traffic import is_identity_reply

_ECHO_SECONDS = 2.0


class Questions:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._notes = ReadbackNotes(bench.readback, bench.wire)
        # By name and value, what a setting has read back as. That need not be the value itself.
        self._scale: dict[tuple[str, int], int] = {}
        is_asked = bench.wire.is_connected and bench.plan.receives("identity")
        self.has_identity = is_asked and bench.plan.rig.subject != "loopback" and self._is_answered(1)

    def offers(self, name: str) -> bool:
        return self._bench.readback.offers(name) and not self._bench.device.readback[name].unconfirmed

    def _is_answered(self, attempts: int) -> bool:
        return any(
            self._bench.wire.exchange(midi.identity_request(), is_identity_reply) for _ in range(attempts)
        )

    def expect_identity(self) -> None:
        if not self._is_answered(ATTEMPTS):
            observed = f"none in {ATTEMPTS} tries, though it has answered before"
            raise Symptom(Aspect.ANSWERS, "wire", "an Identity Reply", observed)

    def expect_notes(self, notes: list[Note], detail: str) -> list[Aspect]:
        """Returns an aspect for each note that is as it should be."""
        seen = []
        for note in (note for note in notes if note.sounding != MAYBE):
            is_held = bool(note.sounding)
            seen.append(aspect := Aspect.SOUNDS if is_held else Aspect.ENDS)
            struck = Struck(note.channel, note.key)
            if (self._notes.starts(struck) if is_held else self._notes.any_stuck([struck])) != is_held:
                expected = (
                    "sound, as its key or a pedal holds it" if is_held else "end, as no key or pedal holds it"
                )
                observed = f"it read back as {'silent' if is_held else 'sounding'}"
                raise Symptom(
                    aspect,
                    "readback",
                    f"{note} to {expected}",
                    observed,
                    detail,
                    note=(note.channel, note.key),
                )
        return seen

    def expect_settings(self, model: Model, channel: int, like: Symptom | None) -> list[str]:
        """Returns the names of those that were read."""
        part, settings = model.part(channel), model.repertoire.settings
        values = {name: value for name, value in part.values.items() if name not in part.doubted}
        values |= {"program": part.voice.program} if part.voice else {}
        names = [name for name in values if self.offers(name) and (not like or like.detail == name)]
        for name in names:
            wanted, found = self._scale.get((name, values[name]), values[name]), self._read(name, channel)
            # What has once read back rightly is not excused as a scale later.
            is_new = name in settings and (name, values[name]) not in self._scale
            if found == wanted:
                self._scale[name, values[name]] = found
            elif not (is_new and self._is_scale(settings[name], channel, values[name], found)):
                expected = f"{name} on channel {channel} to read back as {wanted}"
                raise Symptom(Aspect.SETTINGS, "readback", expected, str(found), name, channel=channel)
        return names

    def _read(self, name: str, channel: int) -> int:
        self._bench.wait_until_ready()
        return self._bench.readback.read(name, channel)

    def _is_scale(self, claim: Claim, channel: int, value: int, found: int) -> bool:
        """Whether it reads the same when it is set plainly, and otherwise at the far end of its range."""
        readings = []
        for each in (max(claim.limits, key=lambda limit: abs(limit - value)), value):
            self._bench.send(*encode(claim, channel, each))
            readings.append(self._read(claim.name, channel))
        if readings[0] == found or readings[1] != found:
            return False
        self._scale[claim.name, value] = found
        return True

    def expect_echo(self) -> None:
        """Of all that the transcript holds. A merger may move a real-time byte, and add system messages."""
        link = self._bench.link
        # A clock of its own would hide one that is lost.
        clocks = (
            []
            if self._bench.plan.rig.subject != "loopback" and self._bench.device.claimed("tx.clock")
            else [midi.CLOCK]
        )

        def in_order(messages: list[bytes]) -> list[bytes]:
            return [each for each in messages if each[0] < 0xF8] + [
                each for each in messages if each in clocks
            ]

        sent = in_order([line.data for line in link.transcript if line.direction == "sent"])

        def echoed() -> list[bytes]:
            arrivals = (each for each in link.arrivals if each.is_echo or not 0xF0 <= each.data[0] < 0xF8)
            return in_order([each.data for each in arrivals])

        link.wait_for(lambda: len(echoed()) >= len(sent), _ECHO_SECONDS)
        if problems := differences(sent, echoed()):
            expected = f"all {len(sent)} messages back once, unchanged and in order"
            raise Symptom(Aspect.ECHO, "wire", expected, ". ".join(problems))

    def expect_well_formed(self) -> bool:
        """Whether the instrument sent anything of its own."""
        link = self._bench.link
        link.poll()
        if breach := self._bench.traffic.inspect(link.arrivals, Aspect.MIDI_OUT.check_id):
            raise Symptom(Aspect.MIDI_OUT, "wire", breach.expected, breach.observed)
        return any(not each.is_echo for each in link.arrivals)
