"""A receiver for netsim. Edit it, then:

netsim validate old_receiver --plugin old_receiver.py
netsim capacity paper --plugin old_receiver.py --set handsets.receiver=old_receiver
"""

import numpy as np

import netsim
from netsim import link


class Receiver(netsim.Plugin):
    """A widely linear filter per burst, trained on the known symbols and then on its decisions."""

    # Fields are parameters: --set plugins.receiver.old_receiver.taps=8
    taps: int = 7
    ridge: float = 0.03
    passes: int = 2

    def detect(self, bursts):
        """From `bursts.samples` (bursts, 328) to soft bits (bursts, 148), positive for 0."""
        samples = link.channel_filter(bursts.samples, bandwidth=0.9)
        # For each bit, the samples around its peak, half a symbol apart: (bursts, 2 * taps, 148).
        shifted = [link.symbol_spaced(samples, shift - 2) for shift in range(self.taps)]
        inputs = np.stack([part for each in shifted for part in (each.real, each.imag)], axis=1)
        inputs = np.ascontiguousarray(inputs)

        soft = self.fit(inputs, np.tile(bursts.training, (len(inputs), 1)), slice(61, 87))
        for _ in range(self.passes):
            symbols = link.soft_symbols(soft)
            symbols[:, 61:87] = bursts.training
            soft = self.fit(inputs, symbols, slice(0, 148))
        return soft

    def fit(self, inputs, symbols, span):
        """Fit the filter to the symbols in `span`, and return log-likelihood ratios of all bits."""
        seen, symbols = inputs[:, :, span], symbols.astype(np.float32)[:, :, None]
        loading = np.float32(self.ridge * seen.shape[2]) * np.eye(len(seen[0]), dtype=np.float32)
        weights = np.linalg.solve(seen @ seen.mT + loading, seen @ symbols)
        output = (weights.mT @ inputs)[:, 0]
        error = 1 - np.mean(output[:, span] * symbols[:, :, 0], axis=1, keepdims=True)
        return 2 * output / error.clip(0.01)


@netsim.hookimpl
def netsim_receivers():
    return {"old_receiver": Receiver}
