"""What the conventional equaliser and joint MLSE share: they take interference for white noise."""

import numpy as np

from netsim.contracts import Complexes, Floats, ReceivedBursts
from netsim.gsm import TRAINING
from netsim.link import (
    channel_filter,
    convolve,
    equalise,
    fit_channel,
    joint_ml_channel,
    known_symbols,
    least_squares_channel,
    soft_symbols,
    symbol_spaced,
    training_part,
)

_FIRST_TAPS = 5
_FINAL_TAPS = 6

# A channel from 26 symbols is itself noisy, so the first ratios are too confident.
_FIRST_CONFIDENCE = np.float32(0.6)


def mlse_soft_bits(bursts: ReceivedBursts, joint: bool, memory: int, bandwidth: float) -> Floats:
    """Log-likelihood ratios (bursts, 148), with the partner in the trellis if `joint`.

    The channel is estimated on the training sequence, then again on the whole burst.
    """
    spaced = symbol_spaced(channel_filter(bursts.samples, bandwidth), advance=-2)
    known = known_symbols(bursts)[: 1 + joint]
    received = training_part(spaced, _FIRST_TAPS)
    amplitudes = np.ones((len(spaced), len(known)), dtype=np.complex64)
    if joint:
        response, b = joint_ml_channel(received, bursts.training, bursts.partner_training, 0)
        amplitudes[:, 1] = 1j * b
    else:
        response = least_squares_channel(received, bursts.training)
    error = received - convolve(amplitudes @ known[:, TRAINING], response)[:, _FIRST_TAPS - 1 :]
    variance = np.sum(np.abs(error) ** 2, axis=1) / (received.shape[1] - _FIRST_TAPS)
    ratios = _equalise(spaced, amplitudes, response, variance, known, memory)

    symbols = soft_symbols(ratios * _FIRST_CONFIDENCE)
    response = np.pad(response, ((0, 0), (0, _FINAL_TAPS - _FIRST_TAPS)))
    if joint:
        amplitudes[:, 1] = 1j * _amplitude_ratio(spaced, symbols, response, amplitudes[:, 1].imag)
    sent = np.sum(amplitudes[:, :, None] * symbols, axis=1)
    response, variance = fit_channel(spaced, sent, np.sum(abs(amplitudes) ** 2, axis=1), response)
    return _equalise(spaced, amplitudes, response, variance, known, memory)[:, 0]


def _equalise(
    spaced: Complexes,
    amplitudes: Complexes,
    response: Complexes,
    variance: Floats,
    known: Floats,
    memory: int,
) -> Floats:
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
