"""Bursts made to order: signals of unit power, to be mixed in any proportion."""

import numpy as np

from ..contracts import BurstDetails
from ..gsm.amr import Codec
from ..gsm.burst import payload_of
from ..numerics.arrays import Bools, Complexes, Floats, Ints
from .channel import Profile
from .signals import interferer_symbols, random_bits, wanted_symbols
from .waveform import transmit


def wanted_signal(
    gains: Complexes, channel: Profile, scpir_db: Floats | float | None, rng: np.random.Generator
) -> tuple[Ints, Complexes]:
    """Random payload (bursts, 114), and its samples (bursts, 328) behind the path `gains`.

    AQPSK bursts go to a pair's two users in turn, so hand them to `as_received` in this order.
    """
    payload = random_bits(len(gains), rng)
    return payload, transmit(wanted_symbols(payload, scpir_db, rng), gains, channel.delays_us)


def add_interferer(
    samples: Complexes,
    rows: Ints,
    gains: Complexes,
    channel: Profile,
    scpir_db: Floats,
    carrier_offset: int,
    rng: np.random.Generator,
) -> None:
    """Add another cell's bursts to these `rows` of `samples`: GMSK where `scpir_db` is infinite."""
    gmsk = np.isinf(scpir_db)
    for chosen, imbalance in ((gmsk, None), (~gmsk, scpir_db[~gmsk])):
        if chosen.any():
            sent = interferer_symbols(int(chosen.sum()), imbalance, rng)
            onto = samples, rows[chosen]
            transmit(sent, gains[chosen], channel.delays_us, carrier_offset, onto=onto)


def add_interferers(
    samples: Complexes, details: BurstDetails, channel: Profile, rng: np.random.Generator
) -> None:
    """Add each itemised interferer to `samples`, over a channel of its own fading power."""
    for source in range(details.power.shape[1]):
        for offset in (-1, 0, 1):
            hit = (details.power[:, source] > 0) & (details.carrier_offset[:, source] == offset)
            if hit.any():
                fading, scpir_db = details.fading[hit, source], details.scpir_db[hit, source]
                gains = channel.draw_with_power(fading, rng)
                gains *= amplitude(details.power[hit, source] / fading)
                add_interferer(samples, np.flatnonzero(hit), gains, channel, scpir_db, offset, rng)


def error_rates(signed: Floats) -> Floats:
    """The raw BER (bursts,) of values from `as_if_zeros`. A value of 0 is half an error."""
    return 0.5 - 0.5 * np.sign(signed).mean(axis=1)


def as_if_zeros(soft: Floats, payload: Ints) -> Floats:
    """Soft payload values (bursts, 114), signed so that positive means right.

    The bits were random and the channel does not know the code, so these values stand for any
    code word once its signs are put back on.
    """
    return np.asarray(payload_of(soft) * (1 - 2 * payload.astype(np.int8)))


def amplitude(power: Floats | float) -> Floats:
    """The factor (bursts, 1) that gives unit signals these powers."""
    return np.sqrt(power, dtype=np.float32).reshape(-1, 1)


def decode_frames(mode: Codec, signed: Floats, frames: Ints, rng: np.random.Generator) -> Bools:
    """Which frames are lost, given their bursts' values from `as_if_zeros`."""
    speech = random_bits(len(frames), rng, mode.speech_bits)
    signs = 1 - 2 * mode.encode(speech).astype(np.int8)
    return mode.frame_errors(mode.deinterleave(signed, frames) * signs, speech)
