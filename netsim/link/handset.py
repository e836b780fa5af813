"""A receiver as a handset holds it: behind a flawed radio, and not told the modulation."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..contracts import ReceivedBursts, Receiver
from ..gsm.burst import BURST_BITS
from ..numerics.arrays import Complexes, Floats
from .detection import Wrapper, soft_bits
from .impairments import RESIDUAL_OFFSET_HZ, TYPICAL_IMPAIRMENTS
from .modulation_detection import is_aqpsk
from .signals import unit_power

_OSCILLATOR_TRACES = 256


@dataclass(frozen=True)
class FrontEnd:
    """What stands between the antenna and a receiver plugin."""

    impairments: bool = True
    """The typical phase noise and I/Q imbalance, and the offset that frequency control leaves."""
    blind_detection: bool = True
    """Whether each burst's modulation is decided from its samples."""

    def around(self, receiver: Receiver) -> Receiver:
        """`receiver` behind this front end; itself if the front end does nothing."""
        return _Handset(self, receiver) if self.impairments or self.blind_detection else receiver


IDEAL_FRONT_END = FrontEnd(impairments=False, blind_detection=False)


@dataclass(frozen=True)
class _Handset(Wrapper):
    front_end: FrontEnd
    receiver: Receiver

    def detect(self, bursts: ReceivedBursts) -> Floats:
        if self.front_end.impairments:
            bursts = replace(bursts, samples=_impaired(bursts.samples))
        if not self.front_end.blind_detection:
            return soft_bits(self.receiver, bursts)
        decided = is_aqpsk(bursts)
        soft = np.empty((len(decided), BURST_BITS), dtype=np.float32)
        for aqpsk in (False, True):
            if (chosen := decided == aqpsk).any():
                samples = bursts.samples[chosen]
                samples.flags.writeable = False
                soft[chosen] = soft_bits(
                    self.receiver, replace(bursts, samples=samples, aqpsk=aqpsk)
                )
        return soft


def _impaired(samples: Complexes) -> Complexes:
    """A receiver draws no random numbers, so the bursts take fixed oscillator traces in turn."""
    return unit_power(TYPICAL_IMPAIRMENTS.apply(samples, _oscillator_traces()))


@cache
def _oscillator_traces() -> Complexes:
    flaws = replace(TYPICAL_IMPAIRMENTS, frequency_offset_hz=RESIDUAL_OFFSET_HZ)
    traces = flaws.distortion(_OSCILLATOR_TRACES, np.random.default_rng(0))
    assert traces is not None
    return traces
