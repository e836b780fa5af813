"""Trains the receiver of learned.py, and writes weights.npz beside it: python train.py"""

from pathlib import Path

import numpy as np
from learned import LAYERS, apply, features, windows_of

from netsim import link

ROUNDS, UNITS = 3, 16
PAYLOAD = np.r_[3:60, 88:145]

# What is trained on: interference, level and SCPIR. The levels are those at which frames are lost.
CASES = [
    ("MTS-2", (-4, 8), None),
    ("MTS-2", (2, 14), (-6, 6)),
    ("MTS-1", (-16, 4), None),
    ("MTS-1", (-4, 12), (-6, 6)),
    ("noise", (0, 10), None),
    ("aqpsk:0, noise:-10", (4, 16), (-6, 6)),
]


def train(bursts_per_case=4000, steps=3000):
    """The weights by name. Each round's network learns from what the earlier ones have found."""
    sets = [
        link.labelled_bursts(
            bursts_per_case,
            interference=interference,
            level_db=level_db,
            scpir_db=scpir_db,
            impairments=True,
            seed=seed,
        )
        for seed, (interference, level_db, scpir_db) in enumerate(CASES)
    ]
    windows = [windows_of(bursts) for bursts, _ in sets]
    training = sets[0][0].training
    symbols = 1 - 2 * np.vstack([bits for _, bits in sets]).astype(np.float32)

    rng, weights, soft = np.random.default_rng(0), {}, [None] * len(sets)
    for number in range(ROUNDS):
        inputs = [features(each, training, last) for each, last in zip(windows, soft, strict=True)]
        network = learn(np.vstack(inputs), symbols, steps, rng)
        weights |= {f"{name}{number}": layer for name, layer in zip(LAYERS, network, strict=True)}
        soft = [apply(network, each) for each in inputs]
        wrong = (np.vstack(soft) * symbols < 0)[:, PAYLOAD]
        print(f"Round {number + 1}: {wrong.mean():.2%} of the training bits are wrong")
    return weights


def learn(inputs, symbols, steps, rng):
    """A network for `apply`, by Adam on the cross-entropy, which makes its outputs true
    log-likelihood ratios. `inputs` are (bursts, features, 148), and `symbols` +-1."""
    shapes = (UNITS, inputs.shape[1]), (UNITS,), (UNITS,)
    network = [0.3 * rng.standard_normal(shape, np.float32) for shape in shapes]
    means, squares = ([np.zeros_like(layer) for layer in network] for _ in range(2))
    for step in range(steps):
        chosen = rng.integers(len(inputs), size=32)
        batch = inputs[chosen][:, :, PAYLOAD].mT.reshape(-1, inputs.shape[1])
        slopes = gradients(network, batch, symbols[chosen][:, PAYLOAD].ravel())
        rate = 0.02 * (1 - step / steps)
        for layer, slope, mean, square in zip(network, slopes, means, squares, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            layer -= rate * mean / (np.sqrt(square) + 1e-8)
    return network


def gradients(network, inputs, symbols):
    """Of the mean of log(1 + exp(-symbol * ratio)), for inputs (bits, features)."""
    hidden, bias, output = network
    units = np.maximum(inputs @ hidden.T + bias, 0)
    by_ratio = (link.soft_symbols(units @ output) - symbols) / (2 * len(symbols))
    by_unit = np.outer(by_ratio, output) * (units > 0)
    return by_unit.T @ inputs, by_unit.sum(axis=0), by_ratio @ units


if __name__ == "__main__":
    np.savez(Path(__file__).with_name("weights.npz"), **train())
