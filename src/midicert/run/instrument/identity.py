"""Making sure that the instrument on the rig is the one that the run is about."""

from midicert.checks.midi import fits
from midicert.device.schema import Device
from midicert.errors import RigError
from midicert.midi.describe import hex_bytes
from midicert.record.model import Identity
from midicert.run.instrument.versions import dotted, is_version


def read_identity(reply: bytes | None) -> Identity | None:
    """None unless the reply has the standard layout; `rx.identity.reply` judges any other."""
    if reply is None or len(reply) != (17 if reply[5:6] == b"\x00" else 15):
        return None
    return Identity(
        reply=hex_bytes(reply),
        manufacturer=hex_bytes(reply[5:-9]),
        family=hex_bytes(reply[-9:-7]),
        model=hex_bytes(reply[-7:-5]),
        version=dotted(reply[-5:-1]),
    )


def require_model(identity: Identity | None, device: Device) -> None:
    claim = device.rx.get("identity")
    if identity is None or claim is None:
        return
    for key in ("manufacturer", "family", "model"):
        stated, found = getattr(claim, key), getattr(identity, key)
        if stated and not claim.is_unconfirmed(key) and not fits(bytes.fromhex(found), stated):
            raise RigError(
                f"Wrong model: the instrument gives {key} {found}, and {device.name} has {stated}. "
                "Check the instrument, the image and the device file."
            )


def require_version(identity: Identity | None, wanted: str | None) -> None:
    if wanted is None:
        return
    if identity is None:
        raise RigError(f"The instrument gave no Identity Reply, so version {wanted} cannot be confirmed.")
    if not is_version(identity.version, wanted):
        raise RigError(
            f"Unexpected firmware version: the instrument gives {identity.version}, and not {wanted}. "
            "Check that the right image was flashed."
        )
