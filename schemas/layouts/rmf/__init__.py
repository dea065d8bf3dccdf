"""Buildings of Open-RMF, as its traffic editor writes them (`.building.yaml`)."""
