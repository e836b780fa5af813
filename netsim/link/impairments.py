"""Flaws of a handset's radio, and the frequency correction that goes with them."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..gsm.burst import BURST_BITS
from ..gsm.constants import SYMBOL_RATE_HZ
from ..numerics.arrays import Complexes, Floats
from ..runtime.jit import kernel
from ..runtime.lanes import LANES, kernel_input, load_parts, store_parts
from .front_end import channel_filter, soft_symbols
from .least_squares import burst_errors
from .waveform import WINDOW_SAMPLES

_TIME_S = (np.arange(WINDOW_SAMPLES) - WINDOW_SAMPLES / 2) / (2 * SYMBOL_RATE_HZ)
_PHASE_NOISE_CORNER_HZ = 10e3
_PROBES_HZ = (150.0, 40.0)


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
        for sample in range(1, WINDOW_SAMPLES):
            steps[:, sample] += pole * steps[:, sample - 1]
        phase = 2 * np.pi * self.frequency_offset_hz * _TIME_S
        return _phasors(phase + np.radians(self.phase_noise_deg) * steps)

    def apply(self, samples: Complexes, distortion: Complexes) -> Complexes:
        """Samples (bursts, 328) behind the oscillator and an unbalanced I/Q mixer.

        The bursts take the rows of `distortion` in turn.
        """
        skew, gain = np.radians(self.iq_phase_deg), 10 ** (self.iq_gain_db / 20)
        mixed = np.empty(samples.shape, dtype=np.complex64)
        received, phasors = (kernel_input(each, np.complex64) for each in (samples, distortion))
        _mix(received, phasors, gain * np.cos(skew), gain * np.sin(skew), mixed)
        return mixed


@kernel
def _mix(samples: Complexes, phasors: Complexes, kept: float, leak: float, out: Complexes) -> None:
    for burst in range(len(samples)):
        trace = burst % len(phasors)
        for step in range(0, WINDOW_SAMPLES, LANES):
            n = min(step, WINDOW_SAMPLES - LANES)
            (a, b), (c, d) = load_parts(samples, (burst, n)), load_parts(phasors, (trace, n))
            real = a * c - b * d
            store_parts(out, (burst, n), real, kept * (a * d + b * c) - leak * real)


TYPICAL_IMPAIRMENTS = Impairments(50.0, 1.2, 0.2, 1.5)

# Frequency control rests once it finds less than this.
RESIDUAL_OFFSET_HZ = 10.0


def estimate_offset_hz(samples: Complexes, soft_bits: Floats) -> Floats:
    """The frequency offset (slots,) from samples (slots, bursts, 328) and their soft bits.

    It is the one whose removal lets a prefilter explain the decisions best, found by Newton's
    method. A plain correlation would be misled by an interferer that the receiver can cancel.
    One burst tells the offset too roughly, so each time slot pools its bursts.
    """
    # Both with the bursts running fastest in memory, so that no probe has to rearrange them.
    filtered = channel_filter(samples.reshape(-1, WINDOW_SAMPLES)).T.reshape(-1, *samples.shape[:2])
    symbols = np.asfortranarray(soft_symbols(soft_bits.reshape(-1, 1, BURST_BITS)))

    def error(offset_hz: Floats) -> Floats:
        turned = filtered * _phasors(-2 * np.pi * np.outer(_TIME_S, offset_hz))[..., None]
        by_burst = turned.reshape(WINDOW_SAMPLES, -1).T
        return burst_errors(by_burst, symbols, taps=7).reshape(samples.shape[:2])

    offset_hz = np.zeros(len(samples))
    for probe_hz in _PROBES_HZ:
        here = error(offset_hz)
        below, above = (np.mean(error(offset_hz + s * probe_hz) / here, axis=1) for s in (-1, 1))
        curvature = (below + above - 2).clip(1e-6)
        offset_hz += probe_hz * ((below - above) / (2 * curvature)).clip(-2, 2)
    return offset_hz


def remove_offset(samples: Complexes, offset_hz: Floats) -> Complexes:
    """Samples (slots, bursts, 328) turned back by each slot's offset."""
    return samples * _phasors(-2 * np.pi * offset_hz[:, None, None] * _TIME_S)


def _phasors(phase_rad: Floats) -> Complexes:
    phase_rad, phasors = phase_rad.astype(np.float32), np.empty(phase_rad.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(phase_rad), np.sin(phase_rad)
    return phasors
