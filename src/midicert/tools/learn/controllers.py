"""Every controller that can be heard: by itself, as a pedal under a note, or with another raised."""

from collections.abc import Callable

from midicert.tools.learn.knobs import BANKS, DATA_ENTRY, SELECTORS, SPENT
from midicert.tools.learn.naming import Finding, as_pedal, examine, guesses, holds
from midicert.tools.learn.search import LIKELY, Search, fewest

# Raising one of these gives no other controller anything to act on.
_OPEN_NOTHING = ("level", "position", "pitch", "sustain", "attack")
# Where the standard has what is looked for, which saves splitting a hundred.
_SOSTENUTO, _PORTAMENTO = ["cc-66"], ["cc-5", "cc-65"]


def find_controllers(search: Search, tell: Callable[[str], None]) -> dict[str, Finding]:
    lab = search.lab
    names = [name for name in lab.knobs if name not in (*SELECTORS, "bend-range", *BANKS, "pitch-bend")]
    findings = find_audible(search, [name for name in names if name in LIKELY])
    lab.time_controllers({name: next(guesses(lab, each)) for name, each in findings.items()})
    # Data Entry comes once no parameter is selected.
    findings |= find_audible(search, [name for name in SELECTORS if name in lab.knobs])
    findings |= find_audible(search, [name for name in names if name not in LIKELY])
    silent = [name for name in names if name not in (*findings, *search.astray, *DATA_ENTRY, *SPENT)]
    tell(f"Trying the others as pedals, and with the {len(findings)} that were heard raised")
    for find in (_pedals, _hidden):
        find(search, findings, silent)
        search.reload()
    tell("Checking what each one does")
    lab.heard = {*findings, *search.restless}
    lab.coasting = {*search.restless, *(name for name, each in findings.items() if each.wavers)}
    return findings


def find_audible(search: Search, names: list[str]) -> dict[str, Finding]:
    heard = (name for name in search.audible(names) if name not in search.restless)
    return {name: finding for name in heard if (finding := examine(search, name, {}))}


def _pedals(search: Search, findings: dict[str, Finding], silent: list[str]) -> None:
    def shows(names: list[str]) -> bool:
        return bool(names) and holds(search.lab, search.at(names, 1))

    for pool in (_SOSTENUTO, silent):
        while shows(left := [name for name in pool if name in silent]) and (found := fewest(left, shows)):
            name = found[0]
            silent.remove(name)
            if len(left) == 1 or shows([name]):
                findings[name] = as_pedal(search.lab, name)


def _hidden(search: Search, findings: dict[str, Finding], silent: list[str]) -> None:
    """Those that are heard only with another raised, as an LFO's rate is with its depth."""
    raised = {
        name: each.raised
        for name, each in findings.items()
        if each.raised is not None and each.effect not in _OPEN_NOTHING and name not in search.astray
    }

    def wavers(names: list[str]) -> bool:
        return any(findings[name].wavers for name in names if name in raised)

    def shows(names: list[str]) -> bool:
        opened = {name: raised[name] for name in names if name in raised}
        moved = [name for name in names if name not in raised]
        ends = (opened | search.at(moved, share) for share in (0, 1))
        # One by itself has been heard already.
        return len(names) > 1 and bool(moved) and search.differ(*ends, wavers=wavers(names))

    def uncover(pool: list[str], given: list[str]) -> list[str]:
        """Find one more among these. Returns it and those that it needs, or nothing if there is no more."""
        left = [name for name in pool if name in (*raised, *silent)]
        if not (left and shows([*given, *left])):
            return []
        found = [*given, *(fewest(left, shows, given, 1) if given else fewest(left, shows))]
        values, hidden = search.at(found, 1) | raised, [name for name in found if name in silent]
        if wavers(found) or not search.is_steady:
            search.forget()
        # If it was chance, to go on would only follow more of it.
        if not (hidden and shows(found)):
            return []
        for name in hidden:
            silent.remove(name)
            needs = {each: values[each] for each in found if each != name}
            # On a voice that wavers, it may merely have been missed by itself.
            finding = None if search.is_steady else examine(search, name, {})
            if finding := finding or examine(search, name, needs, wavers=wavers(found)):
                findings[name] = finding
        return found

    for pool in (_PORTAMENTO, [*raised, *silent]):
        while found := uncover(pool, []):
            # An effect's switch hides all its settings, and with it alone they are found far sooner.
            openers = [name for name in found if name in raised]
            while openers and uncover([name for name in pool if name in silent], openers):
                pass
