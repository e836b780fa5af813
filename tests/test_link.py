import itertools

import numpy as np
import pytest
import twins
from scipy.special import j0, logsumexp, ndtr

from netsim import link
from netsim.gsm.burst import PAYLOAD, TRAINING, training_sequences
from netsim.link import waveform
from netsim.link.channel import complex_normal, profile
from netsim.link.estimation import convolution_matrix
from netsim.link.impairments import Impairments, estimate_offset_hz
from netsim.link.interference import mixture
from netsim.link.signals import as_received, random_bits, wanted_symbols
from netsim.link.simulation import Batch, LinkConditions
from netsim.registry import Registry
from netsim.study.estimation_error import estimation_errors

OWN, PARTNER = (1.0 - 2.0 * training_sequences(number)[0] for number in (1, 2))


def receiver(name):
    return Registry().choose("receiver", name).make()


def batch(interference, scpir_db=None, seed=0, **conditions):
    return Batch(
        LinkConditions("AFS5.9", mixture(interference), scpir_db, **conditions),
        np.random.default_rng(seed),
    )


def raw_ber(bursts, name, level_db):
    errors = bursts.errors(receiver(name), level_db)
    return errors.bit_errors.sum() / errors.bits.sum()


def fer(bursts, name, level_db):
    errors = bursts.errors(receiver(name), level_db)
    return errors.frame_errors.sum() / errors.frames.sum()


def antipodal(snr_db):
    return ndtr(-np.sqrt(2 * 10 ** (snr_db / 10)))


def test_gmsk_is_the_standards_phase_modulation(rng):
    bits = random_bits(1, rng, 148)
    ours = waveform.transmit(waveform.gmsk_symbols(bits), np.ones((1, 1)), (0.0,))[0]
    # TS 45.004, 2.4 to 2.6: differential coding, a Gaussian frequency pulse, and its integral.
    padded = np.r_[np.ones(9, int), bits[0], np.ones(9, int)]
    alpha, time = 1 - 2 * (padded[1:] ^ padded[:-1]), np.arange(-8 * 64, 158 * 64) / 64
    width = np.sqrt(np.log(2)) / (2 * np.pi * 0.3)
    lag = time[:, None] - np.arange(-8, 157) + 0.5
    phase = (
        np.pi / 2 * np.cumsum((ndtr((lag + 0.5) / width) - ndtr((lag - 0.5) / width)) @ alpha) / 64
    )
    true, ours = np.exp(1j * phase)[8 * 64 :: 32][:296], ours[12:308]
    assert abs(np.vdot(true, ours)) / np.linalg.norm(true) / np.linalg.norm(ours) > 0.9995
    assert np.abs(ours) == pytest.approx(1, abs=0.03)


def test_pulses_add_up_as_a_convolution(rng):
    symbols = complex_normal((3, 156), rng).astype("F")
    gains = profile("TU").draw(3, rng)
    delays = profile("TU").delays_us
    spaced = np.zeros((3, 340), complex)
    spaced[:, :312:2] = symbols
    expected = twins.convolve(spaced, gains @ waveform.path_pulses(delays, 0, 0))[:, 4:332]
    assert waveform.transmit([symbols], gains, delays) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("scpir_db", [-8.0, 0.0, 4.0])
def test_aqpsk_splits_its_power_by_the_scpir(scpir_db, rng):
    (symbols,) = wanted_symbols(random_bits(5, rng), scpir_db, rng)
    turned_back = symbols * (-1j) ** np.arange(-4, 152)
    assert 20 * np.log10(abs(turned_back.real / turned_back.imag)) == pytest.approx(
        scpir_db, abs=1e-3
    )
    assert abs(symbols) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("name", ["TU", "RA", "HT"])
def test_channels_have_unit_power_and_burst_power_is_what_arrives(name, rng):
    channel = profile(name)
    gains = channel.draw(4000, rng)
    samples = waveform.transmit(
        wanted_symbols(random_bits(4000, rng), 0.0, rng), gains, channel.delays_us
    )
    assert channel.burst_power(gains).mean() == pytest.approx(1, abs=0.05)
    assert np.median(
        np.mean(abs(samples[:, 30:300]) ** 2, axis=1) / channel.burst_power(gains)
    ) == pytest.approx(1, abs=0.02)


def test_fading_has_the_classical_correlation(rng):
    wavelengths = np.linspace(0, 1, 9)
    gains = profile("TU").draw_over_time(3000, wavelengths, rng)
    assert np.sum(gains * gains[:, :1].conj(), axis=2).mean(axis=0).real == pytest.approx(
        j0(2 * np.pi * wavelengths), abs=0.03
    )


