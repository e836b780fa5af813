"""Fixed samples of fast fading, which every link reads from a random offset.

Each is ranked onto the exact distribution, so its tails are right although it is finite.
"""

from functools import cache

import numpy as np
from scipy import fft

from ...gsm.constants import CARRIER_SPACING_HZ
from ...link.channel import Profile, complex_normal, profile
from ...numerics.arrays import Complexes, Floats, ranked_onto

POOL_BITS = 20
STEPS_PER_WAVELENGTH = 32

NEXT_CARRIER = 1 << 13
"""This far on in the pool is the same place, one carrier higher."""
UNRELATED_CARRIER = 100_003
"""This far on is another place, 53 wavelengths away."""

_CARRIERS = (1 << POOL_BITS) // NEXT_CARRIER
# Of the pulses that arrive over the paths, weaker principal components are left out of the ranking.
_LEAST_MODE = 1e-3


@cache
def fading_pool(channel_name: str, independent: bool) -> Floats:
    """Burst powers of mean 1: unrelated, or along a path with the classical Doppler spectrum, on
    one carrier after the other.

    Its length is a power of two, at most 2 ** POOL_BITS.
    """
    channel, rng = profile(channel_name), np.random.default_rng(0)
    _, sample = channel.sorted_draws
    if independent:
        return rng.permutation(sample / sample.mean()).astype(np.float32)
    powers = _on_carriers(channel, _along_a_path(channel, rng)).ravel()
    return ranked_onto(powers, np.repeat(sample / sample.mean(), len(powers) // len(sample)))


def _along_a_path(channel: Profile, rng: np.random.Generator) -> Complexes:
    """Path gains (steps, paths)."""
    # A ray from angle a turns by cos(a) per wavelength, so these are the rays' shares by bin.
    size, reach = NEXT_CARRIER, NEXT_CARRIER // STEPS_PER_WAVELENGTH
    bins = np.arange(-reach, reach + 1)
    shares = np.diff(np.arcsin((np.r_[bins, reach + 1] - 0.5).clip(-reach, reach) / reach)) / np.pi
    spectrum = np.zeros((size, len(channel.powers)), dtype=np.complex64)
    # Random phases at the exact amplitudes keep the correlation of so short a path true.
    rays = complex_normal((len(bins), len(channel.powers)), rng)
    spectrum[bins] = rays / np.abs(rays) * np.sqrt(shares)[:, None]
    direct = np.exp(2j * np.pi * round(0.7 * reach) * np.arange(size) / size)
    return channel.gains(fft.ifft(spectrum, axis=0, norm="forward"), direct)


def _on_carriers(channel: Profile, gains: Complexes) -> Floats:
    """Burst powers (carriers, steps). A path's phase turns with frequency as its delay says;
    delays are rounded to 39 ns, so that the last carrier leads on to the first."""
    turns = np.rint(np.array(channel.delays_us) * 1e-6 * CARRIER_SPACING_HZ * _CARRIERS)
    phasors = np.exp(-2j * np.pi * np.outer(np.arange(_CARRIERS), turns) / _CARRIERS)
    weights, modes = np.linalg.eigh(channel.overlap)
    powers = np.zeros((_CARRIERS, len(gains)), dtype=np.float32)
    for weight, mode in zip(weights, modes.T, strict=True):
        if weight > _LEAST_MODE * weights[-1]:
            part = (np.sqrt(weight) * phasors * mode).astype(np.complex64) @ gains.T
            powers += part.real**2 + part.imag**2
    return powers
