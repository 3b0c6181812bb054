from pathlib import Path

from midicert.cli.choices import HostsArgument
from midicert.console import say


def faults(devices: HostsArgument = None) -> None:
    """List the faults that `--fault` can seed in the emulator, each with a device that can have it."""
    from midicert.tools.selftest.campaign import choose_faults

    chosen = choose_faults(devices or ())
    width = max(len(fault.name) for _, fault in chosen)
    rows = (
        f"{fault.name:<{width}}  {Path(device).stem:<17}  {fault.description}" for device, fault in chosen
    )
    say("\n".join(rows))
