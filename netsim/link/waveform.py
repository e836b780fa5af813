"""GMSK and AQPSK as sums of pulses (TS 45.004), sampled twice per symbol behind a channel."""

from functools import cache

import numpy as np
from scipy.special import ndtr

from ..gsm.burst import BURST_BITS
from ..gsm.constants import CARRIER_SPACING_HZ, SYMBOL_RATE_HZ
from ..numerics.arrays import Complexes, Floats, Ints
from ..runtime.jit import kernel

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
_QUARTER_TURNS = np.array([1, 1j, -1, -1j], dtype=np.complex64)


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


def gmsk_symbols(bits: Ints) -> list[Complexes]:
    """The weights (bursts, 156) of c0 and of c1; the remaining terms are below -50 dB."""
    signs = _signs(bits, lead=GUARD + 2)
    rotation = _rotation()
    return [
        signs[:, 2:] * rotation,
        signs[:, 2:] * signs[:, 1:-1] * signs[:, :-2] * (-1j * rotation),
    ]


def aqpsk_symbols(bits: Ints, partner_bits: Ints, own_share: float | Floats) -> list[Complexes]:
    """The weights (bursts, 156) of c0, with `own_share` of the unit power on the I branch."""
    share = np.asarray(own_share, dtype=np.float32).reshape(-1, 1)
    symbols = np.empty((len(bits), BURST_BITS + 2 * GUARD), dtype=np.complex64)
    symbols.real = np.sqrt(share) * _signs(bits, lead=GUARD)
    symbols.imag = np.sqrt(1 - share) * _signs(partner_bits, lead=GUARD)
    return [symbols * _rotation()]


def transmit(
    symbols: list[Complexes],
    path_gains: Complexes,
    delays_us: tuple[float, ...],
    carrier_offset: int = 0,
    delay_symbols: int = 0,
) -> Complexes:
    """Received samples (bursts, 328) over paths with the constant gains (bursts, paths)."""
    samples = np.zeros((len(path_gains), WINDOW_SAMPLES), dtype=np.complex64)
    gains = path_gains.astype(np.complex64)
    for term, weights in enumerate(symbols):
        if carrier_offset:
            turns = carrier_offset * _CARRIER_SPACING * np.arange(weights.shape[1])
            weights = weights * np.exp(2j * np.pi * turns).astype(np.complex64)
        response = gains @ path_pulses(delays_us, term, carrier_offset)
        _add_pulses(weights, response, LEAD - GUARD - _PULSE_LEAD + delay_symbols, samples)
    return samples


def white_noise(bursts: int, rng: np.random.Generator) -> Complexes:
    """Noise (bursts, 328) of unit power within one symbol rate, so of variance 2 per sample."""
    return rng.standard_normal((bursts, 2 * WINDOW_SAMPLES), dtype=np.float32).view(np.complex64)


def _signs(bits: Ints, lead: int) -> Floats:
    signs = np.full((len(bits), lead + BURST_BITS + GUARD), -1, dtype=np.float32)
    signs[:, lead:-GUARD] = 1 - 2 * bits.astype(np.int8)
    return signs


def _rotation() -> Complexes:
    return _QUARTER_TURNS[np.arange(-GUARD, BURST_BITS + GUARD) % 4]


@kernel
def _add_pulses(symbols: Complexes, response: Complexes, start: int, samples: Complexes) -> None:
    """samples[b, 2 * (start + k) + n] += symbols[b, k] * response[b, n], within the window."""
    taps = response.shape[1] // 2
    # Row `tap` would be the symbols delayed by `tap`; one padded row serves them all.
    real = np.zeros(WINDOW_SYMBOLS + taps, np.float32)
    imag = np.zeros(WINDOW_SYMBOLS + taps, np.float32)
    out_real = np.empty(WINDOW_SYMBOLS, np.float32)
    out_imag = np.empty(WINDOW_SYMBOLS, np.float32)
    for burst in range(len(symbols)):
        for k in range(max(0, -start - taps), min(symbols.shape[1], WINDOW_SYMBOLS - start)):
            real[k + start + taps] = symbols[burst, k].real
            imag[k + start + taps] = symbols[burst, k].imag
        for phase in range(2):
            out_real[:] = 0.0
            out_imag[:] = 0.0
            for tap in range(taps):
                gain = response[burst, 2 * tap + phase]
                delayed_real, delayed_imag = real[taps - tap :], imag[taps - tap :]
                for k in range(WINDOW_SYMBOLS):
                    out_real[k] += gain.real * delayed_real[k] - gain.imag * delayed_imag[k]
                    out_imag[k] += gain.real * delayed_imag[k] + gain.imag * delayed_real[k]
            for k in range(WINDOW_SYMBOLS):
                samples[burst, 2 * k + phase] += complex(out_real[k], out_imag[k])
