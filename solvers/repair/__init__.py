"""Field repair: most importance and count, least lateness."""
