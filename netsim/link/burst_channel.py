"""Channel estimation over a whole burst, from an equaliser's soft decisions."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Complexes, Floats
from ..runtime.jit import kernel
from ..runtime.lanes import LANES, filled, in_lanes, load, load_parts, store_parts
from ..runtime.simd import store, where_less

_GRADIENT_STEPS = 3


def convolve(symbols: Floats | Complexes, response: Complexes) -> Complexes:
    """Symbols (bursts, n) through each burst's response (bursts, taps), cut to (bursts, n)."""
    sent, taps = in_lanes(symbols, np.complex64), in_lanes(response, np.complex64)
    if len(symbols) > len(response):
        raise InputError(f"convolve needs a response for each of the {len(symbols)} bursts")
    signal = np.empty(sent.shape, dtype=np.complex64)
    _convolve(sent, taps, signal)
    return signal.T[: len(symbols)]


def fit_channel(
    received: Complexes, symbols: Floats | Complexes, power: Floats, start: Complexes
) -> tuple[Complexes, Floats]:
    """The response (bursts, taps) and noise variance (bursts,) that best explain a burst.

    This is the M step of expectation-maximisation. `symbols` (bursts, n) are the expected
    symbols, `power` (bursts,) the power of the true ones, and `start` a first estimate. Random
    symbols have a nearly diagonal Gram matrix, so a few gradient steps solve the equations.
    """
    bursts = len(received)
    if symbols.shape != received.shape or len(start) != bursts:
        raise InputError(
            "fit_channel needs received and symbols (bursts, n) and a start (bursts, taps), not "
            f"{received.shape}, {symbols.shape} and {start.shape}"
        )
    response = in_lanes(start, np.complex64)
    fitted, variance = np.empty_like(response), np.empty(response.shape[1], dtype=np.float32)
    observed, sent = in_lanes(received, np.complex64), in_lanes(symbols, np.complex64)
    _fit(observed, sent, in_lanes(np.broadcast_to(power, bursts)), response, fitted, variance)
    return fitted.T[:bursts], variance[:bursts]


@kernel
def _convolve(symbols: Complexes, response: Complexes, signal: Complexes) -> None:
    bursts = signal.shape[1]
    sent = np.empty((len(symbols), 2, LANES), np.float32)
    taps = np.empty((len(response), 2, LANES), np.float32)
    out = np.empty((len(symbols), 2, LANES), np.float32)
    for tile in range(0, bursts, LANES):
        first = min(tile, bursts - LANES)
        _take_parts(symbols, first, sent)
        _take_parts(response, first, taps)
        _through(sent, taps, out)
        for k in range(len(signal)):
            store_parts(signal, (k, first), load(out, (k, 0, 0)), load(out, (k, 1, 0)))


@kernel
def _fit(
    received: Complexes,
    symbols: Complexes,
    powers: Floats,
    start: Complexes,
    response: Complexes,
    variance: Floats,
) -> None:
    length, bursts = received.shape
    memory, count = len(start) - 1, length - len(start) + 1
    observed = np.empty((length, 2, LANES), np.float32)
    sent = np.empty((length, 2, LANES), np.float32)
    residual = np.empty((length, 2, LANES), np.float32)
    taps = np.empty((len(start), 2, LANES), np.float32)
    for tile in range(0, bursts, LANES):
        first = min(tile, bursts - LANES)
        _take_parts(received, first, observed)
        _take_parts(symbols, first, sent)
        _take_parts(start, first, taps)
        power = load(powers, (first,))
        uncertainty = power - _energy(sent, memory) / count
        for step in range(_GRADIENT_STEPS + 1):
            _through(sent, taps, residual)
            for k in range(length):
                for part in range(2):
                    at = (k, part, 0)
                    store(residual, at, load(observed, at) - load(residual, at))
            for tap in range(len(taps) if step < _GRADIENT_STEPS else 0):
                real = imag = filled(0)
                for k in range(memory, length):
                    a, b = load(residual, (k, 0, 0)), load(residual, (k, 1, 0))
                    c, d = load(sent, (k - tap, 0, 0)), load(sent, (k - tap, 1, 0))
                    real, imag = real + (a * c + b * d), imag + (b * c - a * d)
                a, b = load(taps, (tap, 0, 0)), load(taps, (tap, 1, 0))
                store(taps, (tap, 0, 0), a + (real / count - uncertainty * a) / power)
                store(taps, (tap, 1, 0), b + (imag / count - uncertainty * b) / power)
        for tap in range(len(taps)):
            store_parts(response, (tap, first), load(taps, (tap, 0, 0)), load(taps, (tap, 1, 0)))
        unexplained = where_less(uncertainty, 0.0, 0.0, uncertainty) * _energy(taps, np.int64(0))
        store(variance, (first,), _energy(residual, memory) / count + unexplained)


@kernel
def _take_parts(values: Complexes, first: int, parts: Floats) -> None:
    for k in range(len(values)):
        real, imag = load_parts(values, (k, first))
        store(parts, (k, 0, 0), real)
        store(parts, (k, 1, 0), imag)


@kernel
def _through(sent: Floats, taps: Floats, signal: Floats) -> None:
    for k in range(len(sent)):
        real = imag = filled(0)
        for tap in range(min(k + 1, len(taps))):
            a, b = load(taps, (tap, 0, 0)), load(taps, (tap, 1, 0))
            c, d = load(sent, (k - tap, 0, 0)), load(sent, (k - tap, 1, 0))
            real, imag = real + (a * c - b * d), imag + (a * d + b * c)
        store(signal, (k, 0, 0), real)
        store(signal, (k, 1, 0), imag)


@kernel
def _energy(parts: Floats, start: int | np.int64) -> Any:
    total = filled(0)
    for k in range(start, len(parts)):
        real, imag = load(parts, (k, 0, 0)), load(parts, (k, 1, 0))
        total += real * real + imag * imag
    return total
