"""MIDI 1.0 messages and the byte-stream parser. No I/O."""
