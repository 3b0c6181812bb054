"""Thirty faults for a third blind trial. Whoever works on exploring should read no further."""

from tests.support.history_faults import CENTRE, NULL, Firmware, kind_of, lost_if

_COARSE, _DRUMS = (0, 2), 9
_A, _A_OFF = "90 45 64", "80 45 40"


def _position(bend):
    return bend[1] << 7 | bend[0]


# Voices


class RestrikeJoinsRelease(Firmware):
    """A key that is struck within 40 ms of its release gets its old voice back, which goes on fading."""

    trigger, gap, pause = f"{_A}, {_A_OFF}, {_A}", 0.02, 0.15

    def off(self, part, message):
        if message[1] in part.down and not part.is_pedalled:
            part.memo[message[1]] = self.now

    def on(self, part, message):
        return lost_if(self.now - part.memo.pop(message[1], -1) < 0.04)


class KeyBitsWrap(Firmware):
    """A key's bit comes from a 32-bit shift, so its release clears the bit of a key 32 away, which hangs."""

    trigger = f"90 25 64, {_A}, 80 25 40, {_A_OFF}"

    def off(self, part, message):
        if message[1] in part.down:
            part.orphans.update(key for key in part.down if key != message[1] and key % 32 == message[1] % 32)


class TailsOutrankHeldKey(Firmware):
    """With three releases fading on a channel, a new note steals by age alone, and takes a held key."""

    trigger = f"{_A}, 90 3C 64, 80 3C 40, 90 3E 64, 80 3E 40, 90 40 64, 80 40 40, 90 41 64"
    wrong, then = f"{_A_OFF}, 90 41 64", "80 41 40"

    def off(self, part, message):
        if [*part.down][:1] == [message[1]]:
            part.memo.clear()
        elif message[1] in part.down and not part.is_pedalled:
            part.memo["tails"] = [*part.memo.get("tails", ())[-2:], self.now]

    def on(self, part, message):
        if part.down and sum(self.now - each < 1 for each in part.memo.get("tails", ())) == 3:
            part.memo.clear()
            return [*part.release([*part.down][:1]), message]


class DrumVoiceStaysOneShot(Firmware):
    """The voice that a drum has just given up goes to the next note, still set to ignore Note Off."""

    trigger = f"99 26 64, 89 26 40, {_A}, {_A_OFF}"

    def off(self, part, message):
        if message[1] in part.down:
            self.parts[_DRUMS].memo["was_freed_last"] = part.index == _DRUMS

    def on(self, part, message):
        if self.parts[_DRUMS].memo.pop("was_freed_last", False) and part.index != _DRUMS:
            part.orphans.add(message[1])


class KeyCountSurvivesAllNotesOff(Firmware):
    """All Notes Off ends a note but leaves its key counted, so the key's next note needs two Note Offs."""

    trigger = f"{_A}, B0 7B 00, {_A}, {_A_OFF}"

    def all_notes_off(self, part, message):
        part.memo = dict.fromkeys(part.down, True) | part.memo

    def off(self, part, message):
        return lost_if(part.memo.pop(message[1], False) and message[1] in part.down)


# The pedal


class PedalWaitsForNoteOn(Firmware):
    """Voices learn of the pedal at the channel's next Note On, so a chord that is already down is missed."""

    trigger, wrong = f"{_A}, B0 40 7F, {_A_OFF}", f"B0 40 00, {_A_OFF}, B0 40 7F"

    def on(self, part, message):
        part.memo["is_told"] = part.is_pedalled

    def pedal(self, part, message):
        if not part.is_pedalled:
            part.memo.clear()

    def off(self, part, message):
        if part.is_pedalled and message[1] in part.down and not part.memo.get("is_told"):
            return [part.control(64, 0), message, part.control(64, 127)]


