"""Lane graph, reservations and time-window search."""
