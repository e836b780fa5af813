"""GMSK and AQPSK as sums of pulses (TS 45.004), sampled twice per symbol behind a channel."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..gsm.burst import BURST_BITS
from ..gsm.constants import CARRIER_SPACING_HZ, SYMBOL_RATE_HZ
from ..numerics.arrays import Complexes, Floats, Ints
from ..runtime.jit import kernel
from ..runtime.lanes import LANES, filled, kernel_input, load, swapped, turning_factors
from ..runtime.simd import store

# The received window. Over a path without delay, bit i peaks at sample 2 * (LEAD + i).
LEAD = 6
WINDOW_SYMBOLS = 164
WINDOW_SAMPLES = 2 * WINDOW_SYMBOLS

# The modulator is fed ones before and after a burst; this many are sent at full power.
GUARD = 4

# A sampled pulse starts this many symbols before its peak.
_PULSE_LEAD = 4
_FINE_STEPS = 32
_ANTI_ALIAS_ROLL_OFF = 0.4
_CARRIER_SPACING = CARRIER_SPACING_HZ / SYMBOL_RATE_HZ


class Modulated(NamedTuple):
    """Bursts of unit power: GMSK, or with a partner AQPSK."""

    bits: Ints
    """(bursts, 148)"""
    partner_bits: Ints | None = None
    own_share: float | Floats = 1.0
    """The part of the power that is on the I branch."""


def laurent_pulse(term: int, time: Floats) -> Floats:
    """c0 (`term` 0, the linearised GMSK pulse of clause 3.5) or c1; `time` in symbols from 0."""
    width = 2 * np.pi * 0.3 / np.sqrt(np.log(2))

    def ramp(t: Floats) -> Floats:
        """The integral of the Gaussian distribution function of `width * t`."""
        density = np.exp(-((width * t) ** 2) / 2) / np.sqrt(2 * np.pi)
        return np.asarray(t * ndtr(width * t) + density / width)

    def s(t: Floats) -> Floats:
        rising = 4 - np.abs(t - 4)
        phase = np.pi / 2 * (ramp(rising - 1.5) - ramp(rising - 2.5))
        return np.where((rising >= 0) & (time >= 0), np.sin(phase), 0.0)

    shifts = (0, 1, 2, 3) if term == 0 else (0, 2, 3, 5)
    return np.asarray(np.prod([s(time + shift) for shift in shifts], axis=0))


def root_raised_cosine(frequency: Floats, bandwidth: float, roll_off: float) -> Floats:
    """Amplitude response that is 3 dB down at +-bandwidth / 2."""
    into_slope = (np.abs(frequency) / bandwidth - (1 - roll_off) / 2) / roll_off
    return np.cos(np.pi / 2 * np.clip(into_slope, 0, 1))


def pulse_spectrum(term: int) -> tuple[Floats, Complexes]:
    """Frequencies (in symbol rates) and the transform of a pulse, with c0's peak at time 0."""
    time = np.arange(64 * _FINE_STEPS) / _FINE_STEPS
    frequency = np.fft.fftfreq(len(time), 1 / _FINE_STEPS)
    spectrum = np.fft.fft(laurent_pulse(term, time)) * np.exp(2j * np.pi * frequency * 2.5)
    return frequency, spectrum / _FINE_STEPS


@cache
def path_pulses(delays_us: tuple[float, ...], term: int, carrier_offset: int) -> Complexes:
    """The pulse as sampled over each path, shape (paths, samples).

    The anti-alias filter is flat over the wanted channel and leaves sampled noise white.
    `carrier_offset` is 0, or +-1 for a signal on the adjacent carrier.
    """
    delays = np.array(delays_us) * 1e-6 * SYMBOL_RATE_HZ
    time = np.arange(2 * (2 * _PULSE_LEAD + int(delays.max()))) / 2 - _PULSE_LEAD
    frequency, spectrum = pulse_spectrum(term)
    received = frequency + carrier_offset * _CARRIER_SPACING
    spectrum = spectrum * root_raised_cosine(received, 2.0, _ANTI_ALIAS_ROLL_OFF) * frequency[1]
    delayed = spectrum * np.exp(-2j * np.pi * np.outer(delays, frequency))
    return np.asarray(delayed @ np.exp(2j * np.pi * np.outer(received, time)), dtype=np.complex64)


