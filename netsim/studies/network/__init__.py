"""Studies of a scenario."""
