"""Puts the service and the web layer together as a running daemon."""
