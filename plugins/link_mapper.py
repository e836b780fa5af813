"""The mapper without a table: it runs the receiver and the decoder."""

import numpy as np
from pydantic import Field

from netsim.arrays import Floats, Ints
from netsim.contracts import BurstPowers, Link, Plugin
from netsim.errors import PluginError
from netsim.gsm import codec
from netsim.gsm.burst import PAYLOAD_BITS
from netsim.link.channel import profile
from netsim.link.detection import soft_bits
from netsim.link.signals import as_received
from netsim.link.waveform import white_noise
from netsim.mapping.measurement import decode_frames
from netsim.mapping.synthesis import add_interferers, amplitude, as_if_zeros, wanted_signal

_FRAMES_AT_ONCE = 256


class LinkMapper(Plugin):
    """Synthesises a sample of the frames with each actual interferer, and really decodes them."""

    share: float = Field(0.01, gt=0, le=1, description="share of the frames that is simulated")

    def frame_errors(
        self, bursts: BurstPowers, frames: Ints, link: Link, rng: np.random.Generator
    ) -> Floats:
        errors = np.full(len(frames), np.nan)
        sample = np.flatnonzero(rng.random(len(frames)) < self.share)
        for start in range(0, len(sample), _FRAMES_AT_ONCE):
            chosen = sample[start : start + _FRAMES_AT_ONCE]
            needed, positions = np.unique(frames[chosen], return_inverse=True)
            signed = _receive(bursts, needed, link, rng)
            own_frames = positions.reshape(len(chosen), -1)
            errors[chosen] = decode_frames(codec(link.codec), signed, own_frames, rng)
        return errors


def _receive(bursts: BurstPowers, needed: Ints, link: Link, rng: np.random.Generator) -> Floats:
    """Soft payload values (needed, 114), positive where right."""
    if bursts.details is None:
        raise PluginError("the link mapper needs each burst's interferers, and has only their sums")
    details, channel = bursts.details(needed), profile(link.channel)
    samples = amplitude(bursts.noise[needed]) * white_noise(len(needed), rng)
    add_interferers(samples, details, channel, rng)
    gains = channel.draw_with_power(details.wanted_fading, rng)
    gains *= amplitude(bursts.wanted[needed] / details.wanted_fading)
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
