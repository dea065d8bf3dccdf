"""The repair command post. Inside it, times and durations are in seconds."""
