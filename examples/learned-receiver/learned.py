"""A learned receiver. train.py makes its weights; then:

netsim link --plugin learned.py --receiver learned,mic
netsim capacity demo --plugin learned.py --set handsets.receiver=learned --set pairing.scpir=equal

It works in rounds. In each, least-squares filters are fitted to the burst at hand, and a small
network turns their outputs and errors into better soft bits, to which the next filters are fitted.
The networks learn what no formula says: how far to trust a filter that was fitted to 26 symbols or
to its own decisions, and how to undo what neighbouring bits add to each other.
"""

from functools import cached_property
from pathlib import Path

import numpy as np

import netsim
from netsim import gsm, link

TAPS = 7
LAYERS = ("hidden", "hidden_bias", "output")


class Learned(netsim.Plugin):
    """Least-squares filters, weighed and refined by a small network in each round."""

    weights: str = "weights.npz"

    @cached_property
    def networks(self):
        path = Path(__file__).parent / self.weights
        if not path.is_file():
            raise FileNotFoundError(f"{path} does not exist: make it with train.py")
        with np.load(path) as stored:
            return [
                [stored[f"{layer}{number}"] for layer in LAYERS]
                for number in range(len(stored) // len(LAYERS))
            ]

    def detect(self, bursts):
        windows, soft = windows_of(bursts), None
        for network in self.networks:
            soft = apply(network, features(windows, bursts.training, soft))
        return soft


def apply(network, inputs):
    """One hidden layer, from inputs (bursts, features, 148) to log-likelihood ratios."""
    hidden, bias, output = network
    units = hidden @ inputs
    units += bias[:, None]
    return output @ np.maximum(units, 0, out=units)


def windows_of(bursts):
    """(bursts, 2 * TAPS, 148): for each bit, the samples around its peak, half a symbol apart."""
    samples = link.channel_filter(bursts.samples, bandwidth=1.0)
    shifted = [link.symbol_spaced(samples, shift - 2) for shift in range(TAPS)]
    return np.ascontiguousarray(np.stack([p for s in shifted for p in (s.real, s.imag)], axis=1))


def features(windows, training, soft):
    """What a round's network sees of each bit, (bursts, features, 148), given the last round's
    `soft` bits, if any."""
    symbols = np.zeros((len(windows), 148), np.float32) if soft is None else link.soft_symbols(soft)
    symbols[:, gsm.TRAINING] = training
    if soft is None:
        # Little ridge cancels a lone interferer best, and much keeps from fitting the noise.
        rows = [
            row for ridge in (0.002, 0.05) for row in fit(windows, symbols, gsm.TRAINING, ridge)
        ]
    else:
        # This filter also subtracts what the neighbouring bits are believed to add.
        others = np.stack(neighbours(symbols, (-2, -1, 1, 2)), axis=1)
        rows = fit(np.hstack([windows, others]), symbols, slice(0, 148), 0.001)
        rows += neighbours(squashed(soft), (-2, -1, 0, 1, 2))
    return np.stack(np.broadcast_arrays(*rows), axis=1)


def fit(inputs, symbols, span, ridge):
    """Fit a filter to the symbols in `span`. Its features are the soft values of the bit and of
    its neighbours, and its errors in `span` and on the training sequence."""
    seen = inputs[:, :, span]
    loading = ridge * seen.shape[2] * np.eye(seen.shape[1], dtype=np.float32)
    weights = np.linalg.solve(seen @ seen.mT + loading, seen @ symbols[:, span, None])
    output = (weights.mT @ inputs)[:, 0]
    errors = [1 - output[:, span] * symbols[:, span], (output - symbols)[:, gsm.TRAINING] ** 2]
    errors = [each.mean(axis=1, keepdims=True).clip(1e-3) for each in errors]
    ratios = squashed(2 * output / errors[0])
    return neighbours(ratios, (-1, 0, 1)) + [1 + np.log(each) / 2 for each in errors]


def neighbours(values, shifts):
    """For each shift and bit, the value so many bits later; 0 beyond the burst."""
    padded = np.pad(values, ((0, 0), (2, 2)))
    return [padded[:, 2 + shift : 150 + shift] for shift in shifts]


def squashed(ratios):
    """Log-likelihood ratios within +-4, where a network learns well."""
    return 4 * np.tanh(ratios / 16)


@netsim.hookimpl
def netsim_receivers():
    return {"learned": Learned}
