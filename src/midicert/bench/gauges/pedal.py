"""The gauge of a pedal: whether a released note goes on."""

from collections.abc import Callable

from midicert.bench.channel import Note
from midicert.bench.gauges.base import Gauge, Sample
from midicert.observe.reading import Reading
from midicert.outcomes import expect, require


class PedalGauge(Gauge):
    """Sostenuto needs the note first, and so may a pedal of the maker's own; hold does not."""

    _note: Note | None = None

    def prime(self) -> None:
        if self.name != "hold" and self._note is None:
            self._note = self.part.play()

    def read(self) -> Sample:
        note, self._note = self._note or self.part.play(), None
        note.release()
        is_held = note.is_sounding()
        self.part.cut()
        return Sample(
            "a released note goes on" if is_held else "a released note ends", Reading.around(is_held, 0, "")
        )

    def expect_reset(self, by: Callable[[], object], what: str, to: int | None = None) -> None:
        """A reset may end the very note that would show sostenuto.

        But only a pedal that is up can be pressed.
        """
        if self.name != "sostenuto":
            return super().expect_reset(by, what, to)

        def catches_after(between: Callable[[], object]) -> bool:
            self.part.sostenuto(down=True)
            between()
            return self.is_same(self.at(self.contrast), held)

        _, held = self.poles()
        is_caught = catches_after(by)
        require(
            not is_caught or not catches_after(lambda: None),
            "Sostenuto catches new notes even while it is down, so its being lifted cannot be shown.",
        )
        expect(is_caught, what, "it stayed down: pressing it then caught no note")
