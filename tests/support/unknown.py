"""Emulated instruments with random controller maps, and how much of each `midicert learn` finds."""

import contextlib
import random
from dataclasses import dataclass

import tomli_w

from midicert.device.catalog import CATALOG
from midicert.device.loader import load_device
from midicert.device.settings import behaviour_of
from midicert.emulator.in_process import emulation
from midicert.rig.config import load_rig
from midicert.rig.rig import Rig
from midicert.tools.importers.importing import write_device
from midicert.tools.learn.knobs import address_of, knobs_of
from midicert.tools.learn.lab import Lab
from midicert.tools.learn.learner import Learner
from midicert.tools.learn.writing import draft_of

# Each effect, and the standard setting that has it.
_EFFECTS = {
    "level": "volume", "position": "pan", "vibrato": "modulation", "sustain": "hold", "brightness": "cutoff",
    "reverb": "reverb", "width": "chorus", "attack": "attack-time", "release": "release-time",
    "resonance": "resonance", "pitch": None, "tremolo": None, "glide": None,
}  # fmt: skip
# Not those of banks and parameter numbers.
_NUMBERS = sorted(set(range(120)) - {0, 32, 6, 38, *range(96, 102)})
_PROMISES = ("threshold", "semitones", "velocity", "manufacturer", "family", "model")


def random_instrument(seed):
    """The tables of a device file. A maker's controller may sit on a number that has a standard meaning."""
    chance = random.Random(seed)

    def maybe(share=0.6):
        return chance.random() < share

    keys = [chance.randint(21, 45), chance.randint(88, 108)]
    rx = {"note-on": {"range": keys, "velocity": True}, "note-off": {}}
    own = []
    for effect in chance.sample(sorted(_EFFECTS), chance.randint(5, 10)):
        switch = (
            {"threshold": chance.choice([64, 64, 1, chance.randint(2, 126)])} if effect == "sustain" else {}
        )
        if _EFFECTS[effect] and maybe(0.4):
            is_stated = effect in ("attack", "release", "resonance")
            rx[_EFFECTS[effect]] = switch | ({"effect": effect} if is_stated else {})
            continue
        table = {"effect": effect} | switch
        if effect in ("level", "brightness", "tremolo") and maybe(0.25):
            table["backwards"] = True
        if effect in ("position", "pitch"):
            table["default"] = 64
        elif effect in ("level", "brightness") and maybe():
            table["default"] = chance.randint(50, 110) if "backwards" not in table else chance.randint(10, 70)
        own.append(table)
    rx |= {name: {} for name in ("expression",) if maybe()}
    rx |= {name: {"threshold": 64} for name in ("sostenuto", "soft") if maybe(0.3)}
    # Every run begins by lifting 64 and 66.
    free = [n for n in _NUMBERS if n not in (64, 66) and n not in _numbers_in(rx)]
    for number, table in zip(chance.sample(free, len(own)), own, strict=True):
        rx[f"knob-{number}"] = {"controller": number} | table
    if maybe(0.8):
        rx["pitch-bend"] = {"semitones": chance.choice([1, 2, 2, 3, 7, 12])}
    if maybe(0.8):
        rx["program-change"] = {"range": [0, chance.choice([3, 7, 15, 31, 127])]}
    rx |= {name: {} for name in ("all-notes-off", "all-sounds-off") if maybe(0.8)}
    resets = {"modulation": 0, "expression": 127, "hold": 0, "pitch-bend": 8192}
    if (resets := {name: value for name, value in resets.items() if name in rx and maybe(0.8)}) and maybe():
        rx["reset-all-controllers"] = {"resets": resets}
    if maybe(0.4):
        rx["gm-on"] = {"ends_notes": True, "restores_defaults": True}
    if maybe():
        rx["identity"] = {
            "manufacturer": "7D",
            "family": f"{chance.randint(0, 127):02X} 00",
            "model": "01 02",
        }
    if maybe(0.4):
        rx["active-sensing"] = {"timeout": chance.randint(300, 500)}
    tx = {"active-sensing": {"period": chance.randint(150, 280)}} if maybe(0.4) else {}
    channels = sorted(chance.sample(range(1, 17), chance.choice([1, 1, 2, 4])))
    if maybe(0.15):
        rx["mode"], channels = {"default": 1}, list(range(1, 17))
    claims = {"rx": rx, "tx": tx}
    sourced = {
        way: {name: {"source": "made up"} | each for name, each in claims[way].items()} for way in claims
    }
    return {"title": f"Instrument {seed}", "channels": channels} | sourced


def _numbers_in(rx):
    return {CATALOG[name].number for name in rx}


def facts_of(device):
    """What a device file says, whatever it calls its claims."""
    facts = {("channels", tuple(device.channels)), ("one part", device.shared_part or device.is_omni)}
    for claim in (claim for claim in device.claims if claim.name != "mode"):
        address = address_of(claim)
        facts.add((address, behaviour_of(claim).effect, claim.backwards) if claim.is_setting else (address,))
        facts |= {(address, key, getattr(claim, key)) for key in _PROMISES if claim.states(key)}
        facts |= {(address, "resets", address_of(device.rx[name])) for name in claim.resets}
        facts |= {(address, key) for key in ("ends_notes", "restores_defaults") if claim.states(key)}
        facts |= {(address, "needs", address_of(device.rx[name])) for name in claim.needs}
        if claim.name in ("note-on", "program-change"):
            facts.add((address, "range", claim.limits))
    return facts


@dataclass
class Score:
    found: set
    missed: set
    invented: set


def score(truth, learnt):
    true, claimed = facts_of(truth), facts_of(learnt)
    for claim in truth.claims:
        for key in ("period", "timeout"):
            if timing := getattr(claim, key):
                true.add(fact := (claim.id, key))
                heard = getattr(learnt.claimed(claim.id), key, None)
                claimed |= (
                    {fact if abs(heard.ms / timing.ms - 1) < 0.05 else (*fact, heard.ms)} if heard else set()
                )
    # The emulator's All Notes Off respects every pedal, and its reset keeps all that it does not list.
    for claim in learnt.claims:
        resets = {address_of(truth.rx[name]) for name in getattr(truth.rx.get(claim.name), "resets", ())}
        claimed |= {
            (claim.id, "keeps", name) for name in claim.keeps if address_of(learnt.rx[name]) in resets
        }
    # To say only that a setting changes the sound is to miss its effect, and to invent nothing.
    vague = {(address_of(each), None, False) for each in truth.claims if each.is_setting}
    return Score(true & claimed, true - claimed, claimed - true - vague)


@contextlib.contextmanager
def learning(simulation, rig="lifelike", manual=None, skipped=()):
    """A learner on the virtual clock, which leaves as the command does."""
    with contextlib.closing(Rig(load_rig(rig), simulation)) as opened:
        learner = Learner(Lab(opened, knobs_of(manual, skipped), skipped))
        try:
            yield learner
        finally:
            learner.leave()


def learn_file(simulation, path, rig="lifelike"):
    """The learnt device, and the seconds that it would have taken on a bench."""
    with learning(simulation, rig) as learner:
        lesson = learner.learn()
    write_device(draft_of(learner.lab, lesson, None, path.stem), path, overwrite=True)
    return load_device(path), learner.lab.link.clock.now()


def learn_random(seed, folder):
    (path := folder / f"true-{seed}.toml").write_text(tomli_w.dumps(random_instrument(seed)))
    truth = load_device(path)
    learnt, _ = learn_file(emulation(truth, load_rig("lifelike")), folder / f"learnt-{seed}.toml")
    return score(truth, learnt)
