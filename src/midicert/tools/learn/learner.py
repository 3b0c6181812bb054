"""The order in which an instrument is learnt, so that each step rests on the last and spoils none to come."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

from midicert.device.settings import behaviour_of
from midicert.errors import RigError
from midicert.outcomes import Inconclusive
from midicert.record.model import Check
from midicert.report.text import spans
from midicert.tools.importers.draft import Entry
from midicert.tools.learn import survey, wire
from midicert.tools.learn.controllers import find_audible, find_controllers
from midicert.tools.learn.knobs import BANKS, DATA_ENTRY, SELECTORS, Table, in_words
from midicert.tools.learn.lab import Lab, is_plainest
from midicert.tools.learn.naming import Finding, guesses
from midicert.tools.learn.probe import find_probe
from midicert.tools.learn.search import Search


@dataclass
class Lesson:
    """What was learnt beside the claims."""

    # The addresses that were listened to, and the channels that sounded.
    tried: set[str] = field(default_factory=set)
    channels: list[int] = field(default_factory=list)
    # By address: what was heard, but did not pass the checks of any claim.
    unclaimed: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    # What could not be put back.
    warnings: list[str] = field(default_factory=list)


class Learner:
    def __init__(self, lab: Lab, tell: Callable[[str], None] = lambda _: None) -> None:
        self.lab, self.lesson, self._tell = lab, Lesson(), tell
        self._programs = survey.Programs(lab)

    def learn(self) -> Lesson:
        """Raises RigError if nothing can be heard. Call `leave` afterwards, whatever happens."""
        steps = {
            "Listening to MIDI OUT": self._midi_out if self.lab.wire.is_connected else None,
            "Measuring a note": lambda: find_probe(self.lab, self._programs),
            "Trying channels and keys": self._notes,
            "Trying controllers": self._controllers,
            "Trying resets": self._resets,
            "Trying Active Sensing": self._sensing,
            "Trying programs": self._voices if "program-change" not in self.lab.skipped else None,
            "Trying banks": self._banks,
            "Trying General MIDI On": self._general_midi if "gm-on" not in self.lab.skipped else None,
        }
        for words, step in steps.items():
            try:
                if step:
                    self._tell(words)
                    step()
            except Inconclusive as problem:
                if "note-on" not in self.lab.claims:
                    raise RigError(f"Nothing could be learnt. {problem}") from None
                self.lesson.remarks.append(f"{words} was given up. {problem}")
        return self.lesson

    def leave(self) -> None:
        lab = self.lab
        lab.leave()
        # Last, as a program may bring the exact values that the ear only came near.
        if lost := self._programs.put_back():
            self.lesson.warnings.append(f"Select your program again on channel {spans(lost)}.")
        lab.link.sleep_until(lab.link.last_sent.end)

    def _claim(
        self,
        address: str,
        entries: Iterable[Entry],
        beside: Mapping[str, Entry] = {},
        *,
        is_heard: bool = True,
    ) -> bool:
        """Keep the first guess that passes. Unless it `is_heard`, the plainest check shows if it acts."""
        lab, why_not = self.lab, ""
        self.lesson.tried.add(address)
        for entry in entries:
            refusal = lab.claim(address, entry, beside)
            if refusal and ".channel[" in refusal.id:
                refusal = self._on_one_channel(address, entry, beside, refusal)
            if refusal is None:
                if why_not and entry.name not in why_not:
                    lab.claims[address].section += f" It is not claimed as the standard's: {why_not}."
                claim = lab.device.rx.get(entry.name)
                effect = behaviour_of(claim).effect if claim and claim.is_setting else None
                self._tell(f"  {in_words(address)}" + f": {effect}" * bool(effect))
                return True
            is_heard |= not is_plainest(refusal.id)
            why_not = why_not or f"{refusal.id} came to {refusal.verdict} ({refusal.observed.rstrip('.')})"
        if is_heard:
            self.lesson.unclaimed[address] = why_not
        return False

    def _on_one_channel(
        self, address: str, entry: Entry, beside: Mapping[str, Entry], refusal: Check
    ) -> Check | None:
        """A device file says the same of every channel, so what does not hold on all costs the others."""
        lab = self.lab
        kept, lab.channels = lab.channels, [lab.plan.channel, *filter(None, [lab.device.channel_of("drums")])]
        if again := lab.claim(address, entry, beside):
            lab.channels = kept
            lab.suppose()
            return again
        self.lesson.remarks.append(f"Only one part is described, as {refusal.id} did not pass.")
        return None

    def _promise(self, entry: Entry) -> None:
        """For a message that shows only in its promises: with none left, nothing was heard."""
        lab = self.lab
        self.lesson.tried.add(entry.name)
        if lab.claim(entry.name, entry) is None and lab.claims[entry.name].keys:
            self._tell(f"  {entry.name}")
        else:
            lab.claims.pop(entry.name, None)
            lab.suppose()

    def _midi_out(self) -> None:
        self.lesson.tried |= {"identity", "tx.active-sensing"}
        for address, entry in wire.transmitted(self.lab):
            self._claim(address, [entry])

    def _notes(self) -> None:
        lab, lesson = self.lab, self.lesson
        lesson.channels, drums = survey.find_parts(lab, self._programs)
        drum_channel = [drums.keys["channel"]] if drums else []
        if others := sorted({*lesson.channels} - {*lab.channels, *drum_channel}):
            advice = "To learn one, name it alone in the rig file's `channels`."
            lesson.remarks.append(f"Channel {spans(others)} sounded too, with another sound. {advice}")
        if drums:
            lab.channels += drum_channel * self._claim("drums", [drums])
        low, high = survey.key_range(lab)
        words = f"Keys {low} to {high} were heard. A key beyond them may be received, and inaudible."
        keys = {"range": [low, high], "velocity_zero": True, "middle_c": 60}
        # Its check takes minutes to rule velocity out on an organ that wavers.
        soft, hard = (lab.fresh_part().listen(velocity=each, qualities=["timbre"]) for each in (24, 127))
        keys |= (
            {"velocity": True}
            if lab.ear.profile.is_steady or not self._programs.are_alike(soft, hard)
            else {}
        )
        # A voice may leave the scale towards its ends, as an organ's foldback does.
        key = lab.ear.profile.key
        for span in (lab.plan.probe.keys, (key - 12, key + 12), (key - 5, key + 6)):
            lab.probe["keys"] = [max(span[0], low), min(span[1], high)]
            if self._claim("note-on", [Entry("note-on", keys, words)]):
                lesson.unclaimed.pop("note-on", None)
                break
        self._claim("note-off", [Entry("note-off", {}, "A released note ends, and others go on.")])

    def _controllers(self) -> None:
        lab, lesson = self.lab, self.lesson
        findings = find_controllers(search := Search(lab), self._tell)
        lesson.tried |= lab.knobs.keys() - {*BANKS, "bend-range"}
        if astray := ", ".join(map(in_words, search.astray)):
            lesson.warnings.append(f"No value of {astray} gave the first sound back. Load your patch again.")
        lesson.unclaimed |= {
            each: "no value of it undoes what it does" for each in search.astray if each not in findings
        }
        lab.follow_probe()
        firsts = {address: next(guesses(lab, finding)) for address, finding in findings.items()}
        self._pitch()
        # The standard ones first: the checks of the others set them aside, and they move the probe.
        for address in sorted(
            firsts, key=lambda each: (bool(findings[each].needs), firsts[each].name == each)
        ):
            needed = _with_needs([address], findings)
            if all(each in firsts and each not in lesson.unclaimed for each in needed):
                beside = {each: firsts[each] for each in needed if each not in lab.claims}
                # A slight change that its check does not find again was chance.
                is_plain = findings[address].effect not in (None, "timbre")
                self._claim(address, guesses(lab, findings[address]), beside, is_heard=is_plain)
            claim = lab.device.rx[lab.claims[address].name] if address in lab.claims else None
            if (
                claim
                and claim.is_setting
                and claim.is_standard
                and behaviour_of(claim).neutral != lab.rests[address]
            ):
                lab.follow_probe()
        claimed = {*lab.claims}
        for address in findings:
            missing = [each for each in _with_needs([address], findings)[1:] if each not in claimed]
            if missing:
                lab.claims.pop(address, None)
                lesson.unclaimed.setdefault(address, f"it is heard only with {in_words(missing[0])}")
        lab.suppose()

    def _pitch(self) -> None:
        lab = self.lab
        down, up = lab.observe(lambda part: survey.bend_cents(lab, part)) or (0, 0)
        semitones = round((up - down) / 200, 0 if up - down > 150 else 1)
        keys: Table = {"while_sounding": True} | ({"semitones": semitones} if semitones > 0 else {})
        words = f"A whole bend moved the pitch by {down:+.0f} and {up:+.0f} cents."
        if self._claim("pitch-bend", [Entry("pitch-bend", keys, words)], is_heard=abs(up - down) > 50):
            lab.rests["bend-range"] = round(semitones) if semitones > 0 else 2
            if "bend-range" in lab.knobs and lab.heard.isdisjoint((*SELECTORS, *DATA_ENTRY)):
                self._claim("bend-range", [Entry("bend-range", {}, "RPN 0 sets it.")], is_heard=False)

    def _resets(self) -> None:
        lab, claims = self.lab, self.lab.device.rx
        pedals = [name for name in ("hold", "sostenuto") if name in claims]
        endings: dict[str, Table] = {"all-notes-off": {"respects": pedals} if pedals else {}}
        for number, name in (("cc-123", "all-notes-off"), ("cc-120", "all-sounds-off")):
            if number not in lab.skipped:
                entry = Entry(name, endings.get(name, {}), "It ends the notes of its channel.")
                self._claim(name, [entry], is_heard=False)
        settings = {name: behaviour_of(each) for name, each in claims.items() if each.is_setting}
        resets = {
            name: each.neutral for name, each in settings.items() if each.effect and name != "bend-range"
        }
        if "cc-121" in lab.skipped or not resets:
            return
        self._promise(
            Entry("reset-all-controllers", {"resets": resets}, "Each setting was heard before and after it.")
        )
        if found := lab.claims.get("reset-all-controllers"):
            kept = [name for name in resets if name not in found.keys["resets"] and claims[name].is_standard]
            if kept:
                lab.claim(found.name, replace(found, keys=found.keys | {"keeps": kept}), shown=["resets"])

    def _sensing(self) -> None:
        self.lesson.tried.add("active-sensing")
        if entry := wire.timeout(self.lab):
            self._promise(entry)

    def _voices(self) -> None:
        lesson, programs = self.lesson, self._programs
        lesson.tried.add("program-change")
        if not (entries := programs.sweep()):
            return
        if self.lab.has_probe_changed():
            entries = programs.harmless()
        if programs.is_astray:
            lesson.warnings.append("A program has left a change that nothing undid. Load your patch again.")
        if entries:
            self._claim("program-change", entries)
        else:
            lesson.unclaimed["program-change"] = "the programs leave changes that another does not undo"

    def _banks(self) -> None:
        """Late, as the bank that was selected is lost. An instrument with none may use their numbers."""
        lab = self.lab
        names = [name for name in BANKS if name in lab.knobs]
        if "cc-0" in names and lab.voice:
            survey.try_banks(lab, lambda entry: self._claim("bank-select", [entry], is_heard=False))
        if "bank-select" in lab.claims:
            return
        if names:
            lab.follow_probe()
            findings = find_audible(Search(lab), names)
            self.lesson.tried |= {*names}
            for address, finding in findings.items():
                self._claim(address, guesses(lab, finding))
        # Programs that were heard may have no claim, and runs must still select the one that was learnt.
        if "program-change" not in (*lab.claims, *self.lesson.unclaimed):
            lab.understands = [name for name in lab.understands if name != "program-change"]

    def _general_midi(self) -> None:
        self._promise(Entry("gm-on", {"ends_notes": True, "restores_defaults": True}, "Sent to all devices."))
        if "gm-on" in self.lab.claims:
            self.lesson.warnings.append("General MIDI On has reset every channel. Load your set-up again.")


def _with_needs(addresses: list[str], findings: dict[str, Finding]) -> list[str]:
    more = [need for each in addresses if each in findings for need in findings[each].needs]
    every = list(dict.fromkeys([*addresses, *more]))
    return every if every == addresses else _with_needs(every, findings)
