"""What every receiver does first, and the bookkeeping of known symbols.

Receiver blocks take and return arrays whose first axis is the burst. In memory that axis runs
fastest (Fortran order), so kernels see the transpose and work on many bursts per instruction.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from ..contracts import ReceivedBursts
from ..errors import InputError
from ..gsm.burst import BURST_BITS, TRAINING
from ..numerics.arrays import Complexes, Floats
from ..runtime.jit import kernel
from ..runtime.lanes import LANES, kernel_input, load, swapped, turning_factors
from ..runtime.simd import store
from .waveform import LEAD, WINDOW_SAMPLES, root_raised_cosine

# Bursts per chunk: enough to make up for Python's overhead, few enough to stay in the cache.
CHUNK_BURSTS = 256
_FILTER_REACH = 8


def in_chunks(detect: Callable[[ReceivedBursts], Floats], bursts: ReceivedBursts) -> Floats:
    """Run `detect` on a cache-sized share of the bursts at a time, and join the results."""
    starts = range(0, len(bursts.samples), CHUNK_BURSTS)
    return np.concatenate(
        [detect(replace(bursts, samples=bursts.samples[i : i + CHUNK_BURSTS])) for i in starts]
    )


def channel_filter(samples: Complexes, bandwidth: float = 1.0, roll_off: float = 0.5) -> Complexes:
    """Filter samples (bursts, 328), then remove the modulation's quarter turn per symbol.

    The filter is a root raised cosine without delay; `bandwidth` is its two-sided 3 dB width
    in symbol rates. Afterwards a GMSK burst is its +-1 symbols behind a linear channel.
    """
    return filtered_part(samples, slice(0, WINDOW_SAMPLES), bandwidth, roll_off)


def filtered_part(
    samples: Complexes, part: slice, bandwidth: float = 1.0, roll_off: float = 0.5
) -> Complexes:
    """`channel_filter(samples)[:, part]`, for a part that starts at a multiple of 8."""
    if samples.ndim != 2 or samples.shape[1] != WINDOW_SAMPLES:
        raise InputError(f"channel_filter needs samples (bursts, 328), not {samples.shape}")
    filtered = np.empty((part.stop - part.start, len(samples)), dtype=np.complex64)
    taps, turns = _filter_taps(bandwidth, roll_off), _derotating_factors()
    _filter(kernel_input(samples, np.complex64), taps, turns, part.start, filtered)
    return filtered.T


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


@cache
def _derotating_factors() -> Floats:
    return turning_factors(derotation())


@kernel
def _filter(samples: Complexes, taps: Floats, turns: Floats, start: int, out: Complexes) -> None:
    step, group = LANES // 2, 8
    padded = np.zeros(WINDOW_SAMPLES + 2 * _FILTER_REACH, np.complex64)
    # Bursts are turned into columns a cache line at a time.
    rows = np.empty((group, WINDOW_SAMPLES), np.complex64)
    for first in range(0, len(samples), group):
        count = min(group, len(samples) - first)
        for b in range(count):
            for n in range(0, WINDOW_SAMPLES, step):
                store(padded, (n + _FILTER_REACH,), load(samples, (first + b, n)))
            for n in range(start, start + len(out), step):
                total = taps[_FILTER_REACH] * load(padded, (n + _FILTER_REACH,))
                for tap in range(_FILTER_REACH):
                    late = load(padded, (n + 2 * _FILTER_REACH - tap,))
                    total += taps[tap] * (load(padded, (n + tap,)) + late)
                total = total * load(turns, (0, 2 * n)) + swapped(total) * load(turns, (1, 2 * n))
                store(rows, (b, n - start), total)
        for n in range(len(out)):
            for b in range(count):
                out[n, np.uint64(first + b)] = rows[b, n]
