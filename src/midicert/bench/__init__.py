"""What a check works with: the instrument, in musical terms."""
