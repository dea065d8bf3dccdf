"""Plans the next few ticks of all vehicles together, for floors too full or too large for whole routes."""
