"""Doors, lifts and the alarm."""
