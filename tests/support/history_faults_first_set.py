"""Thirty faults. They have been tuned on, and so give no figure."""

from tests.support.history_faults import CENTRE, NULL, Firmware, kind_of, lost_if

_FINE, _COARSE = (0, 1), (0, 2)
_A, _A_OFF = "90 45 64", "80 45 40"

# Voices


class ProgramOrphansKeys(Firmware):
    """Note Off looks for its voice in the new program."""

    trigger = f"{_A}, C0 48, {_A_OFF}"

    def program(self, part, message):
        part.orphans |= part.down.keys()


class DoubleStrikeHangs(Firmware):
    """A key that is struck while it is down never ends, though each Note On gets its Note Off."""

    trigger, then = f"{_A}, {_A}, {_A_OFF}", _A_OFF

    def on(self, part, message):
        part.orphans |= part.down.keys() & {message[1]}


class KeyTableShared(Firmware):
    """One table of keys serves every melodic channel, so the same key on a second one displaces the first."""

    trigger, then = f"{_A}, 91 45 64, {_A_OFF}", "81 45 40"

    def on(self, part, message):
        for other in self.parts:
            if other is not part and 9 not in (part.index, other.index):
                other.orphans |= other.down.keys() & {message[1]}


class KeyStackOverflows(Firmware):
    """A channel's stack holds six keys, and a seventh pushes the oldest out."""

    trigger = f"{_A}, 90 47 64, 90 48 64, 90 4A 64, 90 4C 64, 90 4D 64, 90 4F 64, {_A_OFF}"

    def on(self, part, message):
        part.orphans.update([key for key in part.down if key != message[1]][:-5])


class MiddleReleaseDropsNewest(Firmware):
    """Closing a gap in the middle of the list of keys copies one entry too few."""

    trigger, then = f"90 3C 64, 90 40 64, {_A}, 80 40 40, {_A_OFF}", "80 3C 40"

    def off(self, part, message):
        if message[1] in [*part.down][1:-1]:
            part.orphans.add([*part.down][-1])


class LegatoKeepsVelocity(Firmware):
    """A note that overlaps just one other takes that one's velocity."""

    trigger, wrong, then = "90 3C 20, 90 45 7F", "90 45 20", "80 3C 40"

    def on(self, part, message):
        if len(part.down) == 1 and message[1] not in part.down:
            return [message[:2] + bytes(part.down.values())]


class ReleaseLooksUpTransposedKey(Firmware):
    """Voices are filed under the transposed key, so new coarse tuning strands those that are down."""

    trigger = f"{_A}, B0 65 00, B0 64 02, B0 06 42, {_A_OFF}"

    def entry(self, part, message):
        if part.selected == _COARSE:
            if message[2] != part.memo.get("shift", 64):
                part.orphans |= part.down.keys()
            part.memo["shift"] = message[2]


class LongNoteHangs(Firmware):
    """A voice's age overflows after 2,048 ms, and then its key no longer finds it."""

    trigger, gap = f"{_A}, {_A_OFF}", 2.1

    def on(self, part, message):
        part.memo[message[1]] = self.now

    def off(self, part, message):
        if message[1] in part.down and self.now - part.memo[message[1]] > 2.048:
            part.orphans.add(message[1])


# The pedal


class LiftEndsRestruckKey(Firmware):
    """A key that is struck again stays on the pedal's list."""

    trigger, wrong = f"B0 40 7F, {_A}, {_A_OFF}, {_A}, B0 40 00", f"B0 40 00, {_A_OFF}"

    def on(self, part, message):
        part.memo[message[1]] = message[1] in part.held

    def lift(self, part, message):
        listed, part.memo = part.memo, {}
        return [message, *part.release(key for key in part.down if listed.get(key))]

    def reset(self, part, message):
        part.memo.clear()


class PedalCounted(Firmware):
    """Each down value adds to a count and each up value takes one off, so a half-pedal's values stick."""

    trigger, then = "B0 40 50, B0 40 7F, B0 40 00", f"{_A}, {_A_OFF}"

    def pedal(self, part, message):
        part.memo["depth"] = part.memo.get("depth", 0) + 1

    def lift(self, part, message):
        part.memo["depth"] = max(part.memo.get("depth", 0) - 1, 0)
        return lost_if(part.memo["depth"])

    def reset(self, part, message):
        part.memo.clear()


