"""Batches of wanted and interfering bursts as they reach the handset."""

from typing import Literal, TypeAlias

import numpy as np

from ..contracts import ReceivedBursts
from ..gsm.burst import PAYLOAD_BITS, TRAINING_CODES, normal_bursts, training_sequences
from ..numerics.arrays import Complexes, Floats, Ints, own_share
from .waveform import aqpsk_symbols, gmsk_symbols

InterfererTraining: TypeAlias = Literal["other", "any", "none"]


def random_bits(bursts: int, rng: np.random.Generator, width: int = PAYLOAD_BITS) -> Ints:
    """Fair bits (bursts, width)."""
    packed = rng.integers(0, 256, (bursts, (width + 7) // 8), dtype=np.uint8)
    return np.unpackbits(packed, axis=1, count=width)


def wanted_symbols(
    payload: Ints,
    scpir_db: float | Floats | None,
    rng: np.random.Generator,
    training_code: int = 0,
    training_set: int = 1,
) -> list[Complexes]:
    """Pulse weights of unit total power: GMSK if `scpir_db` is None, else with a random partner."""
    own, partner = _training_pair(training_code, training_set)
    return _modulate(payload, own, partner, scpir_db, rng)


def interferer_symbols(
    bursts: int,
    scpir_db: float | Floats | None,
    rng: np.random.Generator,
    wanted_code: int = 0,
    training: InterfererTraining = "other",
) -> list[Complexes]:
    """Pulse weights of another cell's bursts.

    Each draws its training sequence from the seven codes `other` than the wanted one (as in a
    planned network), from `any` of the eight, or has random bits in its place (`none`).
    """
    if training == "none":
        own, partner = random_bits(bursts, rng, 26), random_bits(bursts, rng, 26)
    else:
        steps = rng.integers(training == "other", TRAINING_CODES, bursts)
        own, partner = _training_pair((wanted_code + steps) % TRAINING_CODES, 1)
    return _modulate(random_bits(bursts, rng), own, partner, scpir_db, rng)


def as_received(
    samples: Complexes, aqpsk: bool, training_code: int = 0, training_set: int = 1
) -> ReceivedBursts:
    """What a receiver is told. Gain control hides the absolute level, which would give away C/I."""
    own, partner = _training_pair(training_code, training_set)
    return ReceivedBursts(unit_power(samples), 1.0 - 2.0 * own, 1.0 - 2.0 * partner, aqpsk)


def unit_power(samples: Complexes) -> Complexes:
    """Samples (bursts, 328) behind gain control, read-only."""
    parts = np.ascontiguousarray(samples, dtype=np.complex64).view(np.float32)
    gain = np.sqrt(samples.shape[1] / np.einsum("bn,bn->b", parts, parts))
    scaled = (parts * gain[:, None]).view(np.complex64)
    scaled.flags.writeable = False
    return scaled


def _training_pair(code: int | Ints, own_set: int) -> tuple[Ints, Ints]:
    return training_sequences(own_set)[code], training_sequences(3 - own_set)[code]


def _modulate(
    payload: Ints,
    training: Ints,
    partner_training: Ints,
    scpir_db: float | Floats | None,
    rng: np.random.Generator,
) -> list[Complexes]:
    bits = normal_bursts(payload, training)
    if scpir_db is None:
        return gmsk_symbols(bits)
    partner_bits = normal_bursts(random_bits(len(payload), rng), partner_training)
    return aqpsk_symbols(bits, partner_bits, own_share(scpir_db))
