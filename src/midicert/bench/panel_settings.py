"""The panel's switches and transmit channel: changed only when a check needs it, and put back."""

import contextlib
from collections.abc import Callable

from midicert.device.schema import Device
from midicert.outcomes import Repeat, Unobserved
from midicert.rig.panel import Action, Panel


class PanelSettings:
    def __init__(self, panel: Panel, device: Device, home_channel: int) -> None:
        self._panel = panel
        self._device = device
        self.home_channel = home_channel
        self.is_automatic = panel.is_automatic
        self.can = panel.can
        self.forget()

    def forget(self) -> None:
        self.channel = self.home_channel
        self._switches_off: set[str] = set()

    def switch(self, name: str, *, on: bool) -> Action:
        switch = self._device.switch(name)
        where = f" ({switch.where})" if switch.where else ""
        return Action(
            "switch", name, int(on), words=f'Set "{name}"{where} to {switch.on if on else switch.off}.'
        )

    def on_channel(self, channel: int | None = None) -> list[Action]:
        """What it takes to transmit on this channel, or the home one: often nothing."""
        channel = channel or self.home_channel
        words = f"Set the transmit channel to {channel}."
        return [] if channel == self.channel else [Action("channel", value=channel, words=words)]

    def perform(self, *actions: Action, until: Callable[[], object] | None = None) -> None:
        switches = [action for action in actions if action.verb == "switch" and self.can(action)]
        # Noted first: an operator who skips may have flipped it already.
        self._switches_off |= {action.target for action in switches if not action.value}
        self._panel.perform(*actions, until=until)
        for action in actions:
            if action.verb == "channel":
                self.channel = action.value
            elif action.verb == "switch":
                (self._switches_off.discard if action.value else self._switches_off.add)(action.target)

    def restore_switches(self) -> None:
        names, self._switches_off = sorted(self._switches_off), set()
        with contextlib.suppress(Unobserved, Repeat):
            self.perform(*(self.switch(name, on=True) for name in names))

    def restore_channel(self) -> None:
        with contextlib.suppress(Unobserved, Repeat):
            self.perform(*self.on_channel())
