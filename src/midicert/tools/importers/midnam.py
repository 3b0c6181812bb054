"""MIDNAM: a device's patch names and controller names, by channel."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from midicert.errors import UsageError
from midicert.midi import messages as midi
from midicert.tools.importers.choosing import choose_model
from midicert.tools.importers.draft import UNREADABLE, Draft, LeftOut, plain
from midicert.tools.importers.midnam_lists import Lists, name_of
from midicert.tools.importers.midnam_patches import add_patches
from midicert.tools.importers.numbers import whole_number
from midicert.tools.importers.parameters import Parameter, add_parameters, with_values
from midicert.tools.importers.xml_text import parse_xml

_NOTICE = re.compile(r"copyright|licen[cs]e|\(c\)|\u00a9", re.IGNORECASE)
_MOST_MODELS_IN_TITLE = 3
_LONGEST_NOTICE = 2000


def read_midnam(texts: Sequence[tuple[str, Path]], model: str | None = None) -> Draft:
    """The first file is the source; the others supply the banks or the lists that it refers to."""
    roots = [_root(text, path) for text, path in texts]
    masters, extensions = (
        [device for root in roots for device in root.findall(tag)]
        for tag in ("masterdevicenames", "extendingdevicenames")
    )
    path = texts[0][1]
    title = choose_model({_title(each): _models(each) for each in masters or extensions}, model, path)
    if title is None:
        raise UsageError(f"{path}: has no MasterDeviceNames or ExtendingDeviceNames, so it names no device.")
    device, *twins = (each for each in masters or extensions if _title(each) == title)
    models = set(map(str.casefold, _models(device)))
    fitting = [each for each in extensions if models & set(map(str.casefold, _models(each)))]
    draft = Draft(title, f"MIDNAM: {title}", _credit(roots, [text for text, _ in texts]))
    unfitting = [each for each in extensions if each not in {device, *fitting}]
    for other in (twins if masters else []) + unfitting:
        draft.leave_out(_title(other), "Names for another device, or a second set for this one")
    lists = Lists([device, *fitting])
    name_set = _choose_name_set(draft, device)
    add_patches(draft, name_set, lists)
    add_parameters(draft, list(_controls(draft, name_set, lists)))
    for note_list in lists.all("notenamelist"):
        draft.leave_out(
            name_of(note_list) or "unnamed", "Note names, which promise nothing that can be checked"
        )
    return draft


def _root(text: str, path: Path) -> Element:
    root = parse_xml(text, path)
    if root.tag != "midinamedocument":
        raise UsageError(f"{path}: is XML but not MIDNAM, which begins with <MIDINameDocument>.")
    return root


def _models(device: Element) -> list[str]:
    return [name for model in device.findall("model") if (name := plain(model.text))]


def _title(device: Element) -> str:
    models = _models(device)
    shown = ", ".join(models[:_MOST_MODELS_IN_TITLE]) + " and others" * (len(models) > _MOST_MODELS_IN_TITLE)
    return plain(f"{device.findtext('manufacturer', '')} {shown}") or "Unnamed device"


def _credit(roots: Sequence[Element], texts: Sequence[str]) -> str:
    authors = dict.fromkeys(filter(None, (plain(root.findtext("author")) for root in roots)))
    comments = (plain(part.partition("-->")[0]) for text in texts for part in text.split("<!--")[1:])
    notices = dict.fromkeys(comment[:_LONGEST_NOTICE] for comment in comments if _NOTICE.search(comment))
    credit = f"MIDNAM file by {'; '.join(authors)}" if authors else "MIDNAM file that names no author"
    return ". ".join([credit, *notices])


def _choose_name_set(draft: Draft, device: Element) -> Element | None:
    """A device file has one list of voices, so it takes the set that most channels use in the first mode."""
    sets = {name_of(each).casefold(): each for each in reversed(device.findall("channelnameset"))}
    modes = device.findall("customdevicemode")
    for mode in modes[1:]:
        draft.leave_out(name_of(mode), "Another mode than the first")
    assigned = {
        channel: name
        for each in (modes[0].iter("channelnamesetassign") if modes else ())
        if (name := plain(each.get("nameset")).casefold()) in sets and (channel := _channel(draft, each))
    }
    if not sets:
        return None
    chosen = Counter(assigned.values()).most_common(1)[0][0] if assigned else list(sets)[-1]
    available = [
        channel
        for each in sets[chosen].iter("availablechannel")
        if plain(each.get("available", "true")).lower() == "true" and (channel := _channel(draft, each))
    ]
    channels = sorted({channel for channel, name in assigned.items() if name == chosen} or set(available))
    draft.channels = channels if 0 < len(channels) < len(midi.CHANNELS) else None
    for other in device.findall("channelnameset"):
        if other is not sets[chosen]:
            own = [str(channel) for channel, name in assigned.items() if name == name_of(other).casefold()]
            where = f" (channel {', '.join(own)})" if own else ""
            draft.leave_out(f"{name_of(other)}{where}", "A name set that most channels do not use")
    return sets[chosen]


def _channel(draft: Draft, element: Element) -> int | None:
    try:
        channel = whole_number(element.get("channel"), "Channel")
        if channel not in midi.CHANNELS:
            raise ValueError(f"Channel is {channel}; write 1 to 16")
    except ValueError as error:
        draft.leave_out(str(error), UNREADABLE)
        return None
    return channel


def _controls(draft: Draft, name_set: Element | None, lists: Lists) -> Iterator[Parameter]:
    used = lists.used_by(name_set, "controlnamelist", draft) if name_set is not None else None
    every = lists.all("controlnamelist")
    # Many files leave their one list unreferenced.
    chosen = every[0] if used is None and len(every) == 1 else used
    for other in every:
        if other is not chosen:
            draft.leave_out(name_of(other) or "unnamed", "A list of controls that these channels do not use")
    for control in chosen.iter("control") if chosen is not None else ():
        with draft.trying(name_of(control)):
            yield _parameter(control, lists, draft)


def _parameter(control: Element, lists: Lists, draft: Draft) -> Parameter:
    """Raises ValueError."""
    if (kind := plain(control.get("type", "7bit")).lower()) == "rpn":
        raise LeftOut("An RPN: claim it by its standard name, such as [rx.bend-range]")
    number = whole_number(control.get("number"), "Number")
    if number is None:
        raise ValueError("it has no Number")
    if kind not in ("7bit", "14bit", "nrpn"):
        raise ValueError(f"Type is {kind[:40]!r}; write 7bit, 14bit, RPN or NRPN")
    if kind == "14bit" and number >= 32:
        raise ValueError(f"only controllers 0 to 31 have an LSB, and its Number is {number}")
    values = next(control.iter("values"), Element("values"))
    names = lists.used_by(values, "valuenamelist", draft)
    parameter = Parameter(
        "",
        name_of(control),
        controller=None if kind == "nrpn" else number,
        controller_lsb=number + 32 if kind == "14bit" else None,
        nrpn=divmod(number, 128) if kind == "nrpn" else None,
        usage="; ".join(
            f"{plain(each.get('number'))}: {name_of(each)}" for each in lists.items(names, "value")
        ),
    )
    return with_values(parameter, *((values.get(name.lower()), name) for name in ("Min", "Max", "Default")))
