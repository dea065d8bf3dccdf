"""State and rules, with no sockets, clocks or threads."""