def transmit(
    sent: Modulated,
    path_gains: Complexes,
    delays_us: tuple[float, ...],
    carrier_offset: int = 0,
    delay_symbols: int = 0,
    onto: tuple[Complexes, Ints] | None = None,
) -> Complexes:
    """Received samples (bursts, 328) over paths with the constant gains (bursts, paths).

    With `onto`, they are added to these rows of these contiguous single-precision samples.
    """
    bursts, aqpsk = len(path_gains), sent.partner_bits is not None
    samples, rows = onto or (np.zeros((bursts, WINDOW_SAMPLES), np.complex64), np.arange(bursts))
    start = LEAD - GUARD - _PULSE_LEAD + delay_symbols
    pulses, turns = _without_rotation(delays_us, aqpsk, int(carrier_offset), start)
    response = (path_gains.astype(np.complex64) @ pulses).view(np.float32)
    response = response.reshape(bursts, 2, pulses.shape[1])
    if aqpsk:
        share = np.asarray(sent.own_share, dtype=np.float32).reshape(-1, 1, 1)
        response *= np.sqrt(np.hstack([share, 1 - share]))
    bits, partner = (
        kernel_input(sent.bits if each is None else each, np.uint8) for each in sent[:2]
    )
    _add_pulses(bits, partner, aqpsk, response, start, turns, kernel_input(rows, np.intp), samples)
    return samples


def white_noise(bursts: int, rng: np.random.Generator) -> Complexes:
    """Noise (bursts, 328) of unit power within one symbol rate, so of variance 2 per sample."""
    return rng.standard_normal((bursts, 2 * WINDOW_SAMPLES), dtype=np.float32).view(np.complex64)


@cache
def _without_rotation(
    delays_us: tuple[float, ...], aqpsk: bool, carrier_offset: int, start: int
) -> tuple[Complexes, Floats]:
    """Two pulses side by side (paths, 2 * samples), and the turn that the samples get afterwards.

    Either modulation is two streams of +-1, each with its pulse: the I and Q branches, or the
    weights of c0 and c1 (the remaining terms are below -50 dB). Their symbols turn by a fixed
    step. With that taken out of the pulses, the convolution is of real symbols.
    """
    step = 2j * np.pi * (0.25 + carrier_offset * _CARRIER_SPACING)
    main, second = (path_pulses(delays_us, term, carrier_offset) for term in (0, 1))
    back = np.exp(-step * (np.arange(main.shape[1]) // 2))
    pulses = np.hstack([main * back, (1j * main if aqpsk else -1j * second) * back])
    forth = np.exp(step * (np.arange(WINDOW_SAMPLES) // 2 - start))
    return pulses.astype(np.complex64), turning_factors(forth)


@kernel
def _add_pulses(
    bits: Ints,
    partner_bits: Ints,
    aqpsk: bool,
    response: Floats,
    start: int,
    turns: Floats,
    rows: Ints,
    samples: Complexes,
) -> None:
    """Symbol k's pulse begins at sample 2 * (start + k). A symbol's two samples are four floats."""
    taps, length, margin = response.shape[2] // 4, BURST_BITS + 2 * GUARD, WINDOW_SYMBOLS
    signs = np.full(length + 2, -1, np.float32)
    streams = np.zeros((2, 4 * (3 * margin + LANES)), np.float32)
    pulses = np.empty((2, taps, LANES), np.float32)
    out = np.empty(4 * (WINDOW_SYMBOLS + LANES), np.float32)
    for burst in range(len(bits)):
        for stream in range(2):
            if stream == 0 or aqpsk:
                source = partner_bits if stream else bits
                for k in range(BURST_BITS):
                    signs[GUARD + 2 + k] = 1 - 2 * np.float32(source[burst, k])
            # Each store leaves four floats; the next one overwrites the rest.
            for k in range(length):
                sign = signs[k + 2]
                if stream and not aqpsk:
                    sign *= signs[k + 1] * signs[k]
                store(streams, (stream, 4 * (margin + start + k)), filled(sign))
            store(streams, (stream, 4 * (margin + start + length)), filled(0))
            for tap in range(taps):
                for lane in range(LANES):
                    pulses[stream, tap, lane] = response[burst, stream, 4 * tap + (lane & 3)]
        for n in range(0, 4 * WINDOW_SYMBOLS, 4 * LANES):
            a = b = c = d = filled(0)
            for stream in range(2):
                for tap in range(taps):
                    pulse, at = load(pulses, (stream, tap, 0)), n + 4 * (margin - tap)
                    a += pulse * load(streams, (stream, at))
                    b += pulse * load(streams, (stream, at + LANES))
                    c += pulse * load(streams, (stream, at + 2 * LANES))
                    d += pulse * load(streams, (stream, at + 3 * LANES))
            store(out, (n,), a)
            store(out, (n + LANES,), b)
            store(out, (n + 2 * LANES,), c)
            store(out, (n + 3 * LANES,), d)
        for n in range(0, 4 * WINDOW_SYMBOLS, LANES):
            value, place = load(out, (n,)), (rows[burst], n >> 1)
            value = value * load(turns, (0, n)) + swapped(value) * load(turns, (1, n))
            store(samples, place, load(samples, place) + value)