class PedalHasOneOwner(Firmware):
    """While two channels have the pedal down, only the later one can lift it."""

    trigger, then = "B0 40 7F, B1 40 7F, B0 40 00", f"B1 40 00, {_A}, {_A_OFF}"
    owner = 0

    def pedal(self, part, message):
        self.owner = part.index

    def lift(self, part, message):
        return lost_if(part.is_pedalled and part.index != self.owner and self.parts[self.owner].is_pedalled)


class AllNotesOffForgottenUnderPedal(Firmware):
    """All Notes Off rightly waits for the pedal, but the keys still count as down when it lifts."""

    trigger, then = f"{_A}, B0 40 7F, B0 7B 00", "B0 40 00"

    def all_notes_off(self, part, message):
        return lost_if(part.is_pedalled and part.down)


# Programs and controllers


class ProgramDroppedWhileSounding(Firmware):
    """A Program Change is put off while the channel sounds, and never taken up."""

    trigger, then = f"{_A}, C0 13", f"{_A_OFF}, {_A}"

    def program(self, part, message):
        return lost_if(part.down or part.held)


class RepeatFilterSurvivesReset(Firmware):
    """Repeated expression values are skipped, by a copy that Reset All Controllers leaves stale."""

    trigger, then = "B0 0B 30, B0 79 00, B0 0B 30", _A

    def expression(self, part, message):
        last, part.memo["last"] = part.memo.get("last"), message[2]
        return lost_if(message[2] == last != part.controls[11])


class VolumeForgetsExpression(Firmware):
    """Volume works out the gain afresh for sounding notes, and leaves expression out from then on."""

    trigger, wrong = f"B0 0B 30, {_A}, B0 07 64", "B0 07 64, B0 0B 7F"

    def volume(self, part, message):
        if part.down and part.controls[11] != 127:
            return [message, part.control(11, 127)]


class LastReleaseCentresBend(Firmware):
    """The bend is cleared when the channel's last key comes up."""

    trigger, wrong, then = f"E0 7F 7F, {_A}, {_A_OFF}", f"{_A_OFF}, E0 00 40", _A

    def off(self, part, message):
        if [*part.down] == [message[1]] and part.bend != CENTRE:
            return [message, part.bent(CENTRE)]


class PanDuringNoteNotStored(Firmware):
    """Pan that comes during a note moves only its voices, so the next phrase is back where it was."""

    trigger, wrong = f"{_A}, B0 0A 00, {_A_OFF}, {_A}", f"B0 0A 40, {_A}"

    def pan(self, part, message):
        if not part.down:
            part.memo["stored"] = message[2]

    def on(self, part, message):
        if not part.down and (stored := part.memo.get("stored", 64)) != part.controls[10]:
            return [part.control(10, stored), message]


# Registered parameters and resets


class NrpnLeavesRpnSelected(Firmware):
    """Data Entry for an NRPN, which it lacks, goes to the last RPN."""

    trigger, then = "B0 65 00, B0 64 02, B0 63 05, B0 06 45", _A
    wrong = "B0 65 00, B0 64 02, B0 06 45"

    def entry(self, part, message):
        if not part.is_registered and part.rpn[0] == 0 and part.rpn[1] <= 2:
            return [*part.select(part.rpn), message]


class ResetLeavesRpnSelected(Firmware):
    """Data Entry after Reset All Controllers still goes to the parameter of before."""

    trigger, then = "B0 65 00, B0 64 02, B0 79 00, B0 06 45", _A
    wrong = "B0 65 00, B0 64 02, B0 06 45, B0 65 7F, B0 64 7F"

    def reset(self, part, message):
        if 127 not in part.selected:
            part.memo["stale"] = part.selected

    def rpn(self, part, message):
        part.memo.clear()

    nrpn = rpn

    def entry(self, part, message):
        if part.memo:
            return [*part.select(part.memo["stale"]), message, *part.select(NULL)]


class RpnNumberShared(Firmware):
    """The selected RPN's LSB is one variable for all channels."""

    trigger, then = "B0 65 00, B0 64 02, B1 64 00, B0 06 45", _A
    wrong = "B0 64 00, B0 06 45, B0 64 02"
    lsb = 127

    def rpn(self, part, message):
        self.lsb = message[2] if message[1] == 100 else self.lsb

    def entry(self, part, message):
        if 127 not in part.selected and self.lsb != part.rpn[1]:
            return [part.control(100, self.lsb), message, part.control(100, part.rpn[1])]


