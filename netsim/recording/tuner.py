"""One carrier of a recording, at two samples per symbol."""

import math
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..files.iq_samples import Recording
from ..gsm.constants import SYMBOL_RATE_HZ
from ..link.waveform import LEAD, WINDOW_SAMPLES, root_raised_cosine
from ..numerics.arrays import Bools, Complexes, Floats

# The filter's reach to either side, in samples of the lower of the two rates.
_REACH = 12
_PHASES = 1024
_KAISER_BETA = 6.0
_ROLL_OFF = 0.4
_PRODUCTS_AT_ONCE = 1 << 18
_SAMPLES_AT_ONCE = 1 << 20


class Tuner:
    """Removes DC, shifts `carrier_hz` to zero, and resamples.

    `spans` are the ranges of samples that were taken at one frequency. A place is a time in
    symbols from the file's first sample.
    """

    def __init__(
        self, recording: Recording, spans: list[tuple[int, int]], carrier_hz: float
    ) -> None:
        assert recording.rate_hz
        self.recording, self.rate_hz, self.carrier_hz = recording, recording.rate_hz, carrier_hz
        self.per_symbol = self.rate_hz / SYMBOL_RATE_HZ
        self.spans = np.array(spans) / self.per_symbol
        """(spans, 2), as places."""
        self.is_swapped = False
        """Whether the samples are conjugated after the shift, which undoes a swap of I and Q."""
        self._ends = spans[0][0], spans[-1][1]
        total = sum(
            recording.read(first, min(first + _SAMPLES_AT_ONCE, stop)).sum(dtype=complex)
            for start, stop in spans
            for first in range(start, stop, _SAMPLES_AT_ONCE)
        )
        self._dc = np.complex64(total / sum(stop - start for start, stop in spans))

    def holds(self, places: Floats, symbols: float) -> Bools:
        """Whether so many symbols from each place lie within one span, give or take one."""
        span = self.spans[(self.spans[:, 0].searchsorted(places + 1, "right") - 1).clip(0)]
        return (places >= span[:, 0] - 1) & (places + symbols <= span[:, 1] + 1)

    def samples(self, place: float, count: int, offset_hz: float = 0.0) -> Complexes:
        """(count,) from `place` on, less a further offset. Beyond the recording they are zero."""
        table = _filter_table(self.per_symbol)
        taps, parts = table.shape[1], []
        for first in range(0, count, at_once := max(_PRODUCTS_AT_ONCE // taps, 1)):
            times = self.per_symbol * (place + np.arange(first, min(first + at_once, count)) / 2)
            whole, phase = np.divmod(np.rint(times * _PHASES).astype(np.int64), _PHASES)
            start = int(whole[0]) - taps // 2 + 1
            shifted = self._shifted(start, int(whole[-1]) + taps // 2 + 1, offset_hz)
            nearby = sliding_window_view(shifted, taps)[whole - whole[0]]
            pairs = nearby.view(np.float32).reshape(len(nearby), taps, 2)
            parts.append((table[phase][:, None] @ pairs).view(np.complex64).ravel())
        tuned = np.concatenate(parts)
        return tuned.conj() if self.is_swapped else tuned

    def windows(self, places: Floats, offsets_hz: Floats) -> Complexes:
        """(bursts, 328) for bursts whose bit 0 peaks at `places`."""
        cut = np.empty((len(places), WINDOW_SAMPLES), np.complex64)
        for index, (place, offset_hz) in enumerate(zip(places, offsets_hz, strict=True)):
            cut[index] = self.samples(place - LEAD, WINDOW_SAMPLES, offset_hz)
        return cut

    def in_file_hz(self, offset_hz: Floats | float) -> Floats | float:
        """An offset of the tuned samples, as it shows in the file's own spectrum."""
        return -offset_hz if self.is_swapped else offset_hz

    def _shifted(self, start: int, stop: int, offset_hz: float) -> Complexes:
        shifted = np.zeros(stop - start, np.complex64)
        first, last = max(start, self._ends[0]), min(stop, self._ends[1])
        if first < last:
            cycles = (self.carrier_hz + self.in_file_hz(offset_hz)) / self.rate_hz
            taken = self.recording.read(first, last) - self._dc
            shifted[first - start : last - start] = taken * turns(-cycles * np.arange(first, last))
        return shifted


def turns(cycles: Floats) -> Complexes:
    """exp(2 pi j cycles), in single precision however many the cycles are."""
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    phasors = np.empty(angle.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(angle), np.sin(angle)
    return phasors


@cache
def _filter_table(per_symbol: float) -> Floats:
    """The taps (phases, taps) for each fraction of a sample.

    From a higher rate, the filter is the link model's, which is flat over the channel and leaves
    noise white. From two samples per symbol or fewer, it only interpolates.
    """
    reach = math.ceil(_REACH * max(per_symbol / 2, 1))
    lags = np.linspace(0, reach, 2048)
    highest = min(per_symbol / 2, 1 + _ROLL_OFF)
    frequency = (np.arange(256) + 0.5) / 256 * highest
    response = np.ones(256) if per_symbol < 2.01 else root_raised_cosine(frequency, 2, _ROLL_OFF)
    pulse = np.cos(2 * np.pi * np.outer(lags / per_symbol, frequency)) @ response
    pulse *= np.kaiser(2 * len(lags) - 1, _KAISER_BETA)[len(lags) - 1 :]
    wanted = np.arange(1 - reach, reach + 1) - np.arange(_PHASES)[:, None] / _PHASES
    table = np.interp(np.abs(wanted), lags, pulse)
    return (table / table.sum(axis=1, keepdims=True)).astype(np.float32)
