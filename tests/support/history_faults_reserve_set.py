"""Fifteen more faults. They have been tuned on, and so give no figure."""

from tests.support.history_faults import CENTRE, Firmware, lost_if

_A, _A_OFF = "90 45 64", "80 45 40"


class PedalListOverflows(Firmware):
    """The pedal's list holds three released keys, and a fourth is never ended."""

    trigger = f"B0 40 7F, 90 3C 64, 80 3C 40, 90 3E 64, 80 3E 40, 90 40 64, 80 40 40, {_A}, {_A_OFF}"
    then = "B0 40 00"

    def off(self, part, message):
        if len(part.held) >= 3 and message[1] in part.down:
            part.orphans.add(message[1])


class QuickLiftDebounced(Firmware):
    """A lift within 30 ms of the press is taken for contact bounce."""

    trigger, gap, then = "B0 40 7F, B0 40 00", 0.01, f"{_A}, {_A_OFF}"

    def pedal(self, part, message):
        if not part.is_pedalled:
            part.memo["pressed"] = self.now

    def lift(self, part, message):
        return lost_if(part.is_pedalled and self.now - part.memo["pressed"] < 0.03)


class ProgramClearsPedalFlag(Firmware):
    """Program Change clears the copy of the pedal that finds its edges, so the lift is no change."""

    trigger, then = "B0 40 7F, C0 48, B0 40 00", f"{_A}, {_A_OFF}"

    def program(self, part, message):
        part.memo["is_stuck"] = part.is_pedalled or part.memo.get("is_stuck")

    def lift(self, part, message):
        return lost_if(part.memo.get("is_stuck"))

    def pedal(self, part, message):
        part.memo.clear()

    reset = pedal


class PedalFlagSurvivesGmOn(Firmware):
    """GM On leaves the copy of the pedal that finds its edges, so the next press is no change."""

    trigger, then = "B0 40 7F, F0 7E 7F 09 01 F7, B0 40 7F", f"C0 49, {_A}, {_A_OFF}"

    def pedal(self, part, message):
        if not part.is_pedalled:
            part.memo["is_deaf"] = self.counts[part.index]
        self.counts[part.index] = True
        return lost_if(part.memo["is_deaf"])

    def lift(self, part, message):
        self.counts[part.index] = False

    reset = lift


class StrayReleaseClosesGate(Firmware):
    """Keys are counted and not named, so a Note Off for a key that is up ends the only one that is down."""

    trigger, wrong = f"{_A}, 80 3C 40", _A_OFF

    def off(self, part, message):
        if len(part.down) == 1 and message[1] not in part.down:
            return part.release(part.down)


class ResetForgetsKeys(Firmware):
    """Reset All Controllers clears the table of keys with the rest of the channel."""

    trigger = f"{_A}, B0 79 00, {_A_OFF}"

    def reset(self, part, message):
        part.orphans |= part.down.keys()


class DrumChokesSameKey(Firmware):
    """A drum cuts off its own earlier stroke by key alone, and so melodic notes too."""

    trigger, wrong = f"{_A}, 99 45 64", f"{_A_OFF}, 99 45 64"

    def on(self, part, message):
        if part.index == 9:
            others = [each for each in self.parts if each is not part and message[1] in each.down]
            return [*(each.release([message[1]])[0] for each in others), message]


class ReusedVoiceKeepsBend(Firmware):
    """The voice that was freed last keeps its bend, and gives it to an unbent channel."""

    trigger, wrong = f"E0 7F 7F, {_A}, {_A_OFF}, 91 45 64", "E1 7F 7F, 91 45 64"
    freed = (0, CENTRE)

    def off(self, part, message):
        if message[1] in part.down:
            self.freed = (part.index, part.bend)

    def on(self, part, message):
        (index, bend), self.freed = self.freed, (0, CENTRE)
        if index != part.index and bend != CENTRE == part.bend:
            return [part.bent(bend), message]

    def gm_on(self, part, message):
        self.freed = (0, CENTRE)


class ProgramRevivesControllers(Firmware):
    """Program Change loads modulation and expression from a copy that Reset All Controllers leaves."""

    trigger, wrong, then = "B0 01 7F, B0 79 00, C0 49", "C0 49, B0 01 7F", _A

    def modulation(self, part, message):
        part.memo[message[1]] = message[2]

    expression = modulation

    def program(self, part, message):
        return [message, *(part.control(*each) for each in part.memo.items() - part.controls.items())]


class RpnMsbClearsLsb(Firmware):
    """An RPN's MSB zeroes its LSB, so a number that is sent LSB first selects the bend range."""

    trigger, wrong, then = "B0 64 02, B0 65 00", "B0 65 00, B0 64 00", f"B0 06 45, {_A}"

    def rpn(self, part, message):
        if message[1:] == b"\x65\x00" and part.rpn[1] in (1, 2):
            return [message, part.control(100, 0)]


class BendRangeCentresBend(Firmware):
    """A new bend range rebuilds the table of pitches as if the wheel were at rest."""

    trigger, wrong, then = "E0 7F 7F, B0 65 00, B0 64 00, B0 06 05", "B0 06 05, E0 00 40", _A

    def entry(self, part, message):
        if part.selected == (0, 0) and part.bend != CENTRE:
            return [message, part.bent(CENTRE)]


class ThinningIgnoresNumber(Firmware):
    """Of volume, pan and expression straight after one another on a channel, the second is thinned out."""

    trigger, gap, then = "B0 0A 40, B0 07 30", 0.001, _A

    def volume(self, part, message):
        number, time = part.memo.get("last", (0, -1))
        part.memo["last"] = (message[1], self.now)
        is_news = message[2] != part.controls[message[1]]
        return lost_if(is_news and number != message[1] and self.now - time < 0.003)

    pan = expression = volume


class ExclusiveKeepsRunningStatus(Firmware):
    """An inner link omits a status that it sent before a SysEx, and so that message is lost."""

    trigger, then = f"90 3C 64, F0 7D 01 F7, {_A}", "80 3C 40"

    def any(self, part, message):
        before, last = self.recent
        return lost_if(before[0] == message[0] < 0xF0 and last[0] == 0xF0)


class BendReturnRarelyLost(Firmware):
    """One time in 20, the bend's return to its centre is overtaken by the value before."""

    trigger, gap, times, then = "E0 7F 7F, E0 00 40", 0.05, 100, _A

    def bend(self, part, message):
        return lost_if(tuple(message[1:]) == CENTRE != part.bend and self.random.random() < 1 / 20)


class VoiceDiesWithUse(Firmware):
    """After 1,024 notes the list of free voices is corrupt, and every eighth note is silent."""

    trigger, gap, times = f"{_A}, {_A_OFF}", 0.02, 1032

    def on(self, part, message):
        return lost_if(self.count("notes") > 1024 and self.counts["notes"] % 8 == 0)
