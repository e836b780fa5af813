"""The receivers' blocks, against theory and their twins."""

import itertools

import link_twins
import numpy as np
import pytest
import twins
from link_helpers import batch, raw_ber
from scipy.special import logsumexp, ndtr

from netsim import link
from netsim.gsm.burst import PAYLOAD, TRAINING, training_sequences
from netsim.link import waveform
from netsim.link.channel import complex_normal
from netsim.link.estimation import convolution_matrix
from netsim.link.signals import as_received, random_bits, wanted_symbols
from netsim.studies.link.estimation_error import estimation_errors

OWN, PARTNER = (1.0 - 2.0 * training_sequences(number)[0] for number in (1, 2))


def antipodal(snr_db):
    return ndtr(-np.sqrt(2 * 10 ** (snr_db / 10)))


def test_the_trellis_with_the_true_channel_is_within_half_a_db_of_theory(rng):
    payload, snr_db = random_bits(3000, rng), 5.0
    sent = waveform.transmit(wanted_symbols(payload, None, rng), np.ones((3000, 1)), (0.0,))
    samples = link.channel_filter(10 ** (snr_db / 20) * sent + waveform.white_noise(3000, rng))
    impulse = np.zeros((1, 156), "F")
    impulse[0, 4] = 10 ** (snr_db / 20)
    response = link.symbol_spaced(
        link.channel_filter(link_twins.through_pulses([impulse], np.ones((1, 1)), (0.0,))), -4
    )[:, :5]
    known = link.known_symbols(as_received(sent, False))
    soft = link.equalise(link.symbol_spaced(samples, -4), np.tile(response, (3000, 1, 1)), known, 4)
    assert (
        antipodal(snr_db + 0.1)
        < np.mean((soft[:, 0, PAYLOAD] < 0) != payload)
        < antipodal(snr_db - 0.5)
    )


@pytest.mark.parametrize("snr_db", [3.0, 7.0])
def test_ceq_is_within_one_and_a_half_db_of_theory(snr_db):
    assert (
        antipodal(snr_db)
        < raw_ber(batch("noise", channel="static"), "ceq", snr_db)
        < antipodal(snr_db - 1.5)
    )


@pytest.mark.parametrize("users", [1, 2])
def test_the_trellis_agrees_with_a_sum_over_all_sequences(users, rng):
    response, observed = 0.6 * complex_normal((4, users, 3), rng), complex_normal((4, 6), rng)
    sequences = np.array(list(itertools.product([1, -1], repeat=6 * users))).reshape(-1, users, 6)
    padded = np.pad(sequences, ((0, 0), (0, 0), (2, 0)), constant_values=-1)
    clean = sum(
        np.einsum("bu,suk->bsk", response[:, :, t], padded[:, :, 2 - t : 8 - t]) for t in range(3)
    )
    likelihood = -np.sum(abs(observed[:, None] - clean) ** 2, axis=2)[..., None, None]
    exact = logsumexp(likelihood, 1, sequences > 0) - logsumexp(likelihood, 1, sequences < 0)
    assert link.equalise(observed, response, np.zeros((users, 6)), 2) == pytest.approx(
        exact, abs=0.2
    )


@pytest.mark.parametrize(("aqpsk", "memory"), [(False, 2), (False, 1), (True, 1)])
def test_filter_prefilter_and_trellis_equal_their_twins(aqpsk, memory):
    sent = batch("MTS-2", 0.0 if aqpsk else None)
    bursts = as_received(3 * sent.wanted[:70] + sent.disturbance[:70], aqpsk)
    known, filtered = link.known_symbols(bursts), link.channel_filter(bursts.samples, 0.9)
    assert filtered == pytest.approx(twins.channel_filter(bursts.samples, 0.9), abs=1e-4)
    symbols = np.tile(known, (70, 1, 1))
    ours, twin = (side.prefilter(filtered, symbols, TRAINING, ridge=0.08) for side in (link, twins))
    for name, values in vars(ours).items():
        assert values == pytest.approx(getattr(twin, name), rel=5e-3, abs=0.02)
    soft, expected = (
        side.equalise(ours.observed, ours.response, known, memory)[..., PAYLOAD]
        for side in (link, twins)
    )
    assert np.mean(np.isclose(soft, expected, rtol=1e-2, atol=0.1)) > 0.995


def test_whole_burst_fit_equals_least_squares(rng):
    symbols, response = 1.0 - 2.0 * random_bits(8, rng, 148), complex_normal((8, 4), rng)
    assert link.convolve(symbols, response) == pytest.approx(
        twins.convolve(symbols, response), abs=1e-4
    )
    received = twins.convolve(symbols, response) + 0.3 * complex_normal((8, 148), rng)
    found, variance = link.fit_channel(received, symbols, np.ones(8), 0.9 * response)
    exact = [link.least_squares_channel(received[[b], 3:], symbols[b])[0] for b in range(8)]
    assert found == pytest.approx(np.array(exact), abs=0.01)
    assert variance.mean() == pytest.approx(0.09, rel=0.15)


def test_the_vamos_bound_equals_the_inverse_of_a_numerical_fisher_matrix(rng):
    response, b, variance = complex_normal((1, 4), rng), 0.7, 0.3

    def mean(theta):
        return convolution_matrix(OWN + 1j * theta[8] * PARTNER, 4) @ (theta[:4] + 1j * theta[4:8])

    theta = np.r_[response[0].real, response[0].imag, b]
    jacobian = np.array(
        [(mean(theta + step) - mean(theta - step)) / 2e-6 for step in 1e-6 * np.eye(9)]
    )
    bounds = np.diag(np.linalg.inv(2 / variance * (jacobian.conj() @ jacobian.T).real))
    assert np.ravel(link.cramer_rao_vamos(response, b, OWN, PARTNER, variance)) == pytest.approx(
        [bounds[:8].sum(), bounds[8]]
    )


def test_estimators_are_within_half_a_db_of_the_bound():
    mse_db = 10 * np.log10(
        estimation_errors([10, 20, 30], 5000, 1).pivot(
            index="snr_db", columns="curve", values="mse"
        )
    )
    assert (mse_db["joint ML"] - mse_db["bound, VAMOS"]).abs().max() < 0.5
    assert (mse_db["blind"] - mse_db["joint ML"]).abs().max() < 0.5
