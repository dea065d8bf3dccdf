"""Readers that turn floor files of other systems into a `Layout`."""
