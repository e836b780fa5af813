"""MIC with successive cancellation of the partner (paper, IV-C)."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from netsim.contracts import Complexes, Floats, ReceivedBursts
from netsim.link import (
    channel_filter,
    convolve,
    derotation,
    fit_channel,
    joint_ml_channel,
    known_symbols,
    soft_symbols,
    symbol_spaced,
    training_part,
)

from . import paper
from .mic import Mic

_TAPS = 5
_ADVANCE = -3


class Sic(Mic):
    """MIC that first detects and subtracts its partner, if that is strong enough."""

    b0: float = Field(
        1.0, ge=0, le=100, description="least amplitude of the partner over the user's to cancel it"
    )

    def _refined(self, bursts: ReceivedBursts) -> Floats:
        if not bursts.aqpsk:
            return super()._refined(bursts)
        spaced = symbol_spaced(channel_filter(bursts.samples, 0.9), advance=-2)
        received = training_part(spaced, taps=4)
        _, b = joint_ml_channel(received, bursts.training, bursts.partner_training, iterations=1)
        strong = b >= self.b0
        samples = bursts.samples.copy()
        if strong.any():
            samples[strong] = self._cancel(replace(bursts, samples=samples[strong]), b[strong])
        return super()._refined(replace(bursts, samples=samples))

    def _as_in_paper(self, bursts: ReceivedBursts) -> Floats:
        if not bursts.aqpsk:
            return super()._as_in_paper(bursts)
        return paper.sic(bursts.samples, known_symbols(bursts), self.b0)

    def _cancel(self, bursts: ReceivedBursts, b: Floats) -> Complexes:
        """The samples without the partner.

        Hard decisions and a channel from 26 symbols would leave more behind than they remove, so
        the symbols are soft and the channel is fitted to the whole burst.
        """
        swapped = replace(
            bursts, training=bursts.partner_training, partner_training=bursts.training
        )
        partner = soft_symbols(super()._refined(swapped))
        own = known_symbols(bursts)[0] / b[:, None].astype(np.float32)
        power = np.ones(len(b), np.float32) + np.mean(own**2, axis=1)
        samples = bursts.samples * derotation()
        for advance in (_ADVANCE, _ADVANCE + 1):
            phase = symbol_spaced(samples, advance)
            start = np.zeros((len(b), _TAPS), np.complex64)
            response, _ = fit_channel(phase, partner - 1j * own, power, start)
            phase -= convolve(partner, response)
        return samples * derotation().conj()
