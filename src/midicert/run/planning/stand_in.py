"""An emulated rig that sees, and can do, exactly as little as a real one."""

from collections.abc import Sequence

from midicert.device.schema import Device
from midicert.emulator.in_process import EmulatorTransport
from midicert.rig.config import RigConfig
from midicert.rig.panel import Action, Panel
from midicert.rig.rig import Rig
from midicert.rig.terminal import Terminal
from midicert.run.planning.stand_in_operator import StandInOperator


class StandInRig(Rig):
    """It opens no port, and runs none of the rig file's commands."""

    def __init__(
        self,
        config: RigConfig,
        device: Device,
        operator: StandInOperator | None = None,
        faults: Sequence[str] = (),
    ) -> None:
        transport = "loopback" if config.subject == "loopback" else "emulator"
        midi = {"transport": transport, "echo": config.has_echo}
        emulated = RigConfig.model_validate({"midi": midi, "panel": {"channel": config.panel.channel}})

        super().__init__(emulated, lambda clock: _Overheard(device, emulated, clock, faults))
        if operator and isinstance(emulator := self._emulator, _Overheard):
            emulator.listener = operator
            operator.sit_at(emulator, self.clock)
        self._can_power_cycle = config.can_power_cycle
        if config.midi.transport == transport:
            return
        self.config, self.terminal = config, operator
        self.panel = _StandInPanel(config, self.link, operator, self.panel.perform)
        if config.audio is None:
            self.recorder = None

    @property
    def cycles_by_itself(self) -> bool:
        return self._can_power_cycle

    def _ask_for_power_cycle(self, terminal: Terminal) -> None:
        terminal.instruct([], None, lambda: None)


class _Overheard(EmulatorTransport):
    listener: StandInOperator | None = None

    def write(self, data: bytes) -> None:
        super().write(data)
        if self.listener:
            self.listener.hear(data)


class _StandInPanel(Panel):
    """Does what the rig file has a command or a SysEx for, and leaves the rest to the operator."""

    def is_automatic(self, action: Action) -> bool:
        return self._entry_for(action) is not None
