"""The conventional equaliser and joint MLSE, which take all interference for white noise."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from netsim.contracts import Complexes, Floats
from netsim.gsm import TRAINING
from netsim.link import (
    convolve,
    equalise,
    fit_channel,
    joint_ml_channel,
    least_squares_channel,
    soft_symbols,
    symbol_spaced,
    training_part,
)

BANDWIDTH = 0.87

_TIMING_TAPS = 4
_FIRST_TAPS = 5
_FINAL_TAPS = 6

# Where the channel's taps may start, in half symbols after a bit's peak. The first is on time; the
# others must win by this log-likelihood ratio, or noise would often choose them.
_ADVANCES = (-2, -6, 2)
_OFF_TIME_EVIDENCE = 12.0

# A channel from 26 symbols is itself noisy, so the first ratios are too confident.
_FIRST_CONFIDENCE = np.float32(0.6)


class Trained(NamedTuple):
    """Bursts at one sample per symbol, with what their training sequences tell of them."""

    spaced: Complexes
    """(bursts, 148)"""
    amplitudes: Complexes
    """(bursts, users): 1, and j b for the partner."""
    response: Complexes
    """(bursts, taps)"""
    variance: Floats
    """(bursts,): of all that the response does not explain."""

    def only(self, chosen: NDArray[np.bool_]) -> "Trained":
        spaced, amplitudes, response, variance = self
        return Trained(spaced[chosen], amplitudes[chosen], response[chosen], variance[chosen])


def well_timed(filtered: Complexes, known: Floats) -> Complexes:
    """One sample per symbol (bursts, 148), at the timing that best explains the training."""
    residual = _residual_maker(tuple(map(tuple, known[:, TRAINING].tolist())))
    candidates = [symbol_spaced(filtered, advance) for advance in _ADVANCES]
    parts = np.array([training_part(each, _TIMING_TAPS).T for each in candidates])
    errors = np.sum(np.abs(residual @ parts) ** 2, axis=1)
    errors[1:] *= np.exp(_OFF_TIME_EVIDENCE / residual.trace())
    best, spaced = errors.argmin(axis=0), candidates[0].copy(order="F")
    for index in range(1, len(candidates)):
        spaced[best == index] = candidates[index][best == index]
    return spaced


@lru_cache(maxsize=32)
def _residual_maker(trainings: tuple[tuple[float, ...], ...]) -> Floats:
    """The projection of `training_part` onto what no channels of these sequences can explain."""
    lagged = np.hstack([sliding_window_view(each, _TIMING_TAPS) for each in np.array(trainings)])
    return np.asarray(np.eye(len(lagged)) - lagged @ np.linalg.pinv(lagged), dtype=np.float32)


def train(
    spaced: Complexes, known: Floats, taps: int = _FIRST_TAPS, iterations: int = 0
) -> Trained:
    """The ML channel of the one or two users in `known` (paper, III-A)."""
    received = training_part(spaced, taps)
    amplitudes = np.ones((len(spaced), len(known)), dtype=np.complex64)
    if len(known) == 2:
        response, b = joint_ml_channel(received, known[0, TRAINING], known[1, TRAINING], iterations)
        amplitudes[:, 1] = 1j * b
    else:
        response = least_squares_channel(received, known[0, TRAINING])
    error = received - convolve(amplitudes @ known[:, TRAINING], response)[:, taps - 1 :]
    variance = np.sum(np.abs(error) ** 2, axis=1) / (received.shape[1] - taps)
    return Trained(spaced, amplitudes, response, variance)


def mlse_soft_bits(trained: Trained, known: Floats, memory: int) -> Floats:
    """Log-likelihood ratios (bursts, 148), from a channel estimated again on the whole burst."""
    spaced, amplitudes, response, _ = trained
    symbols = soft_symbols(equalised(trained, known, memory) * _FIRST_CONFIDENCE)
    response = np.pad(response, ((0, 0), (0, _FINAL_TAPS - _FIRST_TAPS)))
    if len(known) == 2:
        amplitudes[:, 1] = 1j * _amplitude_ratio(spaced, symbols, response, amplitudes[:, 1].imag)
    sent = np.sum(amplitudes[:, :, None] * symbols, axis=1)
    response, variance = fit_channel(spaced, sent, np.sum(abs(amplitudes) ** 2, axis=1), response)
    return equalised(Trained(spaced, amplitudes, response, variance), known, memory)[:, 0]


def equalised(trained: Trained, known: Floats, memory: int) -> Floats:
    """Log-likelihood ratios (bursts, users, 148) for this very channel."""
    spaced, amplitudes, response, variance = trained
    scale = (variance.astype(np.float32) + np.float32(1e-9))[:, None] ** -0.5
    by_user = amplitudes[:, :, None] * (response * scale)[:, None, :]
    return equalise(spaced * scale, by_user, known, memory)


def _amplitude_ratio(spaced: Complexes, symbols: Floats, response: Complexes, b: Floats) -> Floats:
    """A better b: each subchannel's least-squares amplitude, given the other's present one."""
    own, partner = convolve(symbols[:, 0], response), convolve(symbols[:, 1], 1j * response)
    unexplained = np.sum(np.abs(response) ** 2, axis=1) * np.sum(1 - symbols**2, axis=2).T

    def amplitude(signal: Complexes, other: Complexes, user: int) -> Floats:
        matched = np.sum((signal.conj() * (spaced - other)).real, axis=1)
        return np.asarray(matched / (np.sum(np.abs(signal) ** 2, axis=1) + unexplained[user]))

    ratio = amplitude(partner, own, 1) / amplitude(own, partner * b[:, None], 0).clip(1e-3)
    return np.asarray(ratio.clip(0, 30))
