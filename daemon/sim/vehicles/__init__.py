"""Simulated vehicles. They share no code with the fleet's desk or with traffic control."""
