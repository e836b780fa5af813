"""Quick checks on a receiver. Each returns what to mend, or nothing."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import ndtr

from ...contracts import ReceivedBursts
from ...extension.blame import blamed_on
from ...extension.registry import Choice
from ...gsm.burst import PAYLOAD
from ...link.detection import shape_fault, value_fault
from ...link.interference import mixture
from ...link.signals import as_received
from ...link.simulation import Batch, LinkConditions
from ...link.synthesis import as_if_zeros, error_rates
from ...numerics.arrays import Floats, from_db

_MODES = {"GMSK": None, "AQPSK": 0.0}


def _in_noise(rng: np.random.Generator, channel: str) -> Iterator[tuple[str, Batch]]:
    for mode, scpir_db in _MODES.items():
        yield mode, Batch(LinkConditions("AFS5.9", mixture("noise"), scpir_db, channel), rng)


def _bursts(batch: Batch, wanted: float, noise: float, count: int) -> ReceivedBursts:
    samples = wanted * batch.wanted[:count] + noise * batch.disturbance[:count]
    return as_received(samples, batch.conditions.scpir_db is not None)


def _detect(choice: Choice, bursts: ReceivedBursts) -> Floats:
    with blamed_on(f"the receiver {choice.name}"):
        return choice.make().detect(bursts)


def _raw_ber(choice: Choice, batch: Batch, snr_db: float) -> float:
    return float(
        error_rates(as_if_zeros(batch.detect(choice.make(), snr_db), batch.payload)).mean()
    )


def _shapes(choice: Choice, rng: np.random.Generator) -> str:
    for mode, batch in _in_noise(rng, "TU"):
        for count in (37, 1):
            if fault := shape_fault(_detect(choice, _bursts(batch, 5, 1, count)), count):
                return f"In {mode}, {fault}"
    return ""


def _finite(choice: Choice, rng: np.random.Generator) -> str:
    for mode, batch in _in_noise(rng, "TU"):
        for what, levels in {
            "bursts": (5, 1),
            "bursts without noise": (1, 0),
            "noise alone": (0, 1),
        }.items():
            if fault := value_fault(_detect(choice, _bursts(batch, *levels, 256))):
                return f"On {mode} {what}, {fault}"
    return ""


def _signs(choice: Choice, rng: np.random.Generator) -> str:
    for mode, batch in _in_noise(rng, "static"):
        raw_ber = _raw_ber(choice, batch, 20.0)
        if raw_ber > 0.7:
            return (
                f"{raw_ber:.0%} of clean {mode} bits are wrong: the sign is reversed. Positive must"
                " mean the bit 0."
            )
        if raw_ber > 0.3:
            return (
                f"{raw_ber:.0%} of clean {mode} bits are wrong, which is near guessing. Check the "
                f"timing, the quarter turn per symbol, and that data lie in columns {PAYLOAD[0]} "
                f"to {PAYLOAD[-1]}."
            )
    return ""


def _determinism(choice: Choice, rng: np.random.Generator) -> str:
    for mode, batch in _in_noise(rng, "TU"):
        bursts = _bursts(batch, 3, 1, 256)
        first, _, again = (
            _detect(choice, each).copy() for each in (bursts, _bursts(batch, 9, 1, 256), bursts)
        )
        if not np.allclose(first, again, rtol=1e-5, atol=0):
            return (
                f"The same {mode} bursts gave other soft bits a second time. Seed any random "
                "numbers, and keep no state."
            )
    return ""


def _falling(choice: Choice, rng: np.random.Generator) -> str:
    levels_db = (0, 7, 14, 21, 28)
    for mode, batch in _in_noise(rng, "TU"):
        raw_ber = np.array([_raw_ber(choice, batch, level) for level in levels_db])
        # An error floor may wobble by chance.
        if raw_ber[-1] > 0.7 * raw_ber[0] or np.any(raw_ber[1:] > 1.15 * raw_ber[:-1] + 1e-3):
            found = ", ".join(
                f"{ber:.2%} at {level} dB" for level, ber in zip(levels_db, raw_ber, strict=True)
            )
            return (
                f"The raw {mode} BER does not fall with SNR: {found}. Look for a noise estimate or "
                "a loading that fails on clean bursts."
            )
    return ""


def _bound(choice: Choice, rng: np.random.Generator) -> str:
    for mode, batch in _in_noise(rng, "static"):
        for snr_db in (-3.0, 3.0):
            own_snr = from_db(snr_db) * (1.0 if mode == "GMSK" else 0.5)
            bound, raw_ber = float(ndtr(-np.sqrt(2 * own_snr))), _raw_ber(choice, batch, snr_db)
            if raw_ber < bound - 5 * np.sqrt(bound / batch.payload.size):
                return (
                    f"The raw {mode} BER at {snr_db:g} dB is {raw_ber:.2%}, below the "
                    f"matched-filter bound of {bound:.2%}. No receiver can do that: it must use "
                    "nothing but the bursts that it is handed."
                )
    return ""


CHECKS: dict[str, Callable[[Choice, np.random.Generator], str]] = {
    "shapes": _shapes,
    "finite soft bits": _finite,
    "signs": _signs,
    "determinism": _determinism,
    "BER falls with SNR": _falling,
    "within the matched-filter bound": _bound,
}
