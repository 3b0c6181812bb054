"""Reading a page of the manual, and doing what it says.

A comment on the line before a fence says how the block is treated:

    ```sh                         run by bash; must exit 0
    <!-- exit: N -->              must exit N
    <!-- needs: WHAT -->          not run; its `midicert` lines are parsed against the real options
    <!-- file: NAME -->           written to NAME; a .toml file must pass `midicert check`
    <!-- fragment: device|rig --> TOML that is checked on top of a minimal file
"""

import contextlib
import functools
import io
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import textwrap
import tomllib
import uuid
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import tomli_w
import typer.main

from midicert.cli.main import build_app, main
from tests.support.processes import require_program

ROOT = Path(__file__).resolve().parents[2]
_FENCE = re.compile(
    r"^(?P<indent> *)(?P<fence>```+)(?P<language>.*)\n(?P<text>(?s:.*?))^ *(?P=fence) *$", re.M
)
_DIRECTIVE = re.compile(r"\s*<!--\s*([a-z]+):\s*(.*?)\s*-->\s*")
_LINK = re.compile(
    r"\]\(<?([^)\s>]+)>?(?: +\"[^\"]*\")?\)|(?:src|href)=\"([^\"]+)\"|^\[[^\]]+\]: +(\S+)", re.M
)
_OTHER_SHELLS = ("", "bash", "shell", "console", "zsh")
_BLOCK_SECONDS = 300
_MINIMAL = {
    "device": {"format": 1, "title": "An instrument", "extends": "midi1"},
    "rig": {"format": 1, "midi": {"transport": "rtmidi", "to_instrument": "out", "from_instrument": "in"}},
}


@dataclass(frozen=True)
class Block:
    place: str
    language: str
    text: str
    directive: str = ""
    value: str = ""


