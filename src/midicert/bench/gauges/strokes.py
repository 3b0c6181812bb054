"""Playing the probe note to follow it over time."""

from midicert.bench.channel import Channel
from midicert.midi import messages as midi
from midicert.observe import shape
from midicert.observe.signal import Floats
from midicert.outcomes import Inconclusive

# A longer attack, release or glide reads as this long.
LONGEST_SECONDS = 0.8
# How long a very slow attack may stay unheard, or a very slow glide unmoved.
PATIENCE_SECONDS = 5.0
LEAD_SECONDS = 0.02


def strike(part: Channel) -> int:
    """The frame at which the probe note is heard to begin."""
    part.bench.before_strike()
    mark = part.bench.ear.now()
    part.send_note_on()
    onset = part.bench.ear.find_onset(mark, PATIENCE_SECONDS)
    if onset is None:
        raise Inconclusive("The note that was to be measured was not heard.")
    return onset


def release_levels(part: Channel, velocity: int = 64) -> Floats:
    """The decibels of a note, from `LEAD_SECONDS` before it is let go."""
    ear = part.bench.ear
    ear.wait_until(strike(part) + ear.frames(ear.profile.attack + 0.1))
    start = ear.now() + ear.frames(ear.profile.earliest - LEAD_SECONDS)
    part.send(midi.note_off(part.channel, part.key, velocity))
    return shape.levels(ear.record(start, LONGEST_SECONDS), ear.rate)
