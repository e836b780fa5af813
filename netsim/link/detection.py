"""The one place where a receiver plugin is called, and held to its contract."""

from dataclasses import replace

import numpy as np

from ..contracts import ReceivedBursts, Receiver
from ..errors import PluginError
from ..extension.blame import blamed_on
from ..gsm.burst import BURST_BITS
from ..numerics.arrays import Floats
from .front_end import CHUNK_BURSTS
from .signals import BurstsOfBothUsers

# The decoder sums some hundred values in single precision.
_LARGEST_SOFT_VALUE = 1e30


class Wrapper:
    """A receiver that only hands bursts on to `soft_bits`, and so takes any number at once."""


def soft_bits(receiver: Receiver, bursts: ReceivedBursts) -> Floats:
    """`receiver.detect(bursts)`, checked: finite real values of shape (bursts, 148)."""
    if isinstance(bursts, BurstsOfBothUsers):
        soft = np.empty((len(bursts.samples), BURST_BITS), dtype=np.float32)
        for turn, of_one in enumerate(bursts.apart()[: len(soft)]):
            soft[turn::2] = soft_bits(receiver, of_one)
        return soft
    if isinstance(receiver, Wrapper):
        return receiver.detect(bursts)
    if len(bursts.samples) > CHUNK_BURSTS:
        shares = np.array_split(bursts.samples, -(-len(bursts.samples) // CHUNK_BURSTS))
        return np.vstack([soft_bits(receiver, replace(bursts, samples=each)) for each in shares])
    label = f"the receiver {type(receiver).__name__}"
    with blamed_on(label):
        soft = receiver.detect(bursts)
    fault = shape_fault(soft, len(bursts.samples)) or value_fault(soft)
    if fault:
        raise PluginError(f"{label}: {fault}")
    return soft.clip(-_LARGEST_SOFT_VALUE, _LARGEST_SOFT_VALUE).astype(np.float32, copy=False)


def shape_fault(soft: object, bursts: int) -> str:
    """What to mend if `soft` is not a real array (bursts, 148); else empty."""
    if not isinstance(soft, np.ndarray) or soft.shape != (bursts, BURST_BITS):
        found = f"shape {soft.shape}" if isinstance(soft, np.ndarray) else type(soft).__name__
        return (
            f"detect returned {found} for {bursts} bursts. Return an array of shape "
            f"(bursts, {BURST_BITS}), tail and training bits included."
        )
    if soft.dtype.kind not in "fi":
        return f"detect returned {soft.dtype} values. Return signed real numbers, positive for 0."
    return ""


def value_fault(soft: Floats) -> str:
    """What to mend if `soft` holds NaN or infinity; else empty."""
    if np.isfinite(soft).all():
        return ""
    return (
        f"detect returned {np.count_nonzero(~np.isfinite(soft))} values that are NaN or infinite. "
        "Look for a division by an estimated variance of zero, and give it a floor."
    )
