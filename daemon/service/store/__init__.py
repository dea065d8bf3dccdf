"""Durability: records, the journal, snapshots, and replay."""
