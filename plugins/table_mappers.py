"""Mappers that read the receiver's tables."""

import numpy as np

from netsim.contracts import BurstPowers, Floats, Ints, Link, Plugin
from netsim.gsm import ADJACENT_PROTECTION_DB


class TwoStage(Plugin):
    """Raw BER from each burst's strongest and weaker interferers, then FER from mean and spread."""

    def frame_errors(
        self, bursts: BurstPowers, frames: Ints, link: Link, rng: np.random.Generator
    ) -> Floats:
        return link.tables.fer(link.codec, link.tables.raw_ber(bursts), frames)


class PowerSums(Plugin):
    """The paper's (IV-E): the same two stages, from one sum of power per kind of interferer.

    All GMSK interferers count as one, which a receiver may cancel; all AQPSK ones as one that is
    balanced; and all on the adjacent carriers as one.
    """

    def frame_errors(
        self, bursts: BurstPowers, frames: Ints, link: Link, rng: np.random.Generator
    ) -> Floats:
        gmsk, aqpsk = _cochannel_sums(bursts)
        nothing = np.zeros_like(gmsk)
        summed = BurstPowers(
            bursts.wanted,
            bursts.scpir_db,
            gmsk,
            aqpsk,
            bursts.adjacent,
            bursts.noise,
            nothing,
            nothing,
        )
        return link.tables.fer(link.codec, link.tables.raw_ber(summed), frames)


class EffectiveSinr(Plugin):
    """A baseline that takes all interference for noise, and each frame for one steady SINR."""

    def frame_errors(
        self, bursts: BurstPowers, frames: Ints, link: Link, rng: np.random.Generator
    ) -> Floats:
        cochannel = bursts.dominant_gmsk + bursts.other_cochannel
        noise = cochannel + 10 ** (-ADJACENT_PROTECTION_DB / 10) * bursts.adjacent + bursts.noise
        nothing = np.zeros_like(noise)
        in_noise = BurstPowers(
            bursts.wanted, bursts.scpir_db, nothing, nothing, nothing, noise, nothing, nothing
        )
        # The effective SINR is the one whose raw BER in noise is the mean of the frame's bursts.
        mean_ber = link.tables.raw_ber(in_noise)[frames].mean(axis=1)
        steady = np.repeat(np.arange(len(frames))[:, None], frames.shape[1], axis=1)
        return link.tables.fer(link.codec, mean_ber, steady)


def _cochannel_sums(bursts: BurstPowers) -> tuple[Floats, Floats]:
    """The power of the GMSK and of the AQPSK interferers, from the best that `bursts` tells."""
    if bursts.gmsk_sum is not None and bursts.aqpsk_sum is not None:
        return bursts.gmsk_sum, bursts.aqpsk_sum
    if bursts.details is None:
        return bursts.dominant_gmsk, bursts.other_cochannel
    details = bursts.details(np.arange(len(bursts.wanted)))
    power, is_gmsk = details.power * (details.carrier_offset == 0), np.isinf(details.scpir_db)
    return (power * is_gmsk).sum(axis=1), (power * ~is_gmsk).sum(axis=1)
