"""The public interface for checks: what docs/reference/checks.md promises is there, and stays there."""

import ast
import importlib
import inspect
import math
import re
import statistics
from itertools import chain

import pytest

from midicert import checks, paths
from midicert.bench.plan import Plan
from midicert.checks import Bench, Inconclusive, Unobserved, ask, message
from midicert.device.claim import Claim, WhenOff
from midicert.device.loader import load_device
from midicert.device.schema import Device, EchoLimits, Probe
from midicert.emulator.in_process import emulation
from midicert.plugin import fixtures
from midicert.rig.config import load_rig
from midicert.rig.rig import Rig
from tests.support.manual import ROOT

PAGE = (ROOT / "docs" / "reference" / "checks.md").read_text(encoding="utf-8")


def entries_of(text):
    return {
        entry for cell in re.findall(r"^\| (`.*?) \|", text, re.M) for entry in re.findall(r"`(.*?)`", cell)
    }


ENTRIES = entries_of(PAGE.partition("## Submodules")[0])
MEMBERS = {entry for entry in ENTRIES if re.match(r"\w+[.(]", entry)}
# Each name, with its arguments if it has any.
SUBMODULES = {
    f"midicert.checks.{name}": dict(entry.partition("(")[::2] for entry in entries_of(text))
    for name, text in re.findall(r"^### (\w+)\n(.*?)(?=^#|\Z)", PAGE, re.M | re.S)
}
TYPES = {
    "Bench",
    "Claim",
    "Gauge",
    "Inconclusive",
    "Note",
    "OutOfScope",
    "Part",
    "Plan",
    "Reading",
    "Sample",
    "Unobserved",
}
# Add to these freely. To remove or rename anything breaks makers' repositories.
PINNED = {
    "claim(*about, aspect, when, given, covers, needs, each)",
    "message(template, **fields)",
    "ask(bench, request, reply, within_ms)",
    "expect(condition, expected, observed)",
    "require(condition, problem)",
    "Bench.send(*messages)",
    "Bench.wait(seconds)",
    "Bench.part(channel)",
    "Part.channel",
    "Part.set(name, value)",
    "Part.play(key)",
    "Part.play_beside(note)",
    "Part.strike(key, velocity)",
    "Part.gauge(name)",
    "Note.starts()",
    "Note.is_sounding()",
    "Note.has_ended()",
    "Note.release()",
    "Gauge.read()",
    "Gauge.at(value)",
    "Gauge.expect_same(sample, wanted, what)",
    "Gauge.expect_different(sample, other, what)",
    "Claim.id",
    "Claim.data",
    "Plan.channels",
    "Plan.pick(quick, standard, full)",
}
DEVICE = """
[rx.volume]
source = "1"
[rx.identity]
source = "2"
[rx.summed]
source = "3"
send = "F0 7D 01 F7"
expect = "F0 7D 02 05 06 75 F7"
"""


@pytest.fixture
def bench(tmp_path):
    (tmp_path / "device.toml").write_text(DEVICE)
    device, config = load_device(tmp_path / "device.toml"), load_rig("emulator")
    return Bench(Plan(device, config), Rig(config, emulation(device, config)))


def test_the_page_documents_what_is_pinned():
    assert PINNED <= MEMBERS
    functions = {entry.partition("(")[0] for entry in PINNED if "." not in entry}
    assert set(checks.__all__) == functions | TYPES
    assert all(f"`{name}`" in PAGE for name in TYPES)
    documented = re.findall(r"^\| `(\w+)` \| `[A-Z]\w+` \|", PAGE, re.M)
    assert documented == ["bench", "part", "documented", "plan"]
    assert all(hasattr(fixtures, name) for name in documented)


