"""Batches of wanted and interfering bursts as they reach the handset."""

from typing import Literal, TypeAlias

import numpy as np

from ..contracts import ReceivedBursts
from ..gsm.burst import PAYLOAD_BITS, TRAINING_CODES, normal_bursts, training_sequences
from ..numerics.arrays import Complexes, Floats, Ints, own_share
from ..runtime.jit import kernel
from ..runtime.lanes import LANES, filled, kernel_input, load
from ..runtime.simd import store
from .waveform import WINDOW_SAMPLES, Modulated

InterfererTraining: TypeAlias = Literal["other", "any", "none"]
User: TypeAlias = Literal["first", "second", "both"]
"""Whose bursts they are. A pair's first user has code 0 of training set 1, the second that of
set 2. With `both`, the bursts of a batch go to the two in turn."""

_TRAINING_SETS = training_sequences(1), training_sequences(2)


class BurstsOfBothUsers(ReceivedBursts):
    """The even bursts are the first user's, whose codes the fields hold; the odd the second's."""

    def apart(self) -> tuple[ReceivedBursts, ReceivedBursts]:
        first, second = self.samples[::2].copy(), self.samples[1::2].copy()
        first.flags.writeable = second.flags.writeable = False
        return (
            ReceivedBursts(first, self.training, self.partner_training, self.aqpsk),
            ReceivedBursts(second, self.partner_training, self.training, self.aqpsk),
        )


def random_bits(bursts: int, rng: np.random.Generator, width: int = PAYLOAD_BITS) -> Ints:
    """Fair bits (bursts, width)."""
    packed = rng.integers(0, 256, (bursts, (width + 7) // 8), dtype=np.uint8)
    return np.unpackbits(packed, axis=1, count=width)


def wanted_symbols(
    payload: Ints,
    scpir_db: float | Floats | None,
    rng: np.random.Generator,
    user: User | None = None,
) -> Modulated:
    """The wanted bursts: GMSK if `scpir_db` is None, else with a random partner."""
    user = user or usual_user(scpir_db is not None)
    turns = {"first": [0], "second": [1], "both": [0, 1]}[user]
    codes, own = np.array(_training_pair(0)), np.resize(turns, len(payload))
    return _modulate(payload, codes[own], codes[1 - own], scpir_db, rng)


def interferer_symbols(
    bursts: int,
    scpir_db: float | Floats | None,
    rng: np.random.Generator,
    training: InterfererTraining = "other",
) -> Modulated:
    """Another cell's bursts.

    Each draws its training sequence from the seven codes `other` than the wanted one (as in a
    planned network), from `any` of the eight, or has random bits in its place (`none`).
    """
    if training == "none":
        own, partner = random_bits(bursts, rng, 26), random_bits(bursts, rng, 26)
    else:
        own, partner = _training_pair(rng.integers(training == "other", TRAINING_CODES, bursts))
    return _modulate(random_bits(bursts, rng), own, partner, scpir_db, rng)


def as_received(samples: Complexes, aqpsk: bool, user: User | None = None) -> ReceivedBursts:
    """What a receiver is told, for `soft_bits`. `user` and the order of the bursts must be those
    of `wanted_symbols`. Gain control hides the absolute level, which would give away C/I."""
    user = user or usual_user(aqpsk)
    own, partner = _training_pair(0)[:: -1 if user == "second" else 1]
    kind = BurstsOfBothUsers if user == "both" else ReceivedBursts
    return kind(unit_power(samples), 1.0 - 2.0 * own, 1.0 - 2.0 * partner, aqpsk)


def unit_power(samples: Complexes) -> Complexes:
    """Samples (bursts, 328) behind gain control, read-only."""
    scaled = np.empty((len(samples), WINDOW_SAMPLES), dtype=np.complex64)
    _control_gain(kernel_input(samples, np.complex64).reshape(scaled.shape), scaled)
    scaled.flags.writeable = False
    return scaled


def usual_user(aqpsk: bool) -> User:
    """Whose bursts a network carries: a call that is alone has a code of set 1."""
    return "both" if aqpsk else "first"


def _training_pair(code: int | Ints) -> tuple[Ints, Ints]:
    return _TRAINING_SETS[0][code], _TRAINING_SETS[1][code]


def _modulate(
    payload: Ints,
    training: Ints,
    partner_training: Ints,
    scpir_db: float | Floats | None,
    rng: np.random.Generator,
) -> Modulated:
    bits = normal_bursts(payload, training)
    if scpir_db is None:
        return Modulated(bits)
    partner_bits = normal_bursts(random_bits(len(payload), rng), partner_training)
    return Modulated(bits, partner_bits, own_share(scpir_db))


@kernel
def _control_gain(samples: Complexes, scaled: Complexes) -> None:
    squares = np.empty(LANES, np.float32)
    for burst in range(len(samples)):
        total = filled(0)
        for n in range(0, WINDOW_SAMPLES, LANES // 2):
            total += load(samples, (burst, n)) * load(samples, (burst, n))
        store(squares, (0,), total)
        energy = np.float32(0)
        for lane in range(LANES):
            energy += squares[lane]
        gain = np.sqrt(WINDOW_SAMPLES / energy)
        for n in range(0, WINDOW_SAMPLES, LANES // 2):
            store(scaled, (burst, n), gain * load(samples, (burst, n)))
