"""The audio observer of notes: is each one sounding, even among others?

Each answer holds what is heard against the same key played alone, held and released. Where that control is
missing, it is listed in `wanted` and no answer is given; the check is taken again once it has been heard.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

import numpy as np

from midicert.midi import messages as midi
from midicert.observe import signal
from midicert.observe.ear import Ear
from midicert.observe.envelope import plot_envelope
from midicert.observe.notes import Struck
from midicert.observe.portrait import RELEASED_DB, Bins, Portrait, widened
from midicert.observe.signal import Floats, decibels
from midicert.observe.take import Take
from midicert.outcomes import Inconclusive, Unclear

# A rise at the note's partials, against the control's.
_STARTED_DB, _ABSENT_DB = -30, -46
_OWN_SHARE = 0.25
_LIKE = 0.8
# Against a held note of the same age.
_SOUNDING_DB, _ENDED_DB = 8, 18
# The least that a release must take off, for a note to be said to go on: as wanted, and as a failure.
_LEAST_SEPARATION_DB = {True: 8, False: 12}
_GRACE_SECONDS = 0.4
# No release is waited for longer, on a voice that holds its level whatever is sent.
_LONGEST_RELEASE_SECONDS = 2.5
_TREND_SECONDS = 0.5
_STUCK_DB = 10
# A note by itself is followed this far under a held one, unless it falls less than this in a trend's time.
_GONE_DB, _RESTING_DB = 34, 0.7
# The keys whose controls stand for all: a piano's top strings have no dampers.
_CONTROL_KEYS = (48, 84)
_PLAINER = "Name a plainer voice under [probe]."
_SUSTAINED = "Name a voice under [probe] that holds its level, and ends when it is let go."


class Control(NamedTuple):
    """A key to be heard alone: held for `held` steps, and let go after `released`."""

    channel: int
    key: int
    held: int = 0
    released: int | None = None


@dataclass
class _Track:
    # The frame at which its key was last struck.
    mark: int
    # That of the stroke before, whose tail may be louder than a young note.
    earlier_mark: int | None = None
    is_soft: bool = False
    # Its decibels over the control's, once it has been heard.
    gain: float | None = None
    is_like_control: bool = True


class AudioNotes:
    def __init__(
        self, ear: Ear, take: Callable[[], Take], is_plain: Callable[[int], bool], velocity: int
    ) -> None:
        """`is_plain` says whether a channel has the probe's voice and neutral settings."""
        self._ear = ear
        self._take = take
        self._is_plain = is_plain
        self._velocity = velocity
        self._tracks: dict[Struck, _Track] = {}
        self.wanted: list[Control] = []

    def expect(self, note: Struck) -> None:
        self._tracks[note] = _Track(self._ear.now())

    def forget(self) -> None:
        self._tracks.clear()

    def note_sent(self, message: bytes) -> None:
        for note, track in self._tracks.items():
            if (note.channel, note.key) == (midi.channel_of(message), message[1]):
                track.earlier_mark = None if track.gain is None else track.mark
                track.mark, track.is_soft = self._ear.now(), message[2] < self._velocity / 2

    def starts(self, note: Struck) -> bool:
        ear, track, portrait = self._ear, self._tracks[note], self._likely_portrait(note)
        profile, is_plain = ear.profile, self._is_plain(note.channel) and not track.is_soft
        before = ear.looks(track.mark + ear.frames(profile.earliest) - 3 * ear.step, 2).max(axis=0)
        if not self._others(note):
            # The last note may have ended within those looks, and only its tail is left.
            tail = ear.background(track.mark + ear.frames(profile.earliest))
            before *= min(tail / max(before.sum(), signal.LEAST_POWER), 1)
        floor = 4 * (widened(before) + profile.noise_spectrum)
        first = track.mark + ear.frames(profile.latency + profile.attack / 2)
        best, has_other_sound, could_show = -np.inf, False, False
        for start in range(first, first + ear.frames(ear.patience), ear.step):
            age, looks = self._age(track, start), ear.looks(start, 2)
            usual = np.minimum(portrait.at(age), portrait.at(age + 1))
            leak = self._leak(note, start)
            apart = widened(usual) > 30 * leak + floor if leak.any() else usual >= 0
            own = apart & self._partials(note, usual) if is_plain or leak.any() else apart
            # In both looks, which a click is not.
            rises = np.maximum(looks - floor, 0)
            rise, any_rise = (float((rises @ bins).min()) for bins in (own, apart))
            relative = decibels(rise) - decibels(float(usual @ own))
            could_show |= bool(usual @ own > 3 * floor @ own)
            is_audible = rise > max(ear.faintest() / 4, 0.2 * float(floor @ own))
            if is_audible and rise > _OWN_SHARE * any_rise and (relative > _STARTED_DB or not is_plain):
                self._fit(note, looks, portrait, age, apart & (usual > 8 * floor))
                self._take().saw(
                    "audio", f"{note} sounded at {decibels(float((looks @ apart).max())):.1f} dBFS"
                )
                return True
            best = max(best, relative if is_audible else -np.inf)
            has_other_sound |= not leak.any() and any_rise > max(usual.sum() / 300, ear.faintest())
        ear.require_no_stall(track.mark, ear.patience)
        if not could_show:
            raise Unclear(f"The {note} could not be heard over what was sounding. {_PLAINER}")
        if best > _ABSENT_DB or has_other_sound:
            raise Unclear(
                f"Something faint, or not at its pitch, sounded for {note}. "
                "Check that the channel has the same sound and volume as the others."
            )
        self._take().saw("audio", f"{note} did not sound", for_seconds=ear.patience)
        return False

    def _fit(self, note: Struck, looks: Floats, portrait: Portrait, age: int, clear: Bins) -> None:
        """Note how loud it began against the control, and whether it is the same sound at all."""
        track, heard = self._tracks[note], looks.sum(axis=0)
        usual = portrait.at(age) + portrait.at(age + 1)
        one, other = (widened(each) ** 0.25 * (each > each.max() / 300) for each in (heard, usual))
        track.is_like_control = bool(self._others(note)) or bool(
            one @ other > _LIKE * np.linalg.norm(one) * np.linalg.norm(other)
        )
        bins = clear if track.is_like_control and clear.any() else usual >= 0
        gain = decibels(float(heard @ bins)) - decibels(float(usual @ bins))
        track.gain = gain if abs(gain) > self._ear.profile.swing + 3 else 0

    def is_sounding(self, note: Struck, *, expected: bool) -> bool:
        ear, track = self._ear, self._tracks[note]
        if track.gain is None:
            raise Inconclusive(f"The {note} was never heard, so its end cannot be.")
        first = ear.now() + ear.frames(ear.profile.latest)
        began, (channel, portrait) = self._age(track, first), self._portrait(note)
        if (release := portrait.release_for(began)) is None:
            self._want(Control(channel, note.key, released=began + 1))
        quiet_looks, sounding_since, relative = 0, None, 0.0
        # The bins that tell the two apart best are those of the time at which they have just parted.
        lead = round((portrait.release_seconds or 0) / ear.step_seconds)
        bins = self._own_bins(note, portrait, began + lead, first + lead * ear.step)
        (crests, dips), gaps = portrait.levels(bins), self._separation(portrait, release, bins, began)
        if track.earlier_mark is not None:
            older = began + round((track.mark - track.earlier_mark) / ear.step)
            if (release := portrait.release_for(older)) is None:
                self._want(Control(channel, note.key, released=older + 1))
            gaps = _under_both(
                crests, (began, gaps), (older, self._separation(portrait, release, bins, older))
            )
        # Tremolo, beats and chorus: a held note may lie this far under its crests.
        wobble = ear.profile.swing + float(dips[min(began, len(dips) - 1) :].max())
        ended_under = max(min(_ENDED_DB, 0.6 * gaps.max()) if gaps.max() > 10 else _ENDED_DB, wobble + 5)
        least_gap = max(_LEAST_SEPARATION_DB[expected], 2 * ear.profile.swing + 4)
        needed_gap = max(min(RELEASED_DB - 4, 0.8 * gaps.max()), least_gap)
        grace = 0 if expected else round(_GRACE_SECONDS / ear.step_seconds)
        for step in range(len(gaps) + round(2 * _GRACE_SECONDS / ear.step_seconds)):
            start, age, gap = first + step * ear.step, began + step, gaps[min(step, len(gaps) - 1)]
            held = crests[min(age, len(crests) - 1)] + track.gain
            floor = decibels(float((ear.profile.noise_spectrum + self._leak(note, start)) @ bins))
            if held < floor + _SOUNDING_DB:
                if crests[min(age, len(crests) - 1) :].max() + track.gain < floor + _SOUNDING_DB:
                    raise Unclear(f"Even if held, the {note} would have faded by now. {_SUSTAINED}")
                # It has yet to swell in these bins.
                quiet_looks = 0
                continue
            level = decibels(float(ear.looks(start)[0] @ bins))
            relative = level - held
            # Twice running, so that neither a dropout nor a beat between voices passes for the end.
            strays = 1.5 * portrait.decay_spread * age * ear.step_seconds
            quiet_looks = quiet_looks + 1 if relative < -ended_under - strays else 0
            if quiet_looks and age >= len(crests):
                self._want(Control(channel, note.key, held=round(1.5 * age)))
            if quiet_looks == 2 and expected:
                # A dropout is over by then, so no stall can be blamed if it is still gone.
                later = decibels(float(ear.looks(start + ear.frames(_GRACE_SECONDS))[0] @ bins))
                quiet_looks *= later < level + _SOUNDING_DB or later < held - ended_under
            if quiet_looks == 2 and not expected and not self._others(note):
                gone = max(held - min(_GONE_DB, gaps.max() - _SOUNDING_DB), floor + _STUCK_DB)
                if (resting := self._resting_level(bins, start, gone)) is not None:
                    return self._conclude(note, resting - held, is_sounding=True, expected=False)
            if quiet_looks == 2:
                return self._conclude(note, relative, is_sounding=False, expected=expected)
            # A note that is said to hang must be well on the held control's side.
            near = min(wobble + _SOUNDING_DB, (0.55 if expected else 0.4) * gap)
            if gap >= needed_gap and level > floor + 5 and relative > -near:
                sounding_since = step if sounding_since is None else sounding_since
                if step - sounding_since >= grace:
                    is_plain = not expected and gap >= _ENDED_DB and relative > -_SOUNDING_DB
                    self._take().is_beyond_doubt |= is_plain
                    return self._conclude(note, relative, is_sounding=True, expected=expected)
        if gaps.max() < least_gap:
            raise Unclear(
                f"On this voice, the {note} dies away much the same, held or released. {_SUSTAINED}"
            )
        if len(crests) < began + len(gaps) and not portrait.is_sustained:
            self._want(Control(channel, note.key, held=round(1.5 * (began + len(gaps)))))
        raise Unclear(
            f"The {note} is {-relative:.0f} dB under a held note: neither sounding nor ended. {_PLAINER}"
        )

    def _resting_level(self, bins: Bins, start: int, gone: float) -> float | None:
        """Where a sound stops falling, if above `gone`: a note that is only turned down has not ended."""
        ear, levels = self._ear, list[float]()
        span = round(_TREND_SECONDS / ear.step_seconds)
        for step in range(round(2 * _LONGEST_RELEASE_SECONDS / ear.step_seconds)):
            levels.append(decibels(float(ear.looks(start + step * ear.step)[0] @ bins)))
            if max(levels[-2:]) < gone:
                break
            if step >= 2 * span and max(levels[-span:]) > max(levels[-2 * span : -span]) - _RESTING_DB:
                return max(levels[-span:])
        return None

    def _conclude(self, note: Struck, relative: float, *, is_sounding: bool, expected: bool) -> bool:
        state = "went on sounding" if is_sounding else "ended"
        self._take().saw(
            "audio",
            f"{note} {state} ({round(max(relative, -99)):+d} dB against a held note)",
            for_seconds=_GRACE_SECONDS * (is_sounding != expected),
        )
        if is_sounding != expected:
            plot_envelope(self._ear, self._take(), f"Level around {note}", self._tracks[note].mark)
        return is_sounding

    def _separation(self, portrait: Portrait, release: int, bins: Bins, age: int) -> Floats:
        gaps = portrait.separation(release, bins, age)
        if portrait.is_sustained and gaps.max() < 3 + 2 * self._ear.profile.swing:
            # Nothing ended the control either, and no sound holds its level for ever.
            return np.linspace(0, RELEASED_DB, round(_LONGEST_RELEASE_SECONDS / portrait.step))
        return gaps

    def _own_bins(self, note: Struck, portrait: Portrait, age: int, frame: int) -> Bins:
        """All the sound for a note alone; among others or near the noise, the bins that are its own."""
        track, noise, leak = self._tracks[note], self._ear.profile.noise_spectrum, self._leak(note, frame)
        own = portrait.at(age) * 10 ** ((track.gain or 0) / 10)
        if not leak.any() and (own.sum() > 3000 * noise.sum() or not track.is_like_control):
            return own >= 0
        bins: Bins
        for ratio in (300, 60, 12):
            bins = own > ratio * (leak + noise)
            if own @ bins > own.sum() / 100:
                return bins
        if leak.any():
            raise Unclear(f"The {note} cannot be heard apart from the other notes. {_PLAINER}")
        return np.asarray(own > own.max() / 10)

    def any_stuck(self, notes: list[Struck]) -> bool:
        ear, profile = self._ear, self._ear.profile
        keys = sorted({min(max(note.key, _CONTROL_KEYS[0]), _CONTROL_KEYS[1]) for note in notes})
        places = [(profile.channel, key) for key in sorted({keys[0], profile.key, keys[-1]})]
        # Another channel may be quieter.
        places += [
            (each, profile.key) for each in sorted({note.channel for note in notes} - {profile.channel})
        ]
        missing = [Control(*place) for place in places if place not in profile.portraits]
        found = {place: each for place in places if (each := profile.portraits.get(place))}
        portraits = list(found.values())
        every = profile.portrait.held[0] >= 0
        crests = [each.levels(every)[0] for each in portraits]
        # The first of them was struck as long ago as the wire took to carry them all.
        first, began = ear.now() + ear.frames(profile.latest), round(len(notes) * 0.002 / ear.step_seconds)
        release = max(each.release_seconds or _LONGEST_RELEASE_SECONDS / 2 for each in portraits)
        level = faintest = 0.0
        for step in range(round((3 * release + 2 * _GRACE_SECONDS) / ear.step_seconds)):
            # A slow attack may keep a stuck note faint for a while.
            ages = [min(age, len(each) - 1) for each in crests for age in (step, began + step)]
            faintest = min(crests[index // 2][age] for index, age in enumerate(ages))
            look = ear.looks(first + step * ear.step)[0]
            level = decibels(float(np.maximum(look - 2 * profile.noise_spectrum, 0).sum()))
            is_audible = step * ear.step_seconds >= profile.attack and faintest > decibels(3 * profile.noise)
            if is_audible and level < faintest - _STUCK_DB - profile.swing - 5 * (not profile.is_steady):
                # Only now, so that a note which hangs is never lost with the take.
                if missing := missing or _too_short(found, began + step):
                    self._want(*missing)
                waited = (step + 2) * ear.step_seconds
                self._take().saw(
                    "audio", f"all {len(notes)} notes had ended {waited:.2f} s after the last release"
                )
                return False
        waited = (ear.now() - first) / ear.rate
        lingers = f"sound went on {waited:.1f} s after every note was released, at {level:.0f} dBFS"
        self._take().saw("audio", lingers, for_seconds=waited)
        if level > decibels(10 * profile.noise) and self._is_held(
            notes, release, [] if missing else portraits, level - faintest
        ):
            self._take().is_beyond_doubt, self._take().lasted = True, waited + 2 * _TREND_SECONDS
            return True
        if missing:
            self._want(*missing)
        raise Unclear(f"A stuck note would fade as fast as the tail of the others does. {_SUSTAINED}")

    def _is_held(self, notes: list[Struck], release: float, portraits: list[Portrait], over: float) -> bool:
        """A tail keeps falling and ignores a second Note Off; a stuck note holds its level, or obeys one."""
        ear, latency = self._ear, self._ear.profile.latest
        earlier, later = (decibels(signal.power(ear.record(ear.now(), _TREND_SECONDS))) for _ in range(2))
        for note in notes:
            ear.link.send(midi.note_off(note.channel, note.key))
        last = decibels(signal.power(ear.record(ear.now() + ear.frames(latency + release), _TREND_SECONDS)))
        unaided = min(later - earlier, 0) * (1 + (latency + release + len(notes) / 1000) / _TREND_SECONDS)
        if last - later < unaided - _STUCK_DB or (over > -_STUCK_DB and last > earlier - 1):
            return True
        # Or it fades as held notes do, where every control fell far faster when it was let go.
        is_known = all(_CONTROL_KEYS[0] <= note.key <= _CONTROL_KEYS[1] for note in notes)
        has_releases = all(
            each.released and each.separation(min(each.released), each.held[0] >= 0).max() > RELEASED_DB + 6
            for each in portraits
        )
        return is_known and bool(portraits) and has_releases and over > 0

    def _age(self, track: _Track, frame: int) -> int:
        return round((frame - track.mark - self._ear.frames(self._ear.profile.latency)) / self._ear.step)

    def _others(self, note: Struck) -> list[Struck]:
        return [other for other in self._tracks if other.key != note.key]

    def _leak(self, note: Struck, frame: int) -> Floats:
        """The most that the other notes can put in each bin."""
        total = np.zeros_like(self._ear.profile.noise_spectrum)
        for other in self._others(note):
            track = self._tracks[other]
            most = self._likely_portrait(other).most_from(self._age(track, frame))
            total += widened(most) * 10 ** ((track.gain or 0) / 10)
        return total

    def _partials(self, note: Struck, usual: Floats) -> Bins:
        """Where the control has its power, and where another sound on that key would."""
        hertz = np.arange(len(usual)) * self._ear.rate / (2 * self._ear.step)
        root = signal.key_hertz(note.key + self._ear.profile.tuning / 100)
        series = root * np.array([[0.25], [0.5], [1], [2], [3], [4]])
        is_harmonic = (np.abs(hertz - series) < 0.02 * series + 1.5 * hertz[1]).any(axis=0)
        bins: Bins = is_harmonic | (widened(usual) > usual.max() / 100)
        return bins

    def _likely_portrait(self, note: Struck) -> Portrait:
        profile = self._ear.profile
        known = (profile.portraits.get((each, note.key)) for each in (note.channel, profile.channel))
        return next(filter(None, known), None) or profile.portrait.moved_to(note.key)

    def _portrait(self, note: Struck) -> tuple[int, Portrait]:
        """The control, and its channel: the probe's serves any that sounds the same."""
        profile = self._ear.profile
        is_other_sound = not self._tracks[note].is_like_control and self._is_plain(note.channel)
        channel = (
            note.channel
            if is_other_sound or (note.channel, note.key) in profile.portraits
            else profile.channel
        )
        if (channel, note.key) not in profile.portraits:
            keys = {each.key for each in self._tracks}
            self._want(*(Control(channel, key) for key in keys if (channel, key) not in profile.portraits))
        if (portrait := profile.portraits[channel, note.key]) is None:
            raise Inconclusive(
                f"Played by itself, the {note} did not sound, so there is no control for its end."
            )
        return channel, portrait

    def _want(self, *controls: Control) -> NoReturn:
        self.wanted += controls
        raise Inconclusive(f"Key {controls[0].key} has not been heard by itself, held as long as this.")


def _too_short(portraits: dict[tuple[int, int], Portrait], age: int) -> list[Control]:
    short = (place for place, each in portraits.items() if len(each.held) <= age and not each.is_sustained)
    return [Control(*place, held=2 * age) for place in short]


def _under_both(crests: Floats, *strokes: tuple[int, Floats]) -> Floats:
    """The separation of the first stroke from the tails of all together. Each is its age and its own."""
    steps = np.arange(max(len(gaps) for _, gaps in strokes))

    def held(age: int) -> Floats:
        return crests[np.minimum(age + steps, len(crests) - 1)]

    tails = (held(age) - gaps[np.minimum(steps, len(gaps) - 1)] for age, gaps in strokes)
    gaps: Floats = held(strokes[0][0]) - 20 * np.log10(sum(10 ** (tail / 20) for tail in tails))
    return gaps
