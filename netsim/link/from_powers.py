"""Speech frames of a network, synthesised from their bursts' powers and really decoded."""

import numpy as np

from ..contracts import BurstDetails, BurstPowers, Link
from ..errors import PluginError
from ..gsm.amr import codec
from ..gsm.burst import PAYLOAD_BITS
from ..numerics.arrays import Bools, Complexes, Floats, Ints
from .channel import Profile, profile
from .detection import soft_bits
from .signals import as_received
from .synthesis import add_interferers, amplitude, as_if_zeros, decode_frames, wanted_signal
from .waveform import white_noise

_FRAMES_AT_ONCE = 256


def simulate_frames(
    bursts: BurstPowers, frames: Ints, link: Link, rng: np.random.Generator
) -> Bools:
    """Which of `frames` (frames, 4 or 8) the link's receiver and decoder lose.

    Each interferer of `bursts.details` gets random bits, and a channel of its own fading power.
    """
    lost = np.empty(len(frames), dtype=bool)
    for start in range(0, len(frames), _FRAMES_AT_ONCE):
        chosen = slice(start, start + _FRAMES_AT_ONCE)
        needed, positions = np.unique(frames[chosen], return_inverse=True)
        signed = _receive(bursts, needed, link, rng)
        lost[chosen] = decode_frames(
            codec(link.codec), signed, positions.reshape(-1, frames.shape[1]), rng
        )
    return lost


def disturbance_and_gains(
    wanted: Floats, noise: Floats, details: BurstDetails, channel: Profile, rng: np.random.Generator
) -> tuple[Complexes, Complexes]:
    """Interferers and noise (bursts, 328), and the path gains (bursts, paths) of wanted powers."""
    samples = amplitude(noise) * white_noise(len(noise), rng)
    add_interferers(samples, details, channel, rng)
    gains = channel.draw_with_power(details.wanted_fading, rng)
    gains *= amplitude(wanted / details.wanted_fading)
    return samples, gains


def _receive(bursts: BurstPowers, needed: Ints, link: Link, rng: np.random.Generator) -> Floats:
    """Soft payload values (needed, 114), positive where right."""
    if bursts.details is None:
        raise PluginError("simulate_frames needs each burst's interferers, and has only their sums")
    details, channel = bursts.details(needed), profile(link.channel)
    samples, gains = disturbance_and_gains(
        bursts.wanted[needed], bursts.noise[needed], details, channel, rng
    )
    scpir_db = bursts.scpir_db[needed]
    signed = np.empty((len(needed), PAYLOAD_BITS), dtype=np.float32)
    for aqpsk in (False, True):
        group = np.isfinite(scpir_db) == aqpsk
        if group.any():
            imbalance = scpir_db[group] if aqpsk else None
            payload, wanted = wanted_signal(gains[group], channel, imbalance, rng)
            soft = soft_bits(link.receiver, as_received(samples[group] + wanted, aqpsk))
            signed[group] = as_if_zeros(soft, payload)
    return signed
