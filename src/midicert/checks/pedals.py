"""For checks of the pedals that hold notes."""

from collections.abc import Sequence

from midicert.bench.part import Part
from midicert.outcomes import expect


def expect_own_pedal(part: Part, name: str, others: Sequence[int]) -> None:
    """The pedal holds this channel's note until it lifts, whatever it does on the `others`."""

    def set_elsewhere(value: int) -> None:
        for channel in others:
            Part(part.bench, channel).set(name, value)

    up, *_, down = part.gauge(name).steps
    part.set(name, up)
    note = part.play()
    set_elsewhere(down)
    note.release()
    expect(
        note.has_ended(),
        f"channel {part.channel}, as a part of its own, unmoved by {name} on the others",
        "a released note goes on",
    )
    part.cut()
    # Sostenuto needs the note first, and so may a pedal of the maker's own.
    if name == "hold":
        part.set(name, down)
    note = part.play()
    if name != "hold":
        part.set(name, down)
    note.release()
    set_elsewhere(up)
    expect(
        note.is_sounding(),
        f"{name} to act on channel {part.channel}{', and to outlast its lift on the others' * bool(others)}",
        "a released note ends",
    )
    part.set(name, up)
    expect(note.has_ended(), f"the note to end when {name} lifts on channel {part.channel}", "it goes on")
