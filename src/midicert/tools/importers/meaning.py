"""What a parameter's name and number say about it: a standard message, or something not to send."""

import re

from midicert.device.catalog import CATALOG

# Makers reuse the standard's numbers freely, so the name must agree before its meaning is assumed.
_STANDARD_NAMES = {
    "modulation": r"mod(ulation)?( ?wheel)?",
    "portamento-time": r"(portamento|glide)( time)?",
    "volume": r"((main|master|channel|part) )?volume",
    "pan": r"pan(pot|orama|ning)?",
    "expression": r"expression( pedal| controller)?",
    "hold": r"((hold|sustain|damper) ?1? ?(pedal|switch)? ?)+",
    "portamento": r"(portamento|glide)( switch| on| on off)?",
    "sostenuto": r"sostenuto( pedal)?",
    "soft": r"soft( pedal)?",
    "resonance": r"(filter )?resonance|harmonic content",
    "release-time": r"release time",
    "attack-time": r"attack time",
    "cutoff": r"(filter )?cutoff( frequency)?|brightness",
    "portamento-control": r"portamento control",
    "reverb": r"reverb( send)?( level| depth)?",
    "chorus": r"chorus( send)?( level| depth)?",
    "all-sounds-off": r"all sounds? off",
    "reset-all-controllers": r"reset all controllers?",
    "all-notes-off": r"all notes? off",
}
_ENVELOPE = r"(amp|amplifier|vca)( eg| env| envelope)?"
_EFFECTS = {
    "level": r"(master|main|part|amp|output) (vol|level)|((master|main|part) )?volume",
    "position": r"pan(pot|orama|ning)?",
    "pitch": r"(master|fine|coarse) tun(e|ing)",
    "brightness": r"(filter |vcf |lpf )?cutoff( freq| frequency)?|brightness",
    "attack": rf"{_ENVELOPE} attack( time)?",
    "release": rf"{_ENVELOPE} release( time)?",
    "reverb": r"reverb (send|level|depth|mix|wet|amount)",
    "vibrato": r"vibrato (depth|amount)",
    "tremolo": r"tremolo (depth|amount)",
}
# Beside these, a plain name is that of something else: an LFO's hold on the cutoff, or a delay's volume.
_ROUNDABOUT = re.compile(
    r"\b(lfo|mod\w*|env\w*|eg|vel\w*|key\w*|after\w*|pressure|wheel|hpf?|high|delay|chorus|reverb|effects?|fx"
    r"|display|leds?|lcd|screen|highpass|low(?! pass)|auto|(head)?phones?"
    r"|noise|osc\w*|sub|input|ext\w*|click|metronome|drums?|to)\d*\b"
)
# These name their own source, so only a routing makes them something else.
_SELF_NAMED, _ROUTED = ("reverb", "vibrato", "tremolo"), re.compile(r"\b(to|vel\w*|key\w*|after\w*|wheel)\b")
_STORES = re.compile(
    r"\b(sav(e[sd]?|ing)|stor(e[sd]?|ing)|(over)?writ(e|es|ing|ten)|eras\w+|delet\w+|clear\w*|wipe\w*|format"
    r"|init|initiali[sz]\w+|factory|copy|paste|rec|record\w*|overdub\w*|commit|dump|firmware|bootloader"
    r"|calibrat\w+|learn|protect\w*|memory|eeprom|flash|rename)\b"
)
_SET_UP_SECTION = re.compile(r"\b(globals?|system|set ?up|settings?|config\w*|utility|preferences)\b")
_SET_UP_NAME = re.compile(r"\b(global|(midi|receive|transmit|rx|tx) channel|local control|sysex|device id)\b")
_RESERVED = re.compile(r"reserved|unused|not used|undefined|n a")


def _words(text: str) -> str:
    return " ".join(re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()))


def standard_message(controller: int | None, name: str) -> str | None:
    for message, pattern in _STANDARD_NAMES.items():
        if CATALOG[message].number == controller and re.fullmatch(pattern, _words(name)[:60]):
            return message
    return None


def suggested_effect(section: str, name: str) -> str | None:
    """The effect that a plain name means. A wrong one leaves a claim inconclusive, so few are given."""
    words = f"{_words(section)[:60]} {_words(name)[:60]}"
    for effect, pattern in _EFFECTS.items():
        other = _ROUTED if effect in _SELF_NAMED else _ROUNDABOUT
        if (found := re.search(rf"\b({pattern})$", words)) and not other.search(words[: found.start()]):
            return effect
    return None


def is_bank_select(controller: int | None, name: str) -> bool:
    return controller in (0, 32) and "bank" in _words(name).split()


def may_store(*texts: str) -> bool:
    """Whether these words suggest a write to stored memory. Too many is the safe way to be wrong."""
    return any(_STORES.search(_words(text)) for text in texts)


def is_set_up(section: str, name: str) -> bool:
    return bool(_SET_UP_SECTION.search(_words(section)) or _SET_UP_NAME.search(_words(name)))


def is_reserved(*texts: str) -> bool:
    return any(_RESERVED.fullmatch(_words(text)) for text in texts)
