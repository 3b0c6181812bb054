"""Several rigs in one run: what each worker is asked to do, and what it hands back."""

import dataclasses
import io
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path, PureWindowsPath
from typing import Any

from pydantic import TypeAdapter

from midicert.device.loader import INSTRUMENTS, load_device
from midicert.errors import RigError, UsageError
from midicert.record.model import Report
from midicert.report.atomic import replace_file
from midicert.report.index import withdraw_overview, write_overview
from midicert.report.signing import SigningKey
from midicert.report.store import HASHES, SIGNATURE, read_report, read_stored
from midicert.rig.config import load_rig
from midicert.run.device_run import tool_version
from midicert.run.output.folders import fresh_folder, require_ours
from midicert.run.planning.inputs import Inputs
from midicert.run.planning.options import RunOptions
from midicert.run.session import Session

LOCAL = "popen"
# Where a remote bench keeps its own copy of each report, from which --resume goes on.
_REMOTE_OUT = Path("midicert-reports")


@dataclass
class Member:
    """One rig, and the worker that drives it."""

    name: str
    gateway: str
    options: RunOptions
    # What the worker is asked to do.
    order: dict[str, Any] = field(default_factory=dict)
    # What the worker handed back; None until it does.
    outcome: dict[str, Any] | None = None
    problem: str | None = None
    has_begun: bool = False
    reports: list[tuple[Report, Path]] = field(default_factory=list)

    @property
    def is_remote(self) -> bool:
        keys = [part.partition("=")[0] for part in self.gateway.split("//")]
        return LOCAL not in keys or "chdir" in keys or "via" in keys

    @property
    def exit_code(self) -> int:
        return int(self.outcome["exit_code"]) if self.outcome else RigError.EXIT_CODE


