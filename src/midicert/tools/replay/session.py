"""One replay: its files and options, the rig, and the lines that tell what happened."""

from collections.abc import Iterator
from pathlib import Path

from midicert.bench.bench import Bench
from midicert.bench.exploring.recipes import Recipe, load_recipe
from midicert.bench.plan import Plan
from midicert.checks._spec import CheckSpec
from midicert.checks.exploring import expect_recipe
from midicert.device.loader import load_device
from midicert.emulator.build import check_faults
from midicert.emulator.in_process import emulation
from midicert.errors import UsageError, explaining
from midicert.midi.describe import short_hex
from midicert.outcomes import Inconclusive, Unobserved
from midicert.record.model import Check, exit_code, result_of
from midicert.report.atomic import replace_file
from midicert.report.facts import contrast
from midicert.report.stimulus import as_single_messages, read_stimulus
from midicert.rig.config import load_rig
from midicert.rig.hooks import Hooks
from midicert.rig.image import Image
from midicert.rig.rig import Rig
from midicert.run.instrument.signs_of_life import Liveness
from midicert.run.planning.cases import PLAYING, Case
from midicert.run.planning.options import RunOptions
from midicert.run.verdicts.judge import Judge
from midicert.tools.custody import holding
from midicert.tools.replay.hearing import heard
from midicert.tools.replay.origin import compare_answers, origin_of
from midicert.tools.replay.player import Playback, Player


class Replay:
    """Raises UsageError, with nothing sent, on a bad option or file."""

    def __init__(self, file: Path, device: str | None, options: RunOptions, recording: Path | None) -> None:
        self.warnings: list[str] = []
        self.exit_code = 0
        self._origin = origin = origin_of(file)
        self._recipe = load_recipe(file) if file.suffix.lower() == ".toml" else None
        self._stimulus = self._recipe.lines if self._recipe else read_stimulus(file)
        if origin and not self._recipe and "recipe" in origin.check.evidence:
            self._recipe = load_recipe(file.resolve().parent.parent / origin.check.evidence["recipe"])
        folder = file.absolute().parent
        beside = str(folder.with_suffix(".toml")) if folder.suffix == ".recipes" else "midi1"
        self._faults, self._recording = options.faults, recording
        config = load_rig(options.rig)
        try:
            loaded = load_device(device or (origin.device if origin else beside))
        except UsageError as error:
            raise UsageError(f"{error}{'' if device else ' Name the device with --device.'}") from None
        self._plan = Plan(loaded, config)
        image = Image(options.firmware) if options.firmware else None
        self._hooks = Hooks(config, image, options.serial_number)
        check_faults(options.faults, loaded, config)
        if not config.is_byte_exact:
            if (single := as_single_messages(self._stimulus)) is None:
                raise UsageError(
                    f"{file}: has running status or broken messages, which {config.path} would re-encode. "
                    "Use a rig with a serial port."
                )
            self._stimulus = single
        if recording and (recording.exists() or not recording.parent.is_dir()):
            raise UsageError(f"--record: {recording} exists, or its folder does not. Choose another name.")
        if recording and not self._plan.has_audio:
            raise UsageError(f"--record: {config.path} has no audio input. Add [audio] to it.")

    def play(self) -> list[str]:
        config, hooks = self._plan.rig, self._hooks
        with holding(config, hooks) as stack:
            hooks.bring_up()
            rig = Rig(config, emulation(self._plan.device, config, self._faults), hooks=hooks)
            stack.callback(rig.close)
            bench = Bench(self._plan, rig)
            rig.await_boot = Liveness(bench).await_boot
            if hooks.has_booted and rig.clock.is_real:
                rig.await_boot()
            verdict = self._judge(bench, self._recipe) if self._recipe else None
            # A recipe that the device file does not explain is not sent.
            playback = Player(bench).play(self._stimulus if not verdict or verdict.observer else [])
        self.warnings += [
            f"This rig could not repeat: {note}" for note in dict.fromkeys(playback.left_undone)
        ]
        if self._recording and playback.clip:
            with explaining(f"--record: {self._recording} cannot be written"):
                replace_file(self._recording, playback.clip.to_wav())
        return [
            f"Replayed on the rig {self._plan.rig.name}.",
            *self._timeline(playback, bench),
            *self._comparison(playback),
            *([f"Verdict: {verdict.verdict}", f"  {contrast(verdict)}"] if verdict else []),
        ]

    def _judge(self, bench: Bench, recipe: Recipe) -> Check:
        spec = CheckSpec((PLAYING.id,), "recipe", "The notes and settings are as the document says.")
        case = Case(f"{PLAYING.id}.recipe", self._plan, PLAYING, spec)
        try:
            check = Judge(bench).run(case, lambda: expect_recipe(bench, recipe)).check
        except BaseException:
            bench.leave()
            raise
        self.exit_code = exit_code([result_of([check], cut_short=False)])
        return check

    def _timeline(self, playback: Playback, bench: Bench) -> Iterator[str]:
        lines = list(playback.transcript)
        try:
            lines += heard(playback.transcript, playback.clip, bench.ear) if playback.clip else ()
        except (Inconclusive, Unobserved) as problem:
            self.warnings.append(f"The sound is not described. {problem}")
        for line in sorted(lines, key=lambda line: line.ms):
            yield f"{line.ms:9.1f} ms  {line.direction:8}  {short_hex(line.data):8}  {line.meaning}"

    def _comparison(self, playback: Playback) -> Iterator[str]:
        if origin := self._origin:
            yield f"Saved from {origin.check.id} ({origin.check.verdict})"
            yield f"  expected: {origin.check.expected}"
            yield f"  observed: {origin.check.observed}"
            was_seen_in_midi = origin.check.observer in ("wire", "readback")
            if was_seen_in_midi and origin.transcript is not None and self._plan.rig.can_receive:
                yield compare_answers(origin.transcript, playback.transcript)
