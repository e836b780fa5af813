"""Where work runs, and how it survives an interruption."""
