"""Simulated vehicles, crews and machines, in virtual time or over MQTT."""
