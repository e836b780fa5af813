"""Fixed samples of fast fading, which every link reads from a random offset.

Each is ranked onto the exact distribution, so its tails are right although it is finite.
"""

from functools import cache

import numpy as np
from scipy import fft

from ...link.channel import complex_normal, profile
from ...numerics.arrays import Floats, ranked_onto

POOL_BITS = 18
STEPS_PER_WAVELENGTH = 32


@cache
def fading_pool(channel_name: str, independent: bool) -> Floats:
    """Burst powers of mean 1: unrelated, or along a path with the classical Doppler spectrum.

    Its length is a power of two, at most 2 ** POOL_BITS.
    """
    channel, rng, size = profile(channel_name), np.random.default_rng(0), 1 << POOL_BITS
    _, sample = channel.sorted_draws
    if independent:
        return rng.permutation(sample / sample.mean()).astype(np.float32)
    powers = np.repeat(sample / sample.mean(), size // len(sample))
    # A ray from angle a turns by cos(a) per wavelength, so these are the rays' shares by bin.
    reach = size // STEPS_PER_WAVELENGTH
    bins = np.arange(-reach, reach + 1)
    shares = np.diff(np.arcsin((np.r_[bins, reach + 1] - 0.5).clip(-reach, reach) / reach)) / np.pi
    spectrum = np.zeros((size, len(channel.powers)), dtype=np.complex64)
    spectrum[bins] = (
        complex_normal((len(bins), len(channel.powers)), rng) * np.sqrt(shares)[:, None]
    )
    direct = np.exp(2j * np.pi * round(0.7 * reach) * np.arange(size) / size)
    gains = channel.gains(fft.ifft(spectrum, axis=0, norm="forward"), direct)
    return ranked_onto(channel.burst_power(gains), powers)
