"""Studies of receivers and mappers at link level."""
