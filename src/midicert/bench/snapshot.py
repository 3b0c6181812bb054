"""Everything about a channel that the rig can see, for checks that something is left alone."""

import contextlib
from collections.abc import Collection
from dataclasses import dataclass, field

from midicert.bench.bench import NEEDS_AUDIO
from midicert.bench.gauges.by_ear import UNSTEADY, tolerance_for
from midicert.bench.part import Part
from midicert.observe.operator import LISTEN_SECONDS
from midicert.observe.reading import Order
from midicert.observe.sound import Sound
from midicert.outcomes import Unobserved, expect, require

_NOT_CHANNEL_VALUES = ("note", "scale-tuning", "memory")
# What changing one quality may rightly do to the level, in decibels: pan laws and filters differ.
_LEVEL_SIDE_EFFECTS = {
    "position": 6.5,
    "pitch": 3.0,
    "vibrato": 3.0,
    "reverb": 4.0,
    "width": 4.0,
    "sustain": 0.0,
}
_DISTURBS = {
    "vibrato": ("pitch",),
    "reverb": ("position", "pitch"),
    "width": ("position", "pitch"),
    "timbre": ("position", "pitch"),
    "pitch": ("position",),
}


@dataclass
class Snapshot:
    part: Part
    sound: Sound | None = None
    stored: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, part: Part) -> "Snapshot":
        bench, snapshot = part.bench, cls(part)
        if bench.has_audio:
            snapshot.sound = part.listen()
            return snapshot
        for name in bench.device.readback:
            if name not in _NOT_CHANNEL_VALUES and bench.readback.offers(name):
                snapshot.stored[name] = bench.readback.read(name, part.channel)
        if not snapshot.stored:
            if bench.operator is None:
                raise Unobserved(f"{NEEDS_AUDIO} An operator at a terminal can answer instead.")
            part.send_note_on()
            bench.wait(LISTEN_SECONDS)
            part.cut()
            bench.wait(LISTEN_SECONDS / 2)
        return snapshot

    def expect_like(
        self, before: "Snapshot", what: str, *, but: Collection[str] = (), effect: str | None = None
    ) -> None:
        """Expect no change since `before`, but for the named settings and the `effect` that they have."""
        bench = self.part.bench
        if self.sound and before.sound:
            self._compare_sounds(self.sound, before.sound, what, effect)
        elif self.stored:
            for name, value in self.stored.items():
                expect(
                    name in but or value == before.stored[name],
                    f"{what}: {name} {before.stored[name]}",
                    f"{name} {value}",
                )
        elif bench.operator:
            apart = f"Apart from {effect or ' and '.join(but)}, did" if but else "Did"
            expect(
                bench.operator.confirm(f"{apart} those two notes sound alike?"),
                what,
                "the operator heard a change",
            )

    def require_level_of(self, earlier: "Snapshot") -> None:
        """Two notes with the same settings must be as loud, or neither can be a reference."""
        if self.sound and earlier.sound and self.sound.is_heard:
            drift = (self.sound.read("level") - earlier.sound.read("level")).value
            require(
                abs(drift) < tolerance_for(self.part.bench, "level") / 2,
                f"With the same settings, the level drifted by {drift:+.1f} dB, as it does under a limiter. "
                "Lower the [probe] velocity.",
            )

    def _compare_sounds(self, after: Sound, before: Sound, what: str, effect: str | None) -> None:
        bench = self.part.bench
        expect(after.is_heard or not before.is_heard, what, "silence")
        seen = []
        for quality in ("level", "pitch", "position"):
            tolerance = tolerance_for(bench, quality)
            if quality == effect or quality in _DISTURBS.get(effect or "", ()):
                continue
            if quality == "level" and effect:
                if effect not in _LEVEL_SIDE_EFFECTS:
                    continue
                tolerance += _LEVEL_SIDE_EFFECTS[effect]
            # A mono input still shows the rest.
            with contextlib.suppress(Unobserved):
                change = after.read(quality) - before.read(quality)
                seen.append(f"{quality} {change.value:+.1f} {change.unit}")
                bench.take.saw("audio", f"channel {self.part.channel} changed by: {', '.join(seen)}")
                is_same = change.against(-tolerance, tolerance, UNSTEADY) is Order.SAME
                expect(
                    is_same,
                    f"{what}: {quality} within {tolerance:g} {change.unit}",
                    f"{quality} moved by {change}",
                )
