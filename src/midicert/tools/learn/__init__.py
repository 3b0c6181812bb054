"""`midicert learn`: a device file from listening to an instrument."""
