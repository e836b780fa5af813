"""Flaws of a handset's radio, and the frequency correction that goes with them."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from ..errors import InputError
from ..gsm.burst import BURST_BITS, PAYLOAD
from ..gsm.constants import SYMBOL_RATE_HZ
from ..numerics.arrays import Complexes, Floats
from .front_end import channel_filter, soft_symbols, symbol_spaced
from .waveform import WINDOW_SAMPLES

_TIME_S = (np.arange(WINDOW_SAMPLES) - WINDOW_SAMPLES / 2) / (2 * SYMBOL_RATE_HZ)
_PHASE_NOISE_CORNER_HZ = 10e3


@dataclass(frozen=True)
class Impairments:
    """All zero is a perfect radio."""

    frequency_offset_hz: float = 0.0
    phase_noise_deg: float = 0.0
    """Root mean square, with a flat spectrum up to 10 kHz."""
    iq_gain_db: float = 0.0
    iq_phase_deg: float = 0.0
    compensate: bool = True
    """Whether the handset estimates and removes the frequency offset of each time slot."""

    def __post_init__(self) -> None:
        limits = {
            "frequency_offset_hz": 1000,
            "phase_noise_deg": 30,
            "iq_gain_db": 6,
            "iq_phase_deg": 30,
        }
        for name, limit in limits.items():
            if not abs(getattr(self, name)) <= limit:
                raise InputError(f"{name} must be within +-{limit}, not {getattr(self, name)}")

    def distortion(self, bursts: int, rng: np.random.Generator) -> Complexes | None:
        """The oscillator's phasors (bursts, 328); None for a perfect radio."""
        if self == Impairments(compensate=self.compensate):
            return None
        pole = np.exp(-np.pi * _PHASE_NOISE_CORNER_HZ / SYMBOL_RATE_HZ)
        steps = rng.standard_normal((bursts, WINDOW_SAMPLES))
        steps[:, 1:] *= np.sqrt(1 - pole**2)
        jitter = np.radians(self.phase_noise_deg) * lfilter([1.0], [1.0, -pole], steps)
        phase = 2 * np.pi * self.frequency_offset_hz * _TIME_S + jitter
        return np.asarray(np.exp(1j * phase), dtype=np.complex64)

    def apply(self, samples: Complexes, distortion: Complexes) -> Complexes:
        """Samples (bursts, 328) behind the oscillator and an unbalanced I/Q mixer."""
        turned = samples * distortion
        skew = np.radians(self.iq_phase_deg)
        quadrature = turned.imag * np.cos(skew) - turned.real * np.sin(skew)
        turned.imag = 10 ** (self.iq_gain_db / 20) * quadrature
        return turned


TYPICAL_IMPAIRMENTS = Impairments(50.0, 1.2, 0.2, 1.5)


def estimate_offset_hz(samples: Complexes, soft_bits: Floats) -> Floats:
    """The frequency offset (slots,) from samples (slots, bursts, 328) and their soft bits.

    The channel seen by the decisions turns between the halves of a burst. One burst tells that
    angle too roughly, so each time slot pools its bursts. Only data bits count: the fixed ones
    interfere alike in every burst, which would bias the angle.
    """
    slots, bursts, _ = samples.shape
    filtered = channel_filter(samples.reshape(-1, WINDOW_SAMPLES), 0.9)
    symbols = soft_symbols(soft_bits.reshape(-1, BURST_BITS))
    turn = np.zeros(slots * bursts, dtype=complex)
    for advance in (-2, 0, 2):
        products = (symbol_spaced(filtered, advance) * symbols)[:, PAYLOAD]
        matched = products.reshape(len(turn), 2, -1).sum(axis=2)
        turn += matched[:, 1] * matched[:, 0].conj()
    half_burst_s = np.diff(PAYLOAD.reshape(2, -1).mean(axis=1)) / SYMBOL_RATE_HZ
    angle = np.angle(turn.reshape(slots, bursts).sum(axis=1))
    return np.asarray(angle / (2 * np.pi * half_burst_s))


def remove_offset(samples: Complexes, offset_hz: Floats) -> Complexes:
    """Samples (slots, bursts, 328) turned back by each slot's offset."""
    phasors = np.exp(-2j * np.pi * offset_hz[:, None, None] * _TIME_S)
    return samples * phasors.astype(np.complex64)