class LiftSweepsEveryChannel(Firmware):
    """A lift ends every voice that a pedal holds, whatever its channel."""

    trigger, wrong = f"B0 40 7F, {_A}, {_A_OFF}, B1 40 00", "B1 40 00, B0 40 00, B0 40 7F"

    def lift(self, part, message):
        others = [each for each in self.parts if each is not part and each.held]
        return [message, *(each.control(64, value) for each in others for value in (0, 127))]


class PedalledKeyCannotRepeat(Firmware):
    """A key that the pedal holds counts as sounding already, and gets no new attack."""

    trigger = "B0 40 7F, 90 45 20, 80 45 40, 90 45 7F"

    def on(self, part, message):
        return lost_if(message[1] in part.held)


class ResetSparesBusyPedal(Firmware):
    """Reset All Controllers leaves the pedal down if it is holding notes."""

    trigger = f"B0 40 7F, {_A}, {_A_OFF}, B0 79 00"
    wrong = "B0 01 00, B0 0B 7F, D0 00, E0 00 40, B0 65 7F, B0 64 7F"

    def reset(self, part, message):
        part.memo["is_stuck"] = bool(part.held) or part.memo.get("is_stuck")
        if part.memo["is_stuck"]:
            controls = [part.control(1, 0), part.control(11, 127), bytes([0xD0 | part.index, 0])]
            return [*controls, part.bent(CENTRE), *part.select(NULL)]

    def lift(self, part, message):
        part.memo.clear()


# Bend


class BendSkipsPedalledNotes(Firmware):
    """Bend is worked out only while a key is down, so notes that only the pedal holds do not move."""

    trigger = f"B0 40 7F, {_A}, {_A_OFF}, E0 7F 7F"

    def bend(self, part, message):
        part.memo["is_owed"] = part.held and not part.down
        return lost_if(part.memo["is_owed"])

    def on(self, part, message):
        if part.memo.pop("is_owed", False):
            return [part.bent(part.bend), message]


class IdleBendMovesNewestVoice(Firmware):
    """Bend for a channel with no voice falls back on the newest voice, and bends that one's channel."""

    trigger, wrong = f"{_A}, E1 7F 7F", "E1 7F 7F, E0 7F 7F"
    newest = 0

    def on(self, part, message):
        self.newest = part.index

    def bend(self, part, message):
        other = self.parts[self.newest]
        if other.down and not (part.down or part.held) and tuple(message[1:]) != other.bend:
            return [message, other.bent(message[1:])]


class BendLeapOverflows(Firmware):
    """A sounding note's step to a new bend is a signed 14-bit number, so a longer leap goes the wrong way."""

    trigger, wrong = f"E0 00 20, {_A}, E0 7F 7F", "E0 00 00"

    def bend(self, part, message):
        step = _position(message[1:]) - _position(part.bend)
        if part.down and abs(step) > 8192:
            return [part.bent((0, 0) if step > 0 else (127, 127))]


class ResetLeavesVoicesBent(Firmware):
    """Reset All Controllers centres the stored bend, but voices hear of it only at the next Note On."""

    trigger, wrong = f"E0 7F 7F, {_A}, B0 79 00", "B0 79 00, E0 7F 7F"

    def reset(self, part, message):
        stale = part.memo.pop("stale", part.bend)
        if part.down and stale != CENTRE:
            part.memo["stale"] = stale
            return [message, part.bent(stale)]

    def bend(self, part, message):
        part.memo.clear()

    def on(self, part, message):
        if part.memo.pop("stale", None):
            return [part.bent(CENTRE), message]


# Controllers and programs


class ZeroVolumeLatchesMute(Firmware):
    """Volume 0 switches the channel off to save time, and only a Program Change switches it on again."""

    trigger, then = "B0 07 00, B0 07 64", _A

    def volume(self, part, message):
        part.memo["is_off"] = part.memo.get("is_off") or not message[2]
        return lost_if(part.memo["is_off"] and message[2])

    def program(self, part, message):
        if part.memo.pop("is_off", False) and part.controls[7]:
            return [message, part.control(7, part.controls[7])]


