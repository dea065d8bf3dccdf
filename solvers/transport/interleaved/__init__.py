"""Plans whose picks and drops interleave: several loads on board, and hard windows."""
