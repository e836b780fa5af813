"""Channel estimation over a whole burst, from an equaliser's soft decisions."""

import numpy as np

from ..numerics.arrays import Complexes, Floats
from ..runtime.jit import kernel
from .front_end import burst_last

_GRADIENT_STEPS = 3


def convolve(symbols: Floats | Complexes, response: Complexes) -> Complexes:
    """Symbols (bursts, n) through each burst's response (bursts, taps), cut to (bursts, n)."""
    signal = np.zeros((2, *symbols.T.shape), dtype=np.float32)
    _add_convolution(_parts(symbols), _parts(response), signal)
    return _joined(signal)


def fit_channel(
    received: Complexes, symbols: Floats | Complexes, power: Floats, start: Complexes
) -> tuple[Complexes, Floats]:
    """The response (bursts, taps) and noise variance (bursts,) that best explain a burst.

    This is the M step of expectation-maximisation. `symbols` (bursts, n) are the expected
    symbols, `power` (bursts,) the power of the true ones, and `start` a first estimate. Random
    symbols have a nearly diagonal Gram matrix, so a few gradient steps solve the equations.
    """
    taps = start.shape[1]
    count = received.shape[1] - taps + 1
    observed, sent, response = _parts(received), _parts(symbols), _parts(start).copy()
    uncertainty = (power - _mean_power(sent[:, taps - 1 :])).astype(np.float32)
    for step in range(_GRADIENT_STEPS + 1):
        residual = observed.copy()
        _add_convolution(sent, -response, residual)
        if step < _GRADIENT_STEPS:
            gradient = np.zeros_like(response)
            _correlate(residual, sent, gradient)
            response += (gradient / count - uncertainty * response) / power
    unexplained = uncertainty.clip(0) * taps * _mean_power(response)
    return _joined(response), _mean_power(residual[:, taps - 1 :]) + unexplained


def _parts(values: Floats | Complexes) -> Floats:
    return burst_last(np.stack([values.real.T, values.imag.T]).T)


def _joined(parts: Floats) -> Complexes:
    return (parts[0] + 1j * parts[1]).T


def _mean_power(parts: Floats) -> Floats:
    return np.asarray(np.einsum("pkb,pkb->b", parts, parts) / parts.shape[1])


@kernel
def _add_convolution(symbols: Floats, response: Floats, signal: Floats) -> None:
    for k in range(signal.shape[1]):
        for tap in range(min(k + 1, response.shape[1])):
            source = k - tap
            for b in range(signal.shape[2]):
                real, imag = symbols[0, source, b], symbols[1, source, b]
                signal[0, k, b] += response[0, tap, b] * real - response[1, tap, b] * imag
            for b in range(signal.shape[2]):
                real, imag = symbols[0, source, b], symbols[1, source, b]
                signal[1, k, b] += response[0, tap, b] * imag + response[1, tap, b] * real


@kernel
def _correlate(signal: Floats, symbols: Floats, sums: Floats) -> None:
    for k in range(sums.shape[1] - 1, signal.shape[1]):
        for tap in range(sums.shape[1]):
            source = k - tap
            for b in range(signal.shape[2]):
                real, imag = symbols[0, source, b], symbols[1, source, b]
                sums[0, tap, b] += signal[0, k, b] * real + signal[1, k, b] * imag
            for b in range(signal.shape[2]):
                real, imag = symbols[0, source, b], symbols[1, source, b]
                sums[1, tap, b] += signal[1, k, b] * real - signal[0, k, b] * imag
