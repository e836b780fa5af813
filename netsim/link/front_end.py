"""What every receiver does first, and the bookkeeping of known symbols.

Receiver blocks take and return arrays whose first axis is the burst. In memory that axis runs
fastest (Fortran order), so kernels see the transpose and work on many bursts per instruction.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..contracts import ReceivedBursts
from ..gsm.burst import BURST_BITS, TRAINING
from ..numerics.arrays import Complexes, Floats
from ..runtime.jit import kernel
from .waveform import LEAD, WINDOW_SAMPLES, root_raised_cosine

# Bursts per chunk: enough to fill the SIMD loops, few enough to stay in the processor's cache.
_CHUNK = 128
_FILTER_REACH = 8


def burst_last(array: NDArray[Any], dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """The layout that kernels work on: axes reversed and contiguous."""
    return np.ascontiguousarray(array.T, dtype=dtype)


def in_chunks(detect: Callable[[ReceivedBursts], Floats], bursts: ReceivedBursts) -> Floats:
    """Run `detect` on a cache-sized share of the bursts at a time, and join the results."""
    starts = range(0, len(bursts.samples), _CHUNK)
    return np.concatenate(
        [detect(replace(bursts, samples=bursts.samples[i : i + _CHUNK])) for i in starts]
    )


def channel_filter(samples: Complexes, bandwidth: float = 1.0, roll_off: float = 0.5) -> Complexes:
    """Filter samples (bursts, 328), then remove the modulation's quarter turn per symbol.

    The filter is a root raised cosine without delay; `bandwidth` is its two-sided 3 dB width
    in symbol rates. Afterwards a GMSK burst is its +-1 symbols behind a linear channel.
    """
    parts = burst_last(samples, np.complex64).view(np.float32)
    filtered = np.zeros_like(parts)
    _filter_rows(parts, _filter_taps(bandwidth, roll_off), filtered)
    return (filtered.view(np.complex64) * derotation()[:, None]).T


@cache
def derotation() -> Complexes:
    """The factors (328,) that undo a quarter turn per symbol."""
    return np.exp(-0.25j * np.pi * (np.arange(WINDOW_SAMPLES) - 2 * LEAD)).astype(np.complex64)


def symbol_spaced(samples: Complexes, advance: int) -> Complexes:
    """One sample per symbol, (bursts, 148), taken `advance` half symbols after each bit's peak."""
    first = 2 * LEAD + advance
    return samples[:, first : first + 2 * BURST_BITS : 2]


def training_part(spaced: Complexes, taps: int) -> Complexes:
    """The samples (bursts, 27 - taps) that a channel of `taps` makes from training alone."""
    return spaced[:, TRAINING.start + taps - 1 : TRAINING.stop]


def known_symbols(bursts: ReceivedBursts) -> Floats:
    """Shape (users, 148): +-1 in tails and training, 0 elsewhere. The partner is row 1 in AQPSK."""
    known = np.zeros((2, BURST_BITS), dtype=np.float32)
    known[:, :3] = known[:, -3:] = 1.0
    known[:, TRAINING] = bursts.training, bursts.partner_training
    return known if bursts.aqpsk else known[:1]


def soft_symbols(soft_bits: Floats) -> Floats:
    """The expected +-1 symbols, given log-likelihood ratios."""
    return np.tanh(0.5 * soft_bits)


@cache
def _filter_taps(bandwidth: float, roll_off: float) -> Floats:
    impulse = np.fft.irfft(root_raised_cosine(np.fft.rfftfreq(512, 0.5), bandwidth, roll_off))
    return impulse[np.arange(-_FILTER_REACH, _FILTER_REACH + 1)].astype(np.float32)


@kernel
def _filter_rows(rows: Floats, taps: Floats, filtered: Floats) -> None:
    for row in range(len(rows)):
        for source in range(max(0, row - _FILTER_REACH), min(len(rows), row + _FILTER_REACH + 1)):
            tap = taps[source - row + _FILTER_REACH]
            for column in range(rows.shape[1]):
                filtered[row, column] += tap * rows[source, column]
