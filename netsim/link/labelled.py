"""Bursts with their bits, for training a receiver."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import count as counting
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..contracts import ReceivedBursts
from ..errors import InputError, known_name, no_effect, option
from ..gsm.burst import BURST_BITS
from ..numerics.arrays import Complexes, Floats, Ints, from_db
from ..numerics.training_streams import training_stream
from .channel import profile
from .impairments import RESIDUAL_OFFSET_HZ, TYPICAL_IMPAIRMENTS
from .interference import mixture
from .modulation_detection import is_aqpsk
from .signals import User, as_received, random_bits
from .simulation import Batch, LinkConditions
from .synthesis import amplitude
from .waveform import WINDOW_SAMPLES

MOST_BURSTS = 250_000
"""Of one call; their samples take 0.66 GB."""
LEAST_KEPT_SHARE = 0.01
"""Rarer bursts would take too long to gather."""

Decibels: TypeAlias = float | tuple[float, float]

_BATCH_BURSTS = 1024
_FLAWS = replace(TYPICAL_IMPAIRMENTS, frequency_offset_hz=RESIDUAL_OFFSET_HZ)


class Labelled(NamedTuple):
    samples: Complexes
    """(bursts, 328)"""
    bits: Ints
    """(bursts, 148)"""


def labelled_bursts(
    count: int,
    *,
    interference: str = "MTS-2",
    level_db: Decibels = (-5.0, 15.0),
    scpir_db: Decibels | None = None,
    channel: str = "TU",
    speed_kmh: float = 3.0,
    interferer_training: str | None = None,
    user: str = "first",
    impairments: bool = False,
    detected_as: str | None = None,
    seed: int = 1,
) -> tuple[ReceivedBursts, Ints]:
    """Unrelated bursts as a receiver's `detect` gets them, and the user's bits (count, 148).

    The bits are 0 and 1, with tails and training, and a random payload. `count` may be 250,000.

    interference, channel, speed_kmh, interferer_training: as in `link_curves`, at 900 MHz.
    level_db: the wanted channel's mean power over the strongest interferer, or over the noise.
        From a range (low, high), each burst draws its own evenly.
    scpir_db: own power over the partner's, or a range; GMSK without it.
    user: "first" has a training code of set 1, and "second" of set 2.
    impairments: the front end of a network's handsets: typical phase noise and I/Q imbalance, and
        the 10 Hz that frequency control leaves.
    detected_as: "gmsk" or "aqpsk" keeps only the bursts that blind detection takes for that,
        and flags them so. Without it the flag is the truth.
    seed: no seed gives the bursts of any curve, table, validation or audit. Calls with one seed
        share random numbers, so give each part of a training set its own.
    """
    count, whose = checked_count(count), checked_user(user)
    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= seed < 2**63:
        raise InputError(f"{option('seed')} must be a whole number below 2 ** 63, not {seed!r}")
    if not isinstance(impairments, bool | np.bool_):
        raise InputError(f"{option('impairments')} must be True or False, not {impairments!r}")
    levels_db = _range("level_db", level_db, 100)
    scpirs_db = None if scpir_db is None else _range("scpir_db", scpir_db, 30)
    conditions = _conditions(interference, channel, speed_kmh, interferer_training, whose)
    is_paired = scpirs_db is not None
    aqpsk = is_paired if detected_as is None else checked_modulation(detected_as)
    detected = None if detected_as is None else aqpsk

    def batches() -> Iterator[Labelled]:
        kept = 0
        for number in counting():
            rng = training_stream(int(seed), number)
            sent = _UncodedBatch(conditions, scpirs_db, rng)
            gain = amplitude(from_db(rng.uniform(*levels_db, _BATCH_BURSTS)))
            samples = gain * sent.wanted + sent.disturbance
            found = Labelled(samples, sent.bits)
            found = behind_front_end(found, whose, impairments, detected, rng)
            kept += len(found.bits)
            require_common(kept / ((number + 1) * _BATCH_BURSTS), aqpsk, "of these bursts")
            yield found

    return gathered(batches(), np.arange(count), aqpsk, whose)


def behind_front_end(
    sent: Labelled, user: User, impairments: bool, aqpsk: bool | None, rng: np.random.Generator
) -> Labelled:
    """With unit power; and unless `aqpsk` is None, only those for which blind detection says so."""
    samples = sent.samples
    # The tables' handset has a few fixed oscillator traces, which a receiver must not learn.
    if impairments and (traces := _FLAWS.distortion(len(samples), rng)) is not None:
        samples = _FLAWS.apply(samples, traces)
    bursts = as_received(samples, False, user)
    kept = slice(None) if aqpsk is None else is_aqpsk(bursts) == aqpsk
    return Labelled(bursts.samples[kept], sent.bits[kept])


def gathered(
    pieces: Iterator[Labelled], rows: Ints, aqpsk: bool, user: User
) -> tuple[ReceivedBursts, Ints]:
    """As many bursts of `pieces` as there are `rows`, which is where they go in turn."""
    samples = np.empty((len(rows), WINDOW_SAMPLES), np.complex64)
    bits = np.empty((len(rows), BURST_BITS), np.uint8)
    while len(rows):
        piece = next(pieces)
        taken, rows = rows[: len(piece.bits)], rows[len(piece.bits) :]
        samples[taken], bits[taken] = piece.samples[: len(taken)], piece.bits[: len(taken)]
    samples.flags.writeable = False
    return replace(as_received(samples[:1], aqpsk, user), samples=samples), bits


def require_common(share: float, aqpsk: bool, of_what: str) -> None:
    if share < LEAST_KEPT_SHARE:
        raise InputError(
            f"{option('detected_as', 'aqpsk' if aqpsk else 'gmsk')} holds for {share:.2%} "
            f"{of_what}, and gathering them needs {LEAST_KEPT_SHARE:.0%}. Ask for the other "
            f"modulation, or for conditions with {'more' if aqpsk else 'fewer'} paired bursts."
        )


def checked_count(count: object) -> int:
    if (
        isinstance(count, bool)
        or not isinstance(count, Integral)
        or not 0 < int(count) <= MOST_BURSTS
    ):
        raise InputError(
            f"{option('count')} must be a whole number from 1 to {MOST_BURSTS:,}, not {count!r}. "
            "For more bursts, ask again with other seeds."
        )
    return int(count)


def checked_user(user: object) -> User:
    if str(user).strip().lower() == "both":
        raise InputError(
            f"{option('user', 'both')}: bursts come with one training sequence, so ask for "
            "the first and the second user's apart"
        )
    return "first" if known_name("user", str(user), ("first", "second")) == "first" else "second"


def checked_modulation(name: object) -> bool:
    """Whether it is AQPSK."""
    return known_name("modulation", str(name), ("gmsk", "aqpsk")) == "aqpsk"


class _UncodedBatch(Batch):
    """Fair bits, since a code word has fixed ones that a receiver could learn; and each burst has
    an SCPIR of its own."""

    def __init__(
        self,
        conditions: LinkConditions,
        scpirs_db: tuple[float, float] | None,
        rng: np.random.Generator,
    ) -> None:
        self._lay_out(conditions, _BATCH_BURSTS)
        self.payload = random_bits(_BATCH_BURSTS, rng)
        scpir_db: Floats | None = (
            None if scpirs_db is None else rng.uniform(*scpirs_db, self.bursts)
        )
        self.bits = self._send(scpir_db, rng).bits


def _conditions(
    interference: str, channel: str, speed_kmh: float, interferer_training: str | None, user: User
) -> LinkConditions:
    training: Any = interferer_training
    if training is not None:
        training = known_name("interferer training", str(training), ("other", "any", "none"))
    if not _is_number(speed_kmh):
        raise InputError(f"{option('speed_kmh')} must be a number, not {speed_kmh!r}")
    # With hopping, the codec shapes no burst.
    usual = LinkConditions("AFS5.9", mixture(str(interference)), channel=profile(str(channel)).name)
    if training and not usual.mixture.interferers:
        warnings.warn(
            no_effect([option("interferer_training")], "there is only noise"), stacklevel=3
        )
    if speed_kmh != usual.speed_kmh and usual.channel == "static":
        warnings.warn(
            no_effect([option("speed_kmh")], "a static channel never fades"), stacklevel=3
        )
    return replace(usual, speed_kmh=float(speed_kmh), interferer_training=training, user=user)


def _range(keyword: str, given: Any, limit_db: float) -> tuple[float, float]:
    is_pair = isinstance(given, tuple | list) or (isinstance(given, np.ndarray) and given.ndim == 1)
    ends = list(given) if is_pair else [given, given]
    if not (
        len(ends) == 2
        and all(map(_is_number, ends))
        and -limit_db <= ends[0] <= ends[1] <= limit_db
    ):
        raise InputError(
            f"{option(keyword)} must be a number or a range from low to high, within "
            f"+-{limit_db} dB, not {given!r}"
        )
    return float(ends[0]), float(ends[1])


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
