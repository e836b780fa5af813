"""How a plugin is found, checked and recognised."""
