"""Channel estimation for GMSK and for a VAMOS pair, and its bounds (paper, section III).

The model is r = (A_o + b A_p) h + w: `h` is the impulse response and `b` the partner's
amplitude over the user's. The factor j of the partner's subchannel is part of A_p.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..numerics.arrays import Complexes, Floats

# b is searched as the angle arctan(b), which spreads SCPIRs from -25 to 25 dB evenly enough.
_ANGLES = np.linspace(0.05, np.pi / 2 - 0.05, 24)
_GOLDEN = (np.sqrt(5) - 1) / 2


def convolution_matrix(symbols: Floats | Complexes, taps: int) -> Complexes:
    """The Toeplitz matrix A[k, t] = a[k + taps - 1 - t], (len(symbols) - taps + 1, taps)."""
    return sliding_window_view(symbols, taps)[:, ::-1].astype(np.complex128)


def least_squares_channel(received: Complexes, training: Floats | Complexes) -> Complexes:
    """The ML estimate (bursts, taps) of h for one known sequence.

    `received` (bursts, len(training) - taps + 1) holds the samples that depend on training alone.
    """
    taps = len(training) - received.shape[1] + 1
    return received @ _pseudo_inverse(tuple(np.asarray(training).tolist()), taps).T


def joint_ml_channel(
    received: Complexes, training: Floats, partner_training: Floats, iterations: int = 16
) -> tuple[Complexes, Floats]:
    """The joint ML estimates of h (bursts, taps) and b (bursts,), by alternation (III-A).

    `received` is as for `least_squares_channel`. The alternation starts from the best b of a
    coarse grid, so it does not settle in a wrong minimum.
    """
    own, partner = _pair_matrices(received, training, partner_training)
    grid = np.tan(_ANGLES)
    bases, triangles = np.linalg.qr(own + grid[:, None, None] * partner)
    projections = (received @ np.hstack(list(bases.conj()))).reshape(len(received), len(grid), -1)
    best = np.argmax((projections.real**2 + projections.imag**2).sum(axis=2), axis=1)
    chosen = projections[np.arange(len(received)), best]
    response, b = np.einsum("btk,bk->bt", np.linalg.inv(triangles)[best], chosen), grid[best]
    for _ in range(iterations):
        b = _amplitude_ratio(received - response @ own.T, response @ partner.T)
        response = _channel_given_b(received, own, partner, b)
    return response, b


def blind_ml_channel(
    received: Complexes,
    training: Floats,
    partner_training: Floats,
    channel_covariance: Complexes,
    noise_variance: float,
) -> tuple[Complexes, Floats]:
    """As `joint_ml_channel`, but b comes first, from the channel's statistics (III-B).

    `channel_covariance` is E[h h^H], (taps, taps). The matrix inversion lemma keeps the work at
    that size.
    """
    own, partner = _pair_matrices(received, training, partner_training)
    variances, modes = np.linalg.eigh(channel_covariance)
    colouring = modes * np.sqrt(variances.clip(0) / noise_variance)

    def negative_log_likelihood(angle: Floats) -> Floats:
        gram, matched = _normal_equations(
            received, own @ colouring, partner @ colouring, np.tan(angle)
        )
        gram += np.eye(len(colouring))
        explained = np.sum(matched.conj() * np.linalg.solve(gram, matched), axis=(1, 2)).real
        return np.asarray(np.linalg.slogdet(gram)[1] - explained / noise_variance)

    coarse = [negative_log_likelihood(np.full(len(received), angle)) for angle in _ANGLES]
    best, step = _ANGLES[np.argmin(coarse, axis=0)], _ANGLES[1] - _ANGLES[0]
    low, high = (best - step).clip(0), (best + step).clip(max=np.pi / 2 - 1e-3)
    b = np.tan(_golden_section(negative_log_likelihood, low, high))
    return _channel_given_b(received, own, partner, b), b


def cramer_rao_gmsk(training: Floats, taps: int, noise_variance: float) -> float:
    """The least sum MSE of an unbiased estimate of h: noise_variance * trace((A^H A)^-1)."""
    matrix = convolution_matrix(training, taps)
    return float(noise_variance * np.trace(np.linalg.inv(matrix.conj().T @ matrix)).real)


def cramer_rao_vamos(
    response: Complexes, b: float, training: Floats, partner_training: Floats, noise_variance: float
) -> tuple[Floats, Floats]:
    """The least sum MSE of h and the least MSE of b, each (channels,), for h (channels, taps).

    With A = A_o + b A_p and v = A_p h, the mean of r moves by A dh + v db. The Fisher matrix
    of (Re h, Im h, b) is 2 / noise_variance times the real Gram matrix of these directions.
    Eliminating h (a Schur complement) leaves only the part of v outside the span of A:

        bound(b) = noise_variance / (2 |v - A A^+ v|^2)
        bound(h) = noise_variance * trace((A^H A)^-1) + |A^+ v|^2 bound(b)
    """
    taps = response.shape[1]
    combined = training + 1j * b * partner_training
    direction = response @ convolution_matrix(1j * partner_training, taps).T
    inside = least_squares_channel(direction, combined)
    outside = direction - inside @ convolution_matrix(combined, taps).T
    bound_b = noise_variance / (2 * np.sum(np.abs(outside) ** 2, axis=1))
    known_b = cramer_rao_gmsk(combined, taps, noise_variance)
    return known_b + np.sum(np.abs(inside) ** 2, axis=1) * bound_b, bound_b


@lru_cache(maxsize=32)
def _pseudo_inverse(training: tuple[complex, ...], taps: int) -> Complexes:
    return np.linalg.pinv(convolution_matrix(np.array(training), taps))


def _pair_matrices(
    received: Complexes, training: Floats, partner_training: Floats
) -> tuple[Complexes, Complexes]:
    taps = len(training) - received.shape[1] + 1
    return convolution_matrix(training, taps), 1j * convolution_matrix(partner_training, taps)


def _normal_equations(
    received: Complexes, own: Complexes, partner: Complexes, b: Floats
) -> tuple[Complexes, Complexes]:
    """A^H A (bursts, taps, taps) and A^H r (bursts, taps, 1) for each burst's own b."""
    cross, b = own.conj().T @ partner, b[:, None, None]
    gram = own.conj().T @ own + b * (cross + cross.conj().T) + b**2 * (partner.conj().T @ partner)
    return gram, (received @ own.conj())[..., None] + b * (received @ partner.conj())[..., None]


def _channel_given_b(
    received: Complexes, own: Complexes, partner: Complexes, b: Floats
) -> Complexes:
    solution: Complexes = np.linalg.solve(*_normal_equations(received, own, partner, b))
    return solution[..., 0]


def _amplitude_ratio(without_own: Complexes, partner_signal: Complexes) -> Floats:
    matched = np.sum(partner_signal.conj() * without_own, axis=1).real
    return np.asarray(matched / np.sum(np.abs(partner_signal) ** 2, axis=1))


def _golden_section(cost: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    for _ in range(14):
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        go_left = cost(left) < cost(right)
        low, high = np.where(go_left, low, left), np.where(go_left, right, high)
    return (low + high) / 2
