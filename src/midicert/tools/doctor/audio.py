"""Whether the audio input can carry a verdict: its noise, level and sides, and the voice that is heard."""

import contextlib
from collections.abc import Iterator

from midicert.bench.bench import Bench
from midicert.bench.state.waits import IN_WORDS
from midicert.midi import messages as midi
from midicert.observe import signal
from midicert.observe.ear import Ear
from midicert.observe.signal import decibels
from midicert.observe.sound import Sound
from midicert.outcomes import Inconclusive
from midicert.tools.doctor.finding import Finding, ok, problem, warning

_PAN = 10
_NOISE_SECONDS = 0.3
_LOUD_NOISE_DBFS = -50
# The quietest values that checks send lie about 25 dB under the reference, and are measured 18 dB clear.
_AMPLE_HEADROOM_DB = 45
_HOT_PEAK_DBFS = -3
_DEAD_SIDE_DB = 30
_PANNED_DB = 6
_LONG_RELEASE_SECONDS = 0.8
_FAST_DECAY_DB = -20


class AudioExamination:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        # Whether a note was heard at all.
        self.sounds = False

    def examine(self) -> Iterator[Finding]:
        bench = self._bench
        bench.warm_up()
        try:
            yield from self._examine_profiled(bench.ear)
        except Inconclusive as trouble:
            yield self._explain(str(trouble))
        finally:
            bench.tidy()

    def _explain(self, trouble: str) -> Finding:
        """The profiler's messages are one sentence of cause, and then the remedy."""
        cause, _, remedy = trouble.partition(". ")
        remedy = remedy or "Turn off reverb and other effects, and choose a plainer voice under [probe]."
        self.sounds = not cause.startswith("No note was heard")
        if (recorder := self._bench.rig.recorder) is not None:
            ear = Ear(recorder, self._bench.link)
            noise = decibels(signal.power(ear.record(ear.now() + ear.frames(1), _NOISE_SECONDS)))
            if noise > _LOUD_NOISE_DBFS:
                return problem(
                    "audio noise",
                    f"With no note playing, the input is at {noise:.0f} dBFS. {cause.rstrip('.')}.",
                    "Use a line input and no microphone, look for hum or a stuck note, and lower the gain.",
                )
        return problem("audio level", f"{cause.rstrip('.')}.", remedy)

    def _examine_profiled(self, ear: Ear) -> Iterator[Finding]:
        found, self.sounds = ear.profile, True
        part = self._bench.part(found.channel)
        yield self._level(part.listen(velocity=127))
        noise, headroom = decibels(found.noise), decibels(found.reference / found.noise)
        text = f"{noise:.0f} dBFS, {headroom:.0f} dB under a note"
        if headroom < _AMPLE_HEADROOM_DB:
            yield warning(
                "audio noise",
                f"The noise is at {text}. Checks of low levels may be inconclusive.",
                f"Raise the instrument's volume, or remove hum, until it is {_AMPLE_HEADROOM_DB} dB under.",
            )
        else:
            yield ok("audio noise", text)
        yield from self._sides(ear, part.listen())
        yield self._voice(ear)
        yield from (ok(name, text) for name, text in found.in_words().items())
        waits = (f"{self._bench.waits[kind] * 1000:.0f} ms after {words}" for kind, words in IN_WORDS.items())
        yield ok("waits", ", ".join(waits))
        yield self._channels()

    def _level(self, loudest: Sound) -> Finding:
        peak = decibels(float(abs(loudest.samples).max()) ** 2)
        remedy = "Lower the input's gain, or the instrument's volume, until a loud note peaks near -12 dBFS."
        if loudest.is_clipped:
            return problem("audio level", "A loud note clips the input.", remedy)
        if peak > _HOT_PEAK_DBFS:
            return warning("audio level", f"A loud note peaks at {peak:.0f} dBFS: chords will clip.", remedy)
        return ok("audio level", f"a loud note peaks at {peak:.0f} dBFS")

    def _sides(self, ear: Ear, centred: Sound) -> Iterator[Finding]:
        has_pan = self._bench.plan.receives("pan")
        if ear.recorder.channels < 2:
            if has_pan:
                yield warning(
                    "channel order",
                    "The input is mono, so pan cannot be checked.",
                    "Connect left and right, and list both in `audio.inputs`.",
                )
            return
        if abs(balance := _balance(centred)) > _DEAD_SIDE_DB:
            side = 0 if balance > 0 else 1
            yield problem(
                "channel order",
                f"The {('left', 'right')[side]} input, {ear.recorder.names[side]!r}, is silent.",
                "Check its cable and gain. For a mono instrument, list one input in `audio.inputs`.",
            )
        elif has_pan:
            yield self._order(ear)
        else:
            yield ok(
                "channel order", "both sides sound; the device file has no pan that could show their order"
            )

    def _order(self, ear: Ear) -> Finding:
        part, balances = self._bench.part(ear.profile.channel), []
        for value in (0, 127):
            part.send(midi.control(part.channel, _PAN, value))
            balances.append(_balance(part.listen()))
        part.send(midi.control(part.channel, _PAN, 64))
        if balances[1] - balances[0] > _PANNED_DB:
            return ok("channel order", "left, then right")
        # Only a person can tell the cables from the instrument, and swapping blindly would hide its fault.
        listen = "Listen at the instrument's own headphone socket."
        if balances[0] - balances[1] > _PANNED_DB:
            return problem(
                "channel order",
                "A note panned left is heard on the right.",
                f"{listen} If it is left there, exchange the two `audio.inputs`; "
                "if not, the rig is right, and the run will fail the instrument.",
            )
        return warning(
            "channel order",
            "Pan does not move the sound, so the run will fail it.",
            f"{listen} If it moves there, something on the way mixes left and right to mono.",
        )

    def _voice(self, ear: Ear) -> Finding:
        found = ear.profile
        remedy = "Turn off reverb, and name a steady voice, such as an organ, as `program` under [probe]."
        if (decay := -found.portrait.decay) < _FAST_DECAY_DB:
            text = f"A held note fades {-decay:.0f} dB in a second. Pedal checks may be inconclusive."
            return warning("probe voice", text, remedy)
        if (release := found.portrait.release_seconds) is None or release > _LONG_RELEASE_SECONDS:
            text = f"A released note rings for {release or 3:.1f} s or more, which slows and blurs checks."
            return warning("probe voice", text, remedy)
        text = f"starts within {found.latency * 1000:.0f} ms, holds, and ends within {release:.2f} s"
        return ok("probe voice", text)

    def _channels(self) -> Finding:
        bench, heard = self._bench, []
        for channel in bench.plan.channels:
            with contextlib.suppress(Inconclusive):
                heard += [channel] * bench.part(channel).listen().is_heard
        if silent := [channel for channel in bench.plan.channels if channel not in heard]:
            # Drums and memories keep their channels.
            kept = [each for each in bench.plan.all_channels if each not in silent]
            return warning(
                "MIDI channels",
                f"No note sounds on channel {', '.join(map(str, silent))}, and the run will fail that.",
                f"If the instrument is set to receive fewer, write `channels = {kept}` under [midi].",
            )
        if len(heard) > 1 and bench.plan.has_own_parts and self._is_omni(*heard[:2]):
            return warning(
                "MIDI channels",
                "A Note Off on another channel ends a note, as in Omni On, and the run will fail that.",
                "Set the instrument to Omni Off. If all channels play one part, "
                "write `shared_part = true` in the device file.",
            )
        which = "the one channel" if len(heard) == 1 else f"each of the {len(heard)} pitched channels"
        return ok("MIDI channels", f"a note sounds on {which} in use")

    def _is_omni(self, channel: int, other: int) -> bool:
        with contextlib.suppress(Inconclusive):
            note = self._bench.part(channel).play()
            self._bench.send(midi.note_off(other, note.key))
            return not note.is_sounding()
        return False


def _balance(sound: Sound) -> float:
    """How much louder the right is than the left, in decibels."""
    left, right = signal.side_powers(sound.samples)
    return decibels(right) - decibels(left)
