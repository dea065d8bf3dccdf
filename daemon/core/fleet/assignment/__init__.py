"""Who does which stops, and in which order. Charging is planned work too."""
