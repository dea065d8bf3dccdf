"""The run loop that drives the core, and the optimiser threads."""
