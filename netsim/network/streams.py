"""Separate random streams, so that a change in one part leaves the others' draws alone."""

import math

import numpy as np


class Streams:
    """The streams of one replication, or of one drop within it."""

    def __init__(self, seed: int, replication: int, drop: int = 0) -> None:
        children = np.random.SeedSequence(seed, spawn_key=(replication, drop)).spawn(14)
        (
            self.arrivals,
            self.traffic,
            self.positions,
            self.shadowing,
            self.speech,
            self.spurts,
            self.fading,
            self.hopping,
            self.sampling,
            self.mapping,
            self.retries,
            self.signalling,
            self.handovers,
        ) = map(np.random.default_rng, children[1:])
        self.map_seed = children[0].generate_state(1, np.uint64)[0]
        """Of the shadowing map, where all calls share one."""


def is_sampled(index: int, share: float, phase: float) -> bool:
    """Picks `share` of the indices, evenly spaced. With a uniform `phase`, each is as likely."""
    return math.floor((index + 1) * share + phase) > math.floor(index * share + phase)
