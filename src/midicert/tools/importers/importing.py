"""From a source file to a device file on disk."""

import os
from collections.abc import Sequence
from pathlib import Path

from midicert.device.loader import load_device
from midicert.errors import UsageError, explaining
from midicert.files.text import read_text
from midicert.tools.importers.draft import Draft
from midicert.tools.importers.midi_guide import read_midi_guide
from midicert.tools.importers.midnam import read_midnam
from midicert.tools.importers.parameters import SourceError

_NAME_THE_ENCODING = "name its code page with an option such as --encoding cp1250"


def read_source(
    path: Path, companions: Sequence[Path] = (), model: str | None = None, encoding: str | None = None
) -> Draft:
    """The format is told from the content, whatever the file is called."""
    texts = [(read_text(each, encoding, _NAME_THE_ENCODING), each) for each in (path, *companions)]
    is_xml = texts[0][0].lstrip().startswith("<")
    if companions and not is_xml:
        raise UsageError(f"{path}: is not MIDNAM, and --with is only for MIDNAM files. Remove it.")
    try:
        draft = read_midnam(texts, model) if is_xml else read_midi_guide(texts[0][0], path, model)
    except SourceError as error:
        raise UsageError(f"{path}: {error}") from None
    if not draft.entries:
        raise UsageError("\n".join([f"{path}: lists nothing that can be claimed.", *draft.left_out_lines()]))
    return draft


def require_room(path: Path, *, overwrite: bool) -> None:
    if os.path.isdir(path):
        raise UsageError(f"{path}: is a folder. Give -o the name of a file.")
    if os.path.lexists(path) and not overwrite:
        raise UsageError(f"{path}: is there already. Give -o another name, or add --force to replace it.")
    if os.path.exists(path) and not os.path.isfile(path):
        raise UsageError(f"{path}: is not an ordinary file. Give -o another name.")


def write_device(draft: Draft, path: Path, *, overwrite: bool = False) -> None:
    """The file appears whole and valid, or not at all."""
    require_room(path, overwrite=overwrite)
    # Beside it, as `extends` counts from there.
    trial = path.with_name(f".midicert-{os.getpid()}.toml")
    with explaining(f"{path}: cannot be written"):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            trial.write_text(draft.text(), encoding="utf-8", newline="\n")
            load_device(trial)
            trial.replace(path)
        except UsageError as error:
            problems = str(error).replace(str(trial), str(path))
            raise UsageError(f"{path}: was not written, as it would not be valid:\n{problems}") from None
        finally:
            trial.unlink(missing_ok=True)
