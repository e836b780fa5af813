"""Whether a plugin keeps its contract: the checks of each kind, and the study that runs them."""
