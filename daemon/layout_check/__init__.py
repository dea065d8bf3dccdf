"""Finds what keeps a floor from being operated."""
