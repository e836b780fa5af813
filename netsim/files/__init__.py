"""Readers of a planner's files: cell lists and traffic exports."""
