"""Why a recording shows no burst."""

import numpy as np

from ..errors import option
from ..gsm.burst import BURST_BITS
from ..gsm.constants import CARRIER_SPACING_HZ
from .acquisition import LARGEST_OFFSET_HZ
from .tuner import Tuner

_BINS, _PIECES = 512, 256
_STANDS_OUT = 2.0


def nothing_found(tuner: Tuner) -> str:
    """A message with the likely causes."""
    name, symbols = tuner.recording.name, np.diff(tuner.spans).max()
    if symbols < BURST_BITS:
        return (
            f"{name}: no burst found. At {tuner.rate_hz:,.0f} Hz it lasts {symbols:.0f} symbols, "
            f"and a burst has {BURST_BITS}."
        )
    strongest_hz = _strongest_carrier_hz(tuner)
    if strongest_hz is None:
        hint = "Its spectrum shows no carrier: it may be noise alone, or too weak."
    elif abs(strongest_hz - tuner.carrier_hz) > LARGEST_OFFSET_HZ:
        hint = f"The strongest signal lies elsewhere: try {option('carrier_hz', strongest_hz)}."
    else:
        hint = "There is a signal at that frequency."
    return (
        f"{name}: no burst found within {LARGEST_OFFSET_HZ / 1e3:g} kHz of "
        f"{tuner.carrier_hz:+,.0f} Hz from its centre. {hint} Other causes: the rate is not "
        f"{tuner.rate_hz:,.0f} Hz, the samples are not {tuner.recording.datatype}, the bursts are "
        "less than 5 dB above noise and interference, or they are no normal GMSK or AQPSK bursts."
    )


def _strongest_carrier_hz(tuner: Tuner) -> int | None:
    """The centre of the 200 kHz with the most power, if they stand out from the weakest."""
    first, last = np.rint(tuner.spans[np.diff(tuner.spans).argmax()] * tuner.per_symbol).astype(int)
    bins = min(last - first, _BINS * max(1, round(tuner.rate_hz / 4e6)))
    starts = np.linspace(first, last - bins, _PIECES).astype(int)
    pieces = np.array([tuner.recording.read(start, start + bins) for start in starts], complex)
    power = np.mean(np.abs(np.fft.fft((pieces - pieces.mean()) * np.hanning(bins))) ** 2, axis=0)
    frequency_hz = np.fft.fftfreq(bins, 1 / tuner.rate_hz)
    channel = (1 - np.abs(2 * frequency_hz / CARRIER_SPACING_HZ)).clip(0)
    smooth = np.fft.ifft(np.fft.fft(power) * np.fft.fft(channel)).real
    if smooth.max() < _STANDS_OUT * smooth.min():
        return None
    return int(round(frequency_hz[smooth.argmax()], -4))
