"""The `[hooks]` table of a rig file."""

from midicert.files.values import FileModel


class HooksConfig(FileModel):
    pass