class Fleet:
    """Raises UsageError on a bad option or file, before any worker starts."""

    def __init__(
        self, options: RunOptions, rigs: Sequence[str], gateways: Sequence[str], serial_numbers: Sequence[str]
    ) -> None:
        for option, given in (("--tx", gateways), ("--serial-number", serial_numbers)):
            if given and len(given) != len(rigs):
                raise UsageError(
                    f"{option}: {len(given)} given, and {len(rigs)} of --rig. Give one for each, in order."
                )
        self.options = options
        # The key stays here: a worker is told only its fingerprint.
        self._key = SigningKey(options.sign) if options.sign else None
        self.members: list[Member] = []
        self.warnings: list[str] = []
        self.is_finished = False
        devices = [load_device(name) for name in options.devices or INSTRUMENTS]
        self._hashes = {device.name: device.hashes for device in devices}
        for rig, gateway, serial_number in zip_longest(rigs, gateways or [LOCAL] * len(rigs), serial_numbers):
            self._enlist(rig, gateway, serial_number)
        keys = [
            key for each in self.members if not each.is_remote for key in load_rig(each.options.rig).lock_keys
        ]
        if shared := next((key for key in keys if keys.count(key) > 1), None):
            raise UsageError(f"--rig: two of the rigs share the {shared}. Give each rig once.")

    def _enlist(self, rig: str, gateway: str, serial_number: str | None) -> None:
        stem = PureWindowsPath(rig.strip()).stem or "rig"
        taken = {member.name.casefold() for member in self.members} | {"earlier"}
        names = (stem, *(f"{stem}-{number}" for number in range(2, len(taken) + 2)))
        name = next(each for each in names if each.casefold() not in taken)
        baseline = self.options.baseline
        own = dataclasses.replace(
            self.options,
            rig=rig,
            out=self.options.out / name,
            serial_number=serial_number,
            sign=None,
            signer=self._key.fingerprint if self._key else None,
            baseline=baseline / name if baseline and (baseline / name).is_dir() else baseline,
        )
        member = Member(name, gateway, own)
        inputs = Inputs(own, list(self._hashes))
        for device in self._hashes:
            require_ours(own.out / device)
        # Baselines are read now, as they may lie in a folder that another worker is about to move.
        files = {
            f"baseline/{index}/report.json": report.model_dump_json().encode()
            for index, report in enumerate(inputs.baselines.values())
        }
        if member.is_remote:
            sent = {"firmware": own.firmware, "waivers": own.waivers}
            files |= {f"{key}/{path.name}": path.read_bytes() for key, path in sent.items() if path}
            own = dataclasses.replace(own, out=_REMOTE_OUT / name)
        else:
            Session(own)
        self.members.append(member)
        member.order = {
            "options": TypeAdapter(RunOptions).dump_json(own),
            "files": files,
            "version": tool_version(),
            "hashes": self._hashes,
            "is_remote": member.is_remote,
        }

    def make_room(self, member: Member) -> None:
        """Once a worker has begun, so that no earlier report is taken for this run's."""
        if not member.has_begun:
            member.has_begun, out = True, member.options.out
            withdraw_overview(self.options.out)
            if member.is_remote:
                withdraw_overview(out)
                for device in (device for device in self._hashes if (out / device).exists()):
                    fresh_folder(out, device)

    def _gather(self, member: Member) -> None:
        """Fetch the reports of a worker that has ended, in whatever way."""
        outcome, out = member.outcome or {}, member.options.out
        self.warnings += [f"{member.name}: {warning}" for warning in outcome.get("warnings", [])]
        member.problem = outcome.get("problem") or member.problem
        if member.exit_code == UsageError.EXIT_CODE:
            return
        self.make_room(member)
        for device in self._hashes:
            if archive := outcome.get("archives", {}).get(device):
                zipfile.ZipFile(io.BytesIO(archive)).extractall(fresh_folder(out, device))
            if (out / device / "report.json").is_file():
                report = read_report(out / device)
                # The guard of a worker that died has written what there was.
                if device in outcome.get("devices", ()) or (not outcome and report.error):
                    member.reports.append((report, out / device))

    def finish(self) -> None:
        for member in self.members:
            self._gather(member)
        if self._key:
            self._sign(self._key)
        if self.reports:
            write_overview(self.options.out, [folder for _, folder in self.reports], self._key)
        self.is_finished = True

    def _sign(self, key: SigningKey) -> None:
        for _, folder in self.reports:
            if (report := read_stored(folder)).signer and not report.doubt:
                replace_file(folder / SIGNATURE, key.sign((folder / HASHES).read_bytes()))
        for member in (member for member in self.members if member.reports):
            write_overview(member.options.out, [folder for _, folder in member.reports], key)

    @property
    def reports(self) -> list[tuple[Report, Path]]:
        return [each for member in self.members for each in member.reports]

    @property
    def problems(self) -> list[str]:
        return [
            f"{member.name}: {member.problem or 'Its worker ended without a result.'}"
            for member in self.members
            if member.problem or not member.outcome
        ]

    @property
    def exit_code(self) -> int:
        codes = {member.exit_code for member in self.members}
        if codes - {0, 1, 3}:
            # Exit 2 promises that nothing was sent, so one rig refused among others is an error.
            return UsageError.EXIT_CODE if codes == {UsageError.EXIT_CODE} else RigError.EXIT_CODE
        return next((code for code in (1, 3) if code in codes), 0)


def options_from(order: dict[str, Any], scratch: Path) -> RunOptions:
    """On a worker: the options, with the files that came along written under `scratch`."""
    options = TypeAdapter(RunOptions).validate_json(order["options"])
    for name, content in order["files"].items():
        (path := scratch / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        key = name.partition("/")[0]
        changed: dict[str, Any] = {key: scratch / key if key == "baseline" else path}
        options = dataclasses.replace(options, **changed)
    return options


def require_same_files(order: dict[str, Any], session: Session) -> None:
    if order["version"] != tool_version():
        raise UsageError(f"The bench has midicert {tool_version()}. Install {order['version']} there.")
    for plan in session.plans:
        if order["hashes"].get(plan.device.name) != plan.device.hashes:
            raise UsageError(f"The bench has another device file for {plan.device.name}. Update its copy.")


def archive_of(folder: Path) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(folder.rglob("*")):
            archive.write(path, path.relative_to(folder))
    return packed.getvalue()
