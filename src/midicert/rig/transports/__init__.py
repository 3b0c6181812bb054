"""Ways to move MIDI bytes to and from an instrument."""
