"""Hardware-in-the-loop MIDI conformance tests."""
