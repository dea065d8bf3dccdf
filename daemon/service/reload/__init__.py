"""Takes up a changed site file and layout while the daemon works."""
