"""How many runs a question takes, and what they add up to."""
