"""Received: the hold and sostenuto pedals."""

from itertools import cycle, islice

from midicert.checks import (
    Bench,
    Claim,
    OutOfScope,
    Part,
    Plan,
    claim,
    midi,
    require,
)
from midicert.checks.notes import (
    second_stroke_gain,
)


@claim("rx.hold")
def test_until_lifted(part: Part) -> None:
    """A note that is released under the pedal goes on until the pedal lifts, whichever came first."""
    note = part.play()
    part.hold(down=True)
    note.release()
    assert note.is_sounding()
    part.hold(down=False)
    assert note.has_ended()


@claim("rx.hold", "rx.sostenuto")
def test_key_still_down(part: Part, documented: Claim) -> None:
    """Lifting the pedal ends released notes, and leaves a key that is still down."""
    part.gauge(documented.name).poles()
    kept = part.play()
    released = part.play_beside(kept)
    part.set(documented.name, 127)
    released.release()
    part.set(documented.name, 0)
    assert released.has_ended()
    assert kept.is_sounding()


@claim("rx.hold")
def test_struck_again(part: Part) -> None:
    """A key that is struck again under the pedal, and kept down, outlasts the pedal."""
    part.gauge("hold").poles()
    note = part.play()
    part.hold(down=True)
    note.release()
    part.send_note_on()
    part.hold(down=False)
    assert note.is_sounding()
    note.release()
    assert note.has_ended()


@claim("rx.hold", each=lambda plan, _: [{}] * plan.has_audio)
def test_second_attack(part: Part) -> None:
    """A held key can be struck again."""
    part.gauge("hold").poles()
    assert second_stroke_gain(part) > 3


@claim("rx.hold", "rx.sostenuto")
def test_repeated_values(part: Part, documented: Claim) -> None:
    """A pedal that sends several values on its way down holds the note, and lets it go when lifted."""
    note = part.play()
    part.set(documented.name, 112)
    note.release()
    part.set(documented.name, 127)
    assert note.is_sounding()
    part.set(documented.name, 0)
    assert note.has_ended()


@claim("rx.sostenuto", each=lambda *_: [{"pedal": "sent-once"}, {"pedal": "sent-again"}])
def test_later_notes(part: Part, pedal: str) -> None:
    """Sostenuto holds the notes that were down when it was pressed, and no later ones."""
    earlier = part.play()
    part.sostenuto(down=True)
    later = part.play_beside(earlier)
    if pedal == "sent-again":
        part.sostenuto(down=True)
    earlier.release()
    later.release()
    assert later.has_ended()
    assert earlier.is_sounding()
    part.sostenuto(down=False)
    assert earlier.has_ended()


@claim("rx.sostenuto", needs=["hold"], each=lambda *_: [{"first": "hold"}, {"first": "sostenuto"}])
def test_with_hold(part: Part, first: str) -> None:
    """A note under both pedals goes on until both have lifted."""
    # The other pedal alone would pass the rest.
    part.gauge(first).poles()
    note = part.play()
    part.sostenuto(down=True)
    part.hold(down=True)
    note.release()
    part.set(first, 0)
    assert note.is_sounding()
    part.hold(down=False)
    part.sostenuto(down=False)
    assert note.has_ended()


def tap_other_keys(bench: Bench, part: Part, keys: tuple[int, int], count: int) -> None:
    """As softly as can be, and never the probe key."""
    others = [key for key in range(keys[0], keys[1] + 1) if key != part.key]
    require(others, "[probe] `keys` has no key but the probe's, so no voice can be reused. Widen it.")
    for key in islice(cycle(others), count):
        part.send(midi.note_on(part.channel, key, 1), midi.note_off(part.channel, key))
    bench.wait(0.1)


@claim("rx.hold", needs=["polyphony"])
def test_reused_voices(bench: Bench, part: Part, plan: Plan) -> None:
    """After more held notes than there are voices, lifting the pedal leaves a key that is down."""
    part.gauge("hold").poles()
    is_organ = plan.has_audio and not plan.device.rx["note-on"].velocity
    if is_organ and part.listen(velocity=1).power > part.listen().power / 10:
        raise OutOfScope("The softest notes are too loud for another to be heard over so many.")
    bench.before_strike()
    part.hold(down=True)
    tap_other_keys(bench, part, plan.probe.keys, 3 * (plan.device.rx["polyphony"].notes or 0))
    note = part.play()
    part.hold(down=False)
    assert note.is_sounding()
    note.release()
    assert note.has_ended()
