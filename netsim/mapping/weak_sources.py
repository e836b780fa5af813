"""What the weaker of several interferers cost a receiver, measured as an equivalent noise.

Stage one knows one source of each kind, which an adaptive filter can partly steer around. A network
adds many weaker ones, on both adjacent carriers, and no filter avoids them all. Three weights per
receiver, fitted to link simulations of random mixtures, turn them into noise:

    w0 * weaker co-channel + w1 * weaker adjacent / (1 + w2 * weaker adjacent / disturbance)

The second term flattens because a receiver narrows its filter as adjacent carriers grow.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from ..contracts import BurstDetails, BurstPowers, Receiver
from ..link.channel import Profile
from ..link.detection import soft_bits
from ..link.signals import as_received
from ..link.synthesis import add_interferers, amplitude, as_if_zeros, error_rates, wanted_signal
from ..link.waveform import white_noise
from ..numerics.arrays import Floats, from_db
from ..runtime.storage import Arrays
from .ber_table import level_for_ber, look_up_ber
from .prediction import summed_interference

_OFFSETS = np.array([0] * 5 + [-1, 1] * 4)
_FIRST_GUESS_DB = np.array([0.0, -9.0, -6.0])


def simulate_mixtures(
    receiver: Receiver,
    channel: Profile,
    table: Floats,
    bursts: int,
    aqpsk: bool,
    rng: np.random.Generator,
) -> Arrays:
    """`powers` (8, bursts) in the order of `BurstPowers`, and each burst's real `raw_ber`.

    Up to 5 co-channel and 8 adjacent sources have log-normal powers; half of them are AQPSK.
    """
    shape = (bursts, len(_OFFSETS))
    fading = channel.burst_power(channel.draw(bursts * (len(_OFFSETS) + 1), rng)).reshape(
        bursts, -1
    )
    present = rng.random(shape) < rng.uniform(0.3, 1, (bursts, 1))
    level_db = rng.normal(0, 8, shape) + rng.uniform(-15, 15, (bursts, 1)) * abs(_OFFSETS)
    imbalance_db = np.where(rng.random(shape) < 0.5, np.inf, rng.uniform(0, 10, shape))
    details = BurstDetails(
        fading[:, 0],
        present * from_db(level_db) * fading[:, 1:],
        fading[:, 1:],
        imbalance_db,
        np.broadcast_to(_OFFSETS, shape),
    )
    scpir_db = rng.uniform(-10, 10, bursts) if aqpsk else np.full(bursts, np.inf)
    noise = from_db(rng.uniform(-25, 0, bursts))
    unit = BurstPowers(np.ones(bursts), scpir_db, noise=noise, **summed_interference(details))
    level = level_for_ber(table, from_db(_FIRST_GUESS_DB), unit, rng.uniform(0.02, 0.25, bursts))

    samples = amplitude(noise) * white_noise(bursts, rng)
    add_interferers(samples, details, channel, rng)
    gains = channel.draw_with_power(details.wanted_fading, rng) * amplitude(
        level / details.wanted_fading
    )
    payload, wanted = wanted_signal(gains, channel, scpir_db if aqpsk else None, rng)
    soft = soft_bits(receiver, as_received(samples + wanted, aqpsk))
    powers = list(vars(replace(unit, wanted=level)).values())[:8]
    return {"powers": np.array(powers), "raw_ber": error_rates(as_if_zeros(soft, payload))}


def fit_weights(table: Floats, pieces: list[Arrays]) -> Floats:
    """w0, w1 and w2, by least squares on the raw BER."""
    bursts = BurstPowers(*np.hstack([piece["powers"] for piece in pieces]))
    raw_ber = np.concatenate([piece["raw_ber"] for piece in pieces])

    def squared_error(weights_db: Floats) -> float:
        return float(np.mean((look_up_ber(table, from_db(weights_db), bursts) - raw_ber) ** 2))

    simplex = _FIRST_GUESS_DB + 2 * np.eye(4, 3)
    best = minimize(
        squared_error,
        _FIRST_GUESS_DB,
        method="Nelder-Mead",
        options={"initial_simplex": simplex, "xatol": 0.02},
    )
    return from_db(best.x.clip(-40, 10)).astype(np.float32)