def test_the_trellis_with_the_true_channel_is_within_half_a_db_of_theory(rng):
    payload, snr_db = random_bits(3000, rng), 5.0
    sent = waveform.transmit(wanted_symbols(payload, None, rng), np.ones((3000, 1)), (0.0,))
    samples = link.channel_filter(10 ** (snr_db / 20) * sent + waveform.white_noise(3000, rng))
    impulse = np.zeros((1, 156), "F")
    impulse[0, 4] = 10 ** (snr_db / 20)
    response = link.symbol_spaced(
        link.channel_filter(waveform.transmit([impulse], np.ones((1, 1)), (0.0,))), -4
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


def test_mic_beats_ceq_by_ten_db_against_one_interferer():
    bursts = batch("MTS-1")
    assert fer(bursts, "mic", -10) < 0.01 < fer(bursts, "ceq", 1)


def test_the_receivers_keep_the_papers_order():
    lone, weak = batch("MTS-1", 0.0), batch("MTS-2", -8.0)
    assert fer(lone, "v-mic", -12) < min(fer(lone, "mic", -5), fer(lone, "sic", -5))
    assert raw_ber(weak, "sic", 8) < raw_ber(weak, "mic", 9)
    noise = batch("noise", 0.0)
    assert raw_ber(noise, "joint-mlse", 6) < min(
        raw_ber(noise, name, 6) for name in ("mic", "v-mic")
    )


@pytest.mark.parametrize(
    ("name", "total_db"), [("MTS-1", 0), ("MTS-3", 0), ("gmsk:0,aqpsk:0", 3.01), ("noise", 3.01)]
)
def test_mixtures_have_their_stated_power_over_the_wanted_burst(name, total_db):
    power = np.mean(abs(batch(name, channel="static").disturbance[:, 12:308]) ** 2)
    assert 10 * np.log10(power) == pytest.approx(total_db, abs=0.3)


def test_a_frequency_offset_hurts_and_is_found_and_removed():
    offset, kept = (
        batch("noise", impairments=Impairments(600.0, compensate=on)) for on in (True, False)
    )
    assert raw_ber(offset, "ceq", 15) < 0.7 * raw_ber(kept, "ceq", 15)
    slight = batch("noise", impairments=Impairments(100.0, compensate=False))
    samples = slight.conditions.impairments.apply(
        10 * slight.wanted + slight.disturbance, slight._distortion
    )
    found_hz = estimate_offset_hz(samples.reshape(16, 128, -1), slight.detect(receiver("ceq"), 20))
    assert found_hz.mean() == pytest.approx(100, abs=15)


@pytest.mark.parametrize(
    "flaw", [{"phase_noise_deg": 15.0}, {"iq_gain_db": 4.0, "iq_phase_deg": 25.0}]
)
def test_other_impairments_cost_bits(flaw):
    assert raw_ber(
        batch("noise", 0.0, impairments=Impairments(**flaw)), "v-mic", 25
    ) > 1.3 * raw_ber(batch("noise", 0.0), "v-mic", 25)


def test_hopping_helps_a_slow_handset():
    assert fer(batch("noise"), "ceq", 3) < 0.3 * fer(batch("noise", hopping=False), "ceq", 3)


def test_link_command_gives_the_same_curves_on_any_number_of_workers(cli, tmp_path):
    command = (
        "link --receiver ceq,mic --interference MTS-2 --target-fer 10% --max-frames 1000 --json"
    )
    one, two = (
        cli(*command.split(), "--jobs", jobs, "--out", f"out{jobs}").json for jobs in (1, 2)
    )
    assert one["points"] == two["points"]
    assert one["required_db_ci"][0] < one["required_db"] < one["required_db_ci"][1]
    assert one["receivers"][1]["required_db"] < one["required_db"] - 2
    assert {"points.csv", "report.html"} <= {file.name for file in (tmp_path / "out1").iterdir()}


@pytest.mark.parametrize(("frames", "options"), [(100, []), (401, ["--no-hopping"])])
def test_a_point_gets_no_more_frames_than_were_allowed(cli, frames, options):
    command = "link --receiver ceq --levels -40,20 --precision 0.5% --jobs 1 --json"
    summary = cli(*command.split(), "--max-frames", frames, *options).json
    drowned, clear = summary["points"]
    assert drowned["frames"] == drowned["frame_errors"] == clear["frames"] == frames
    assert any("too few" in warning for warning in summary["warnings"])
