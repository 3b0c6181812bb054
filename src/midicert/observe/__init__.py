"""Ways to see an effect: wire, read-back, audio and operator."""
