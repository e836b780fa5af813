"""Random streams for training data, which no test can meet whatever its seed.

numpy makes a stream from a list of 32-bit words. A seed is below 2 ** 63, so it fills at most two,
and all that a study appends to it counts something: replications, drops, batches, table nodes. No
such count comes near 2 ** 31. A training stream has a fifth word of at least 2 ** 31, so its list
is never a study's, and the two are as unrelated as the streams of two seeds.
"""

import numpy as np

FIRST_TRAINING_NUMBER = 1 << 31
"""As the number of a network's replication, it becomes the fifth word of all its streams."""


def training_stream(seed: int, piece: int) -> np.random.Generator:
    """The stream of one batch or replication of training bursts."""
    key = (FIRST_TRAINING_NUMBER + piece,)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
