"""Questions and their answers: runs, sweeps, capacity, link curves, and the folders that keep them."""