@pytest.mark.parametrize("entry", sorted(MEMBERS))
def test_what_is_documented_is_there(bench, entry):
    dotted, is_call, arguments = entry.removesuffix(")").partition("(")
    owner, _, name = dotted.rpartition(".")
    part = bench.part()
    owners = {
        "": checks,
        "Bench": bench,
        "Part": part,
        "Note": part.await_note(),
        "Gauge": part.gauge("volume"),
        "Claim": bench.device.rx["volume"],
        "Plan": bench.plan,
    }
    member = getattr(owners[owner], name)
    if is_call:
        wanted = re.findall(r"\w+", arguments)
        parameters = list(inspect.signature(member).parameters.values())
        assert [each.name for each in parameters[: len(wanted)]] == wanted
        assert all(each.default is not each.empty for each in parameters[len(wanted) :])


@pytest.mark.parametrize("name", sorted(SUBMODULES))
def test_each_submodule_has_what_is_documented(name):
    assert SUBMODULES[name]
    for member, arguments in SUBMODULES[name].items():
        found = getattr(importlib.import_module(name), member)
        if arguments:
            assert list(inspect.signature(found).parameters) == re.findall(r"\w+", arguments)


@pytest.mark.parametrize("path", sorted(paths.SUITES.glob("*.py")), ids=lambda path: path.name)
def test_the_suites_use_only_what_is_documented(path):
    modules = SUBMODULES | {"midicert.checks": {*checks.__all__, "midi"}}
    keys = {key for model in (Claim, Device, Probe, EchoLimits, WhenOff) for key in model.model_fields}
    of_python = {
        name for each in (str, bytes, list, dict, set, chain, math, statistics) for name in dir(each)
    }
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`(.*?)`", PAGE))))
    members = {entry.partition("(")[0] for entry in MEMBERS} | {f"Claim.{key}" for key in Claim.model_fields}
    owners = {name: name.title() for name in ("bench", "part", "note", "gauge", "plan")} | {
        "documented": "Claim"
    }
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("midicert"):
            assert {each.name for each in node.names} <= {*modules[node.module]}
        elif isinstance(node, ast.Import):
            assert not any(each.name.startswith("midicert") for each in node.names)
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "midi":
            assert node.attr in modules["midicert.checks.midi"]
        elif isinstance(node, ast.Attribute) and (owner := owners.get(ast.unparse(node.value))):
            assert f"{owner}.{node.attr}" in members
        elif isinstance(node, ast.Attribute):
            assert node.attr in words | keys | of_python, ast.unparse(node)


def test_a_message_is_filled_and_summed():
    assert message("F0 41 ( 10 00 04 00 {value} ) {checksum} F7", value=2).hex(" ")[-8:] == "02 6a f7"


@pytest.mark.parametrize(
    ("template", "fields"),
    [
        ("F0 {a} F7", {}),
        ("F0 01 F7", {"a": 1}),
        ("F0 {a} F7", {"a": 128}),
        ("F0 {a} F7", {"a": -1}),
        ("F0 01", {}),
    ],
)
def test_a_message_that_is_not_what_was_meant_is_refused(template, fields):
    with pytest.raises(ValueError, match="F0"):
        message(template, **fields)


def test_ask_returns_the_fields_and_records_evidence(bench):
    assert ask(bench, message("F0 7D 01 F7"), "F0 7D 02 ( {a} {b} ) {checksum} F7") == {"a": 5, "b": 6}
    assert bench.take.observers == ["wire"]


@pytest.mark.parametrize(
    ("request_", "reply", "outcome", "words"),
    [
        ("F0 7D 01 F7", "F0 7D 02 05 ( 06 ) {checksum} F7", AssertionError, "checksum"),
        ("F0 7D 01 F7", "F0 7D 03 F7", AssertionError, "got F0 7D 02 05"),
        ("F0 7D 09 F7", "F0 7D 03 F7", AssertionError, "got nothing"),
        ("F0 7D 09 F7", "F0 7D ?? F7", Inconclusive, "bare cable"),
    ],
)
def test_ask_does_not_pass_on_a_wrong_reply(bench, request_, reply, outcome, words):
    with pytest.raises(outcome, match=words):
        ask(bench, message(request_), reply)


def test_silence_on_a_wire_that_was_never_seen_to_work_blames_nobody(bench):
    bench.link.transport.read = list
    with pytest.raises(Unobserved):
        ask(bench, message("F0 7D 01 F7"), "F0 7D 02 ??*3 F7")
