"""Vehicle protocols: VDA 5050 and plain JSON."""
