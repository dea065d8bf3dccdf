"""The mixed-flow cell: allocation of part types, load and unload moves, and fleet size."""
