"""Calls and vehicles: who carries what."""
