"""Keeps stations fed, and keeps vehicles from full slots."""
