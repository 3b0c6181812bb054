"""An instrument built from a device file: bytes in; bytes and sound out."""