class PressureOverwritesModulation(Firmware):
    """Pressure and the wheel write one depth, so pressure that comes to rest takes the wheel's away."""

    trigger, wrong, then = "B0 01 7F, D0 00", "D0 00, B0 01 00", _A

    def pressure(self, part, message):
        if part.controls[1] and not message[1]:
            return [message, part.control(1, 0)]


class PanTableHasEightRows(Firmware):
    """New notes look their pan up by three bits of the channel, and get that of the channel eight away."""

    trigger, wrong = f"B8 0A 00, {_A}", f"B0 0A 00, {_A}"

    def pan(self, part, message):
        part.memo.clear()
        self.parts[part.index ^ 8].memo["pan"] = message[2]

    def on(self, part, message):
        if (pan := part.memo.get("pan", part.controls[10])) != part.controls[10]:
            return [part.control(10, pan), message]


class LoadedProgramNotAssigned(Firmware):
    """A program that was the last to be loaded is skipped, though it was loaded for another channel."""

    trigger, then = "C1 13, C0 13", _A
    loaded = None

    def program(self, part, message):
        if message[1] == self.loaded:
            return lost_if(message[1] != part.memo.get("program", 0))
        self.loaded = part.memo["program"] = message[1]

    def gm_on(self, part, message):
        self.loaded = None


class ProgramLostWhileLoading(Firmware):
    """A channel takes 50 ms to load a program, and forgets a request for another that comes meanwhile."""

    trigger, gap, then = "C0 13, C0 49", 0.02, _A

    def program(self, part, message):
        program, began = part.memo.get("loading", (None, -1))
        if self.now - began < 0.05:
            return lost_if(message[1] != program)
        part.memo["loading"] = (message[1], self.now)


# Registered parameters


class CoarseTuningAddsUp(Firmware):
    """Coarse tuning shifts the table of pitches from where it is, and not from concert pitch."""

    trigger, wrong, then = "B0 65 00, B0 64 02, B0 06 43, B0 06 42", "B0 06 45", _A

    def entry(self, part, message):
        if part.selected == _COARSE:
            part.memo["shift"] = min(max(part.memo.get("shift", 64) + message[2] - 64, 40), 88)
            return [part.control(6, part.memo["shift"])]


class NoteAbandonsRpn(Firmware):
    """An RPN is matched as one run of controllers, so Data Entry is lost if a note of its channel cuts in."""

    trigger, then = f"B0 65 00, B0 64 02, {_A}, B0 06 45", f"{_A_OFF}, {_A}"

    def rpn(self, part, message):
        part.memo.clear()

    def on(self, part, message):
        part.memo["is_broken"] = True

    off = on

    def entry(self, part, message):
        return lost_if(part.memo and 127 not in part.selected)


class GmOnLeavesTuning(Firmware):
    """Coarse tuning is kept apart from the channel's other settings, where GM On does not reach."""

    trigger, then = "B0 65 00, B0 64 02, B0 06 45, F0 7E 7F 09 01 F7", f"C0 49, {_A}"
    wrong = "F0 7E 7F 09 01 F7, B0 65 00, B0 64 02, B0 06 45, B0 65 7F, B0 64 7F"

    def entry(self, part, message):
        if part.selected == _COARSE:
            self.counts[part.index] = message[2] - 64

    def gm_on(self, part, message):
        sent = [message]
        for each in self.parts:
            if shift := self.counts[each.index]:
                sent += [*each.select(_COARSE), each.control(6, 64 + shift), *each.select(NULL)]
        return sent


# Clocks, foreign messages and speed


class StopForgetsKeys(Firmware):
    """Stop clears the table of notes that is shared with the arpeggiator, and leaves them sounding."""

    trigger = f"{_A}, FC, {_A_OFF}"

    def other(self, part, message):
        if message[0] == 0xFC:
            for each in self.parts:
                each.orphans |= each.down.keys()


