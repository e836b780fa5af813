"""Mappers that read the receiver's tables."""

import numpy as np

from netsim.contracts import BurstPowers, Floats, Ints, Link, Plugin
from netsim.gsm import ADJACENT_PROTECTION_DB


class TwoStage(Plugin):
    """The paper's: raw BER from each burst's powers, then FER from their mean and spread."""

    def frame_errors(
        self, bursts: BurstPowers, frames: Ints, link: Link, rng: np.random.Generator
    ) -> Floats:
        return link.tables.fer(link.codec, link.tables.raw_ber(bursts), frames)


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
