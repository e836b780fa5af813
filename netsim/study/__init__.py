"""Runs, sweeps, capacity searches and link curves, and the folders that keep them."""
