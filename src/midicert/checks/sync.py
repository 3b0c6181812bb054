"""For checks of clock: that which is sent, that which is followed, and a sequencer's commands and notes."""

from collections.abc import Callable
from dataclasses import replace

from midicert.bench.bench import Bench
from midicert.bench.conductor import HARMLESS_STALL_SECONDS, Played
from midicert.bench.conductor import Conductor as Conductor
from midicert.bench.conductor import in_words as in_words
from midicert.bench.conductor import is_alike as is_alike
from midicert.bench.conductor import unpaired as unpaired
from midicert.bench.confirming import confirmed
from midicert.bench.midi_out.clock import SentClock as SentClock
from midicert.bench.midi_out.commands import Buttons as Buttons
from midicert.midi import messages as midi
from midicert.outcomes import Unobserved, expect, require

_BAR = 4 * midi.CLOCKS_A_BEAT
_COMPARED_NOTES = 3


def repeatably(bench: Bench, trial: Callable[[], object]) -> None:
    """Call `trial`. Its failure counts only if it happens twice, with no host stall."""
    confirmed(bench, trial, HARMLESS_STALL_SECONDS)


def _survey(conductor: Conductor) -> dict[int, list[Played]]:
    """How the pattern goes on from its start, and from each place that is unlike that and the others."""
    whole = conductor.start(_BAR + _COMPARED_NOTES * conductor.step)
    rests: dict[int, list[Played]] = {}
    for place in (0, *range(_BAR - midi.CLOCKS_A_POSITION, 0, -midi.CLOCKS_A_POSITION)):
        later = [replace(each, place=each.place - place) for each in whole]
        rest = [each for each in later if each.place - whole[0].place > -1.5][:_COMPARED_NOTES]
        if rest and not any(is_alike(rest, other) for other in rests.values()):
            rests[place] = rest
    require(
        len(rests) > 1,
        "The pattern is the same from every place. Give its notes different keys, or a longer `step`.",
    )
    return rests


def expect_resumed(bench: Bench, move: Callable[[Conductor, int], tuple[bytes, ...]]) -> None:
    """`move` takes the song to a place, in clocks, or gives the messages that do. Continue plays on."""
    conductor = Conductor(bench)

    def trial() -> None:
        for place, rest in [*_survey(conductor).items()][1:3]:
            begin = move(conductor, place)
            found = conductor.play(*begin, midi.CONTINUE, clocks=_COMPARED_NOTES * conductor.step)
            expect(is_alike(found, rest), f"from clock {place}, {in_words(rest)}", in_words(found))

    repeatably(bench, trial)


def expect_rewound(bench: Bench) -> None:
    """Start plays the same after a stop at a place from which the pattern would go on otherwise."""
    conductor = Conductor(bench)

    def trial() -> None:
        (_, beginning), (place, _), *_ = _survey(conductor).items()
        for clocks in (place, _COMPARED_NOTES * conductor.step):
            found = conductor.start(clocks)
            expect(is_alike(found, beginning), in_words(beginning), in_words(found))

    repeatably(bench, trial)


def sequenced(bench: Bench) -> list[bytes]:
    """All that the sequencer sends from Start to Stop: on its own clock if it can, else on ours."""
    if (buttons := Buttons(bench)).has("start", "stop"):
        with buttons.playing(seconds=bench.plan.pick(4, 10, 60)) as messages:
            pass
    elif bench.device.claimed("rx.clock"):
        (conductor := Conductor(bench)).start(bench.plan.pick(2, 4, 24) * _BAR)
        messages = conductor.messages
    else:
        raise Unobserved("Nothing can start the sequencer. Claim [tx.start] and [tx.stop], or [rx.clock].")
    expect(any(map(midi.is_note_start, messages)), "the sequencer's notes", "none on MIDI OUT")
    return messages