class SystemCommonTakesRunningStatus(Firmware):
    """The status of System Common is skipped, so its data is read under the channel status before it."""

    trigger, wrong = "90 3C 64, F2 45 64", _A
    running = b""

    def any(self, part, message):
        if message[0] <= 0xF0:
            self.running = message if message[0] < 0xF0 else b""
        elif message[0] <= 0xF3 and len(message) == len(self.running):
            return [self.running[:1] + message[1:]]


class ShortNoteEndsBeforeItStarts(Firmware):
    """Each block of sound takes its Note Offs first, so a note of under 3 ms hangs."""

    trigger, gap, pause = f"{_A}, {_A_OFF}", 0.001, 0.15

    def on(self, part, message):
        part.memo[message[1]] = self.now

    def off(self, part, message):
        return lost_if(message[1] in part.down and self.now - part.memo[message[1]] < 0.003)


class NoteOnOverwritesNoteOff(Firmware):
    """A channel has one slot for note events, so a Note On within 2 ms of a Note Off undoes it."""

    trigger, gap, pause = f"{_A}, {_A_OFF}, 90 3C 64", 0.001, 0.15
    wrong, then = f"{_A}, 90 3C 64", "80 3C 40"

    def off(self, part, message):
        if message[1] in part.down:
            part.memo["slot"] = (message[1], part.down[message[1]], self.now)

    def on(self, part, message):
        key, velocity, time = part.memo.pop("slot", (0, 0, -1))
        if self.now - time < 0.002 and key != message[1]:
            # The Note Off has gone on already, so the note is put back.
            return [bytes([message[0], key, velocity]), message]


# Rare or late


class BeatLampBlocksInput(Firmware):
    """Every 24th clock redraws the tempo lamp with interrupts off, and loses what comes in the next 3 ms."""

    trigger, gap, times = f"F8, {_A}, F8, {_A_OFF}", 0.002, 12
    busy_until = 0.0

    def any(self, part, message):
        if message[0] == 0xF8 and self.count("clocks") % 24 == 0:
            self.busy_until = self.now + 0.003
        return lost_if(message[0] < 0xF0 and self.now < self.busy_until)


class RingReadsPastItsEnd(Firmware):
    """A message that straddles the end of a ring of 1,024 bytes has 0 for its last byte."""

    trigger, gap, times = f"{_A}, {_A_OFF}", 0.004, 342

    def any(self, part, message):
        start = self.counts["bytes"] % 1024
        self.counts["bytes"] += len(message)
        # Nobody could hear it in a Note Off's velocity.
        if message[0] < 0xF0 and start + len(message) > 1024 and kind_of(message) != "off":
            return [message[:-1] + b"\x00"]


class BendRoundingBuildsUp(Firmware):
    """Bends of sounding notes are summed as steps that round down, so the wheel's whole range sinks."""

    trigger, gap, times = f"{_A}, E0 00 50, E0 00 40, {_A_OFF}", 0.002, 4
    then = ", ".join([*[trigger] * 200, _A])

    def bend(self, part, message):
        self.counts["steps"] += bool(part.down)
        position = max(_position(message[1:]) - self.counts["steps"] // 8 * 24, 0)
        return [part.bent((position & 127, position >> 7))]


class ProgramsLeakMemory(Firmware):
    """A program that is replaced while it sounds is never freed. After 24 of them no more can be loaded."""

    trigger, gap, times, then = f"{_A}, C0 13, {_A_OFF}, C0 49", 0.02, 24, _A

    def program(self, part, message):
        is_full = self.counts["leaked"] >= 24
        self.counts["leaked"] += bool(part.down or part.held)
        return lost_if(is_full)


class StalePacketReplayed(Firmware):
    """One time in 300, a race on a double buffer plays a key's old Note On again after its Note Off."""

    trigger, gap, times = f"{_A}, {_A_OFF}", 0.004, 1500

    def off(self, part, message):
        if message[1] in part.down and self.random.random() < 1 / 300:
            return [message, bytes([0x90 | part.index, message[1], part.down[message[1]]])]
