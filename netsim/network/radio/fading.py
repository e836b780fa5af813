"""Fixed samples of fast fading, which every link reads from a random offset.

Each is ranked onto the exact distribution, so its tails are right although it is finite.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...gsm.constants import CARRIER_SPACING_HZ, PERIOD_S, TDMA_FRAME_S
from ...link.channel import Profile, complex_normal, profile
from ...numerics.arrays import Complexes, Floats, Ints, ranked_onto
from ...scenario.infrastructure import Radio
from .multiframe import FRAMES

POOL_BITS = 20
STEPS_PER_WAVELENGTH = 32

NEXT_CARRIER = 1 << 13
"""This far on in the pool is the same place, one carrier higher."""
UNRELATED_CARRIER = 100_003
"""This far on is another place, 53 wavelengths away."""
NEXT_LINK = 404_537
"""This far on lies a call's next interferer. By the golden ratio, no two of 128 come within about a
wavelength of each other."""

_MULTIPLIERS = np.array([0x9E3779B97F4A7C15, 0xD1B54A32D192ED03], np.uint64)
_CARRIERS = (1 << POOL_BITS) // NEXT_CARRIER
# Of the pulses that arrive over the paths, weaker principal components are left out of the ranking.
_LEAST_MODE = 1e-3


class Fading(NamedTuple):
    """The fading of one period, for each kind of link: twice its band, plus 1 if it fades anew in
    every burst."""

    pool: Floats
    """Each `fading_pool` in use, reordered so that the next link is the next element."""
    layout: Ints
    """(kinds, 3): where its pool begins, that pool's length less 1, and the way to the next
    carrier."""
    steps: Ints
    """(kinds, 108): how far a link has come in each TDMA frame."""

    def move_to(self, period: int, doppler_hz: Sequence[float]) -> None:
        frames = np.arange(FRAMES)
        times_s = period * PERIOD_S + TDMA_FRAME_S * frames
        steps = np.empty(self.steps.shape, np.int64)
        steps[::2] = np.floor(STEPS_PER_WAVELENGTH * np.outer(doppler_hz, times_s))
        steps[1::2] = FRAMES * period + frames
        self.steps[:] = _reordered(steps)

    def of_links(self, kind: Ints, start: Ints, frame: Ints, carrier: Ints, links: int) -> Floats:
        """(bursts, links), the serving one first; `start` (bursts, 2) is from `starts_of`."""
        begin, last, next_carrier = self.layout[kind].astype(int).T
        step = self.steps[kind, frame] + next_carrier * carrier
        own, others = begin + ((start.T + step) & last)
        return self.pool[np.c_[own, others[:, None] + np.arange(links - 1)]]


def fading_for(radio: Radio, bands: int, steady: bool, ideal: bool) -> Fading:
    """With the pools for links that fade along a path (`steady`) and `ideal`ly, as asked."""
    pool, begins, lasts = _joined_pools(radio.channel, steady, ideal, radio.interferers)
    next_carrier = _reordered(NEXT_CARRIER if radio.correlated_fading else UNRELATED_CARRIER)
    layout = np.tile(np.c_[begins, lasts, [next_carrier, 0]], (bands, 1)).astype(np.uint32)
    return Fading(pool, layout, np.zeros((2 * bands, FRAMES), np.uint32))


def starts_of(seeds: Ints, cell: Ints) -> Ints:
    """(calls, 2): unrelated offsets of the link from the serving cell, and of the first other."""
    mixed = (seeds * (cell + 1).astype(np.uint64))[:, None] * _MULTIPLIERS
    return (mixed >> np.uint64(64 - POOL_BITS)).astype(np.uint32)


def _reordered(steps: Ints | int) -> Ints:
    """Steps through a `fading_pool` as steps through `Fading.pool`."""
    return np.asarray(steps) % (1 << POOL_BITS) * pow(NEXT_LINK, -1, 1 << POOL_BITS) % (1 << POOL_BITS)


@lru_cache(maxsize=4)
def _joined_pools(
    channel_name: str, steady: bool, ideal: bool, links: int
) -> tuple[Floats, list[int], list[int]]:
    parts, lasts = [], []
    for is_used, independent in ((steady, False), (ideal, True)):
        pool = fading_pool(channel_name, independent) if is_used else np.ones(1, np.float32)
        lasts.append(len(pool) - 1)
        # A call's links run on past the end.
        parts.append(pool[np.arange(len(pool) + links + 8) * NEXT_LINK & lasts[-1]])
    return np.concatenate(parts), [0, len(parts[0])], lasts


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