def pages():
    return [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    text = page.read_text(encoding="utf-8")
    for found in _FENCE.finditer(text):
        before = text[: found.start()].splitlines()
        directive = _DIRECTIVE.fullmatch(before[-1]) if before else None
        yield Block(
            f"{page.name}:{len(before) + 1}",
            found["language"].strip(),
            textwrap.dedent(found["text"]) if found["indent"] else found["text"],
            *(directive.groups() if directive else ()),
        )


def prose(page):
    return _FENCE.sub("", page.read_text(encoding="utf-8"))


def is_set_up(line):
    return line.startswith("python3 -m venv")


_FIRMWARE_TOOLS = {"make": "make", "avr-gcc": "gcc-avr", "qemu-system-avr": "qemu-system-misc"}


class Reader:
    """Follows one page in one folder. What a block leaves running is ended with the page."""

    def __init__(self, folder, environment=None):
        self.folder = folder
        self._groups = []
        # No page may reach a JACK server that the user has running.
        environment = environment or os.environ | {"JACK_DEFAULT_SERVER": f"midicert-{uuid.uuid4().hex[:8]}"}
        self._environment = {name: value for name, value in environment.items() if "PYTEST" not in name} | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "JACK_NO_START_SERVER": "1",
        }

    def close(self):
        for group in self._groups:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(group, signal.SIGTERM)

    def follow(self, block):
        assert block.language not in _OTHER_SHELLS, f"{block.place}: mark it sh, or text if it is output"
        if block.directive == "file":
            self._write(block)
        elif block.language == "toml":
            assert block.directive == "fragment", f"{block.place}: TOML needs a file or fragment comment"
            self._check_fragment(block)
        elif block.directive == "needs" or block.language == "yaml":
            parse_commands(block)
        elif block.language == "sh":
            assert block.directive in ("", "exit"), f"{block.place}: {block.directive} does not go with sh"
            script = block.text
            for program, package in _FIRMWARE_TOOLS.items() if "--rig qemu-avr" in script else ():
                require_program(program, package)
            if block.place.startswith("README.md:"):
                script = "\n".join(line for line in script.splitlines() if not is_set_up(line))
            code, output = self.run(script)
            assert code == int(block.value or 0), f"{block.place}: exited {code}\n{block.text}\n{output}"
        else:
            assert not block.directive, f"{block.place}: {block.directive} does not go with {block.language}"

    def run(self, script):
        # A file and no pipe, which a server left in the background would hold open.
        with tempfile.TemporaryFile("w+", errors="replace") as output:
            shell = subprocess.Popen(
                ["bash", "-e", "-o", "pipefail", "-c", script],
                cwd=self.folder,
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
            self._groups.append(shell.pid)
            code = shell.wait(_BLOCK_SECONDS)
            output.seek(0)
            return code, output.read()

    def _write(self, block):
        path = self.folder / block.value
        assert path.resolve().is_relative_to(self.folder.resolve()), f"{block.place}: leaves the folder"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(block.text, encoding="utf-8")
        if path.suffix == ".toml":
            _check(path, block)
        elif path.suffix in (".sh", ".yml", ".yaml"):
            parse_commands(block)

    def _check_fragment(self, block):
        assert block.value in _MINIMAL, f"{block.place}: a fragment is of a device or a rig"
        fragment, minimal = tomllib.loads(block.text), _MINIMAL[block.value]
        whole = minimal | fragment
        if "midi" in fragment and fragment["midi"].get("transport", "rtmidi") == "rtmidi":
            whole["midi"] = minimal.get("midi", {}) | fragment["midi"]
        path = self.folder / f"fragment-of-{block.value}.toml"
        path.write_text(tomli_w.dumps(whole), encoding="utf-8")
        _check(path, block)
        path.unlink()


def _check(path, block):
    """In this process, as there are dozens."""
    output, code = io.StringIO(), 0
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
        try:
            main(["check", str(path)])
        except SystemExit as stopped:
            code = stopped.code
    assert not code, f"{block.place}: `midicert check` refuses it:\n{output.getvalue()}"


@functools.cache
def commands():
    return typer.main.get_command(build_app()).commands


def options_of(command):
    return {name for each in command.params for name in (*each.opts, *each.secondary_opts) if name[0] == "-"}


def invocations(script):
    """The arguments of each `midicert` in a shell script, or in the shell lines of a CI file."""
    for line in script.replace("\\\n", " ").splitlines():
        line = re.sub(r"\$\{\{.*?\}\}", "$X", line)
        start = r"(?:^\s*(?:- )?(?:\w+: )?|[;&|(] *|\b(?:do|then|if) )(?:\w+=\S* +)*(?:\S*/)?midicert +"
        for found in re.finditer(start, line.partition(" #")[0]) if line.lstrip()[:1] != "#" else ():
            words = shlex.shlex(line[found.end() :], posix=True, punctuation_chars=True)
            words.whitespace_split = True
            arguments = []
            for word in words:
                if word and set(word) <= set("();<>|&"):
                    if word[0] == ">" and arguments[-1:] == ["2"]:
                        arguments.pop()
                    break
                arguments.append(word)
            yield arguments


def parse_commands(block):
    for arguments in invocations(block.text):
        name, *rest = arguments
        if name in ("--help", "--version") or (name in commands() and "--help" in rest):
            continue
        assert name in commands(), f"{block.place}: there is no command {name!r}"
        try:
            commands()[name].make_context(name, rest)
        except Exception as error:
            is_variable = isinstance(error, typer.BadParameter) and "'$" in str(error)
            if not is_variable:
                raise AssertionError(f"{block.place}: midicert {shlex.join(arguments)}: {error}") from None


def unknown_mentions(page):
    """Commands in running text, such as `midicert run --only`, that name no real command or option."""
    for mention in re.findall(r"`midicert ([a-z][^`]*)`", prose(page)):
        name = mention.split()[0]
        known = options_of(commands()[name]) | {"--help"} if name in commands() else None
        if known is None or not set(re.findall(r"(?<![\w-])--[a-z][\w-]*", mention)) <= known:
            yield f"midicert {mention}"


def links(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    targets = ("".join(groups) for groups in _LINK.findall(text))
    return [unquote(target) for target in targets if not re.match(r"[a-z]+:", target)]


def dead_links(page):
    for link in links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in _anchors(target)):
            yield link


def _anchors(page):
    headings = re.findall(r"^#+ +(.*)$", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.strip().casefold()).replace(" ", "-") for heading in headings}