class FineTuningWipesCoarse(Firmware):
    """Both tunings are kept as one sum, which fine tuning overwrites."""

    trigger, then = "B0 65 00, B0 64 02, B0 06 45, B0 64 01, B0 06 40", _A
    wrong = "B0 64 02, B0 06 40, B0 64 01, B0 06 40"

    def entry(self, part, message):
        if part.selected == _COARSE:
            part.memo["shift"] = message[2]
        elif part.selected == _FINE and part.memo.pop("shift", 64) != 64:
            return [part.control(100, 2), part.control(6, 64), part.control(100, 1), message]


class GmOnSkipsBusyChannels(Firmware):
    """GM On silences a channel that is sounding, but leaves its volume and pan."""

    trigger, then = f"B0 07 30, {_A}, F0 7E 7F 09 01 F7", f"C0 49, {_A}"
    wrong = "F0 7E 7F 09 01 F7, B0 07 30"

    def gm_on(self, part, message):
        return [message] + [
            each.control(number, each.controls[number])
            for each in self.parts
            for number, default in ((7, 100), (10, 64))
            if (each.down or each.held) and each.controls[number] != default
        ]


# The way in: a link between two processors that uses running status, and a queue


class ClockCancelsRunningStatus(Firmware):
    """A message is lost if only a real-time byte parts it from another with the same status."""

    trigger, then = f"90 3C 64, F8, {_A}", "80 3C 40"

    def any(self, part, message):
        return lost_if(message[0] < 0xF0 and self.recent[0][0] == message[0] and self.recent[1][0] >= 0xF8)


class VelocityZeroRewritesStatus(Firmware):
    """A Note On of velocity 0 for a sounding key turns the running status into Note Off."""

    trigger, wrong = f"90 3C 64, 90 3C 00, {_A}", "80 45 64"
    rewritten = None

    def any(self, part, message):
        if message[0] < 0xF8 and message[0] != self.rewritten:
            is_rewriting = message[0] >> 4 == 9 and not message[2] and message[1] in part.down
            self.rewritten = message[0] if is_rewriting else None
        elif kind_of(message) == "on":
            return [bytes([message[0] - 0x10, *message[1:]])]


class RunningPressureEatsNext(Firmware):
    """Under running status, Channel Pressure waits for a second data byte and eats the next message."""

    trigger = f"D0 20, D0 00, {_A}"

    def any(self, part, message):
        before, last = (each[0] for each in self.recent)
        return lost_if(before == last != message[0] < 0xF0 and last >> 4 == 0xD)


class NoteQueueOverflows(Firmware):
    """Notes wait in a queue of six that is emptied every 10 ms after the first arrives. More are lost."""

    trigger, gap = f"90 30 20, 90 32 20, 90 34 20, 90 35 20, 90 37 20, 90 39 20, {_A}", 0.001
    emptied_at = 0.0

    def on(self, part, message):
        if self.now >= self.emptied_at:
            self.emptied_at, self.counts["queued"] = self.now + 0.01, 0
        return lost_if(self.count("queued") > 6)

    off = on


# Rare or late


class AgeCounterWraps(Firmware):
    """At every 256th Note On an 8-bit stamp wraps, and the keys that are down lose their voices."""

    trigger, gap, times = f"90 3C 64, {_A}, {_A_OFF}, 80 3C 40", 0.05, 128

    def on(self, part, message):
        if self.count("notes") % 256 == 0:
            return [*(each for other in self.parts for each in other.release(other.down)), message]


class PedalLeaksVoices(Firmware):
    """Each lift that ends notes leaks one of 32 voices, until two are left and chords lose notes."""

    trigger, gap, times = "B0 40 7F, 90 3C 64, 90 40 64, 90 45 64, B0 7B 00, B0 40 00", 0.05, 31

    def lift(self, part, message):
        self.counts["leaked"] += bool(part.held)

    def on(self, part, message):
        in_use = sum(len(each.down) + len(each.held) for each in self.parts)
        return lost_if(self.counts["leaked"] and in_use >= max(32 - self.counts["leaked"], 2))


class TimerWrapFreezesBend(Firmware):
    """Bend is smoothed by a 16-bit count of milliseconds. Once that has wrapped, sounding notes ignore it."""

    trigger, gap, times = f"{_A}, E0 7F 7F, {_A_OFF}, E0 00 40", 1, 18

    def bend(self, part, message):
        return lost_if(self.now > 65.536 and part.down)


class LiftRarelyLost(Firmware):
    """A race with the audio interrupt loses one pedal lift in 30."""

    trigger, gap, times = f"B0 40 7F, {_A}, {_A_OFF}, B0 40 00", 0.05, 150

    def lift(self, part, message):
        return lost_if(part.is_pedalled and self.random.random() < 1 / 30)
