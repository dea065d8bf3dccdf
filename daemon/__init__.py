"""The dispatch service: a core with no I/O, and what connects it to the world."""
