"""Single-load calls: least lateness and distance."""
