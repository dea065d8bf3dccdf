"""Plays instances of the League of Robot Runners."""
