"""Fixed samples of shadowing and fading, which every link reads from a random offset.

Each is ranked onto the exact distribution, so its tails are right although it is finite.
"""

from functools import cache

import numpy as np
from scipy import fft
from scipy.special import ndtri

from ..arrays import Floats
from ..link.channel import complex_normal, profile

FIELD_SIDE = 512
STEPS_PER_CORRELATION = 16

POOL_BITS = 18
STEPS_PER_WAVELENGTH = 32


@cache
def shadowing_field() -> Floats:
    """A periodic unit Gaussian field whose correlation falls as exp(-distance) (Gudmundson)."""
    steps = np.minimum(np.arange(FIELD_SIDE), FIELD_SIDE - np.arange(FIELD_SIDE))
    correlation = np.exp(-np.hypot(steps[:, None], steps) / STEPS_PER_CORRELATION)
    white = fft.rfft2(np.random.default_rng(0).standard_normal(correlation.shape))
    # Random phases at exact amplitudes give this one sample the exact correlation.
    field = fft.irfft2(np.sqrt(fft.rfft2(correlation).real.clip(0)) * white / np.abs(white))
    quantiles = ndtri((np.arange(field.size) + 0.5) / field.size)
    return _ranked_onto(field.ravel(), quantiles).reshape(field.shape)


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
    return _ranked_onto(channel.burst_power(gains), powers)


def _ranked_onto(values: Floats, ascending: Floats) -> Floats:
    ranked = np.empty(len(values), dtype=np.float32)
    ranked[values.argsort()] = ascending
    return ranked
