"""From a planner's traffic and cell list to a TRX plan."""
