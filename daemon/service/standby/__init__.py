"""Two daemons on one store: which of them works, and how the other takes over."""
