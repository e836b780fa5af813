"""More from each burst, where ideal hopping makes the bursts of a frame independent.

- Any bursts may then form a frame, and a frame costs far less than a burst. So the bursts of a
  group are dealt into frames many times over.
- The fading is stratified: each group gets its fair share of deep fades.

A burst's number modulo 8 is its pool. Pools are drawn independently, and no frame takes two bursts
of one pool. Each frame is therefore distributed exactly like a plain one, and the FER is unbiased.
Groups are independent, and their spread gives the interval.
"""

import numpy as np

from ..contracts import Receiver
from ..gsm.constants import ADJACENT_WEIGHT
from ..numerics.arrays import Complexes, Floats, Ints, from_db
from .channel import profile
from .simulation import BATCH_BURSTS, Batch, ErrorCounts, LinkConditions
from .synthesis import as_if_zeros

DEALS = 16

_POOLS, _STRATA, _CANDIDATES = 8, 16, 6
_GROUP_BURSTS = _POOLS * _STRATA


class DealtBatch(Batch):
    """A batch with ideal hopping. Its units are groups of 128 bursts."""

    def __init__(
        self, conditions: LinkConditions, rng: np.random.Generator, bursts: int = BATCH_BURSTS
    ) -> None:
        super().__init__(conditions, rng, bursts)
        groups = np.arange(bursts).reshape(1, -1, _STRATA, _POOLS).repeat(DEALS, axis=0)
        by_deal = rng.permuted(groups, axis=2).reshape(DEALS, -1)[:, self.frame_bursts]
        self.dealt = by_deal.transpose(1, 0, 2).reshape(-1, self.codec.bursts_per_frame)
        """The bursts of each frame in each deal, (frames * DEALS, 4 or 8)."""

    def errors(self, receiver: Receiver, level_db: float, frames: int | None = None) -> ErrorCounts:
        """As of any batch, with each frame's loss as its mean over the deals."""
        soft = self.detect(receiver, level_db)
        lost = self.codec.lost_frames(as_if_zeros(soft, self.payload), self.dealt, self.speech[:1])
        units = self.bursts // _GROUP_BURSTS
        return self._counted(soft, lost.reshape(units, -1, DEALS).mean(axis=2), frames)

    def _fading(self, rng: np.random.Generator) -> list[Complexes]:
        """Candidates are ranked by their SINR, and a random one is kept of each run of ranks."""
        mixture, channel = self.conditions.mixture, profile(self.conditions.channel)
        count = _CANDIDATES * self.bursts
        gains = [self._path_gains(count, rng) for _ in range(1 + len(mixture.interferers))]
        wanted, *others = (channel.burst_power(each[:, each.shape[1] // 2]) for each in gains)
        disturbance = 0.0 if mixture.noise_db is None else from_db(mixture.noise_db)
        for source, power in zip(mixture.interferers, others, strict=True):
            weight = ADJACENT_WEIGHT if source.carrier_offset else 1.0
            disturbance = disturbance + weight * from_db(source.power_db) * power
        kept = stratified(wanted / disturbance, rng)
        return [each[kept] for each in gains]


def stratified(scores: Floats, rng: np.random.Generator) -> Ints:
    """The candidates that become bursts, in the bursts' order."""
    by_pool = scores.reshape(-1, _STRATA * _CANDIDATES)
    ranks = _CANDIDATES * np.arange(_STRATA) + rng.integers(0, _CANDIDATES, (len(by_pool), _STRATA))
    kept = np.take_along_axis(by_pool.argsort(axis=1), rng.permuted(ranks, axis=1), axis=1)
    kept += by_pool.shape[1] * np.arange(len(by_pool))[:, None]
    return kept.reshape(-1, _POOLS, _STRATA).mT.ravel()
