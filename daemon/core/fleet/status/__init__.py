"""What the fleet publishes and shows. Nothing here decides anything."""
