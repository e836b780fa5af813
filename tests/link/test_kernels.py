"""The kernels that make bursts and tables, against their twins."""

import link_twins
import numpy as np
import pytest
import twins
from link_helpers import batch

from netsim import link
from netsim.errors import InputError
from netsim.gsm.burst import TRAINING
from netsim.link.channel import complex_normal, profile
from netsim.link.impairments import Impairments
from netsim.link.least_squares import burst_errors
from netsim.link.modulation_detection import is_aqpsk
from netsim.link.signals import as_received, interferer_symbols, random_bits, unit_power
from netsim.link.waveform import transmit
from netsim.mapping.fer_table import fit_fer_table
from netsim.mapping.random_links import channel_code, random_frames


@pytest.mark.parametrize("scpir_db", [None, np.array([-8.0, 0.0, 3.0])])
@pytest.mark.parametrize(
    ("name", "offset", "delay"), [("TU", 0, 0), ("HT", 1, 140), ("RA", -1, -140), ("static", 1, 3)]
)
def test_pulses_add_up_as_a_convolution(scpir_db, name, offset, delay, rng):
    sent, channel = interferer_symbols(3, scpir_db, rng), profile(name)
    way = channel.draw(3, rng), channel.delays_us, offset, delay
    samples, expected = np.ones((5, 328), "F"), np.ones((5, 328), complex)
    transmit(sent, *way, onto=(samples, np.array([4, 0, 2])))
    expected[[4, 0, 2]] += link_twins.transmit(sent, *way)
    assert samples == pytest.approx(expected, abs=1e-4)


def test_the_mixer_and_gain_control(rng):
    flaws, samples = Impairments(300, 10, 2, 20), 3 * complex_normal((5, 328), rng)
    distortion = flaws.distortion(2, rng)
    expected = link_twins.unit_power(link_twins.impaired(flaws, samples, distortion))
    assert unit_power(flaws.apply(samples, distortion)) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("bursts", [1, 16, 21])
def test_the_blocks_take_any_number_of_bursts(bursts, rng):
    samples, start = complex_normal((bursts, 328), rng), complex_normal((bursts, 4), rng)
    symbols, span = rng.uniform(-1, 1, (bursts, 2, 148)), slice(3, 140)
    for shape in ({"taps": 1, "feedback_taps": 0}, {"taps": 7, "feedback_taps": 3, "advance": 13}):
        ours, twin = (side.prefilter(samples, symbols, span, **shape) for side in (link, twins))
        for name, values in vars(ours).items():
            assert values == pytest.approx(getattr(twin, name), abs=1e-4)
    given = ours.observed, ours.response, np.zeros((2, 148)), 2
    assert link.equalise(*given) == pytest.approx(twins.equalise(*given), abs=0.02)
    given = samples[:, :148], symbols[:, 0] + 1j * symbols[:, 1], np.ones(bursts), start
    for found, expected in zip(
        link.fit_channel(*given), link_twins.fit_channel(*given), strict=True
    ):
        assert found == pytest.approx(expected, abs=1e-4)


def test_blocks_refuse_arrays_that_their_kernels_would_overrun():
    symbols, response = np.ones((40, 148)), np.ones((20, 3))
    for call in (
        lambda: link.channel_filter(symbols),
        lambda: link.convolve(symbols, response),
        lambda: link.fit_channel(symbols, symbols, np.ones(40), response),
    ):
        with pytest.raises(InputError, match="needs"):
            call()


def test_burst_errors_are_those_of_a_prefilter_on_the_whole_burst(rng):
    samples, symbols = complex_normal((20, 328), rng), rng.choice([-1.0, 1.0], (20, 1, 148))
    fit = twins.prefilter(samples, symbols, slice(0, 148), taps=7)
    assert burst_errors(samples, symbols, taps=7) == pytest.approx(fit.error_variance, rel=1e-3)


def test_blind_detection_is_a_prefilter_on_the_training_sequences():
    sent = batch("MTS-2", 14.0)
    bursts = as_received(2 * sent.wanted[:300] + sent.disturbance[:300], True, "first")
    known = np.zeros((300, 2, 148))
    known[:, :, TRAINING] = bursts.training, bursts.partner_training
    filtered = twins.channel_filter(bursts.samples)
    fit = twins.prefilter(filtered, known, TRAINING, taps=4, feedback_taps=1)
    decided = is_aqpsk(bursts)
    assert 0.1 < decided.mean() < 0.9
    assert list(decided) == list(fit.error_variance[:, 1] < 0.6)


@pytest.mark.parametrize(
    ("name", "mean"),
    [("AFS4.75", 0.65), ("AFS12.2", 1.1), ("AHS7.4", 1.4), ("FACCH", 1.2), ("SACCH-repeated", 0.8)],
)
def test_decoding_straight_from_bursts_loses_the_same_frames(name, mean, rng):
    code, frames = channel_code(name), random_frames(25, 16, 6, 8, rng)
    signed = (mean + rng.standard_normal((400, 114))).astype("f")
    sent = random_bits(1, rng, getattr(code, "speech_bits", 184))
    lost = code.lost_frames(signed, frames, sent)
    assert 0 < lost.mean() < 1
    assert list(lost) == list(link_twins.lost_frames(code, signed, frames, sent))
    with pytest.raises(IndexError):
        code.lost_frames(signed[:-1], np.full((1, 8), 399), sent)


def test_the_fit_of_stage_two(rng):
    raw_ber, frames = 0.5 * rng.random(1600) ** 2, random_frames(100, 16, 16, 4, rng)
    lost = raw_ber[frames].mean(axis=1) + 0.1 * rng.standard_normal(1600) > 0.2
    expected = link_twins.fit_fer_table(raw_ber, frames, lost)
    assert fit_fer_table(raw_ber, frames, lost) == pytest.approx(expected, abs=0.02)
