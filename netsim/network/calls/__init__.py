"""Calls: their arrival, admission, channels, partners, movement and records."""
