"""Conflict-free routes over lanes, for the live fleet and the job shop alike."""
