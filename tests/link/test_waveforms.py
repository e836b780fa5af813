"""Modulation and channels, against theory."""

import link_twins
import numpy as np
import pytest
from scipy.special import j0, ndtr

from netsim.link import waveform
from netsim.link.channel import profile
from netsim.link.signals import random_bits, wanted_symbols


def test_gmsk_is_the_standards_phase_modulation(rng):
    bits = random_bits(1, rng, 148)
    ours = waveform.transmit(waveform.Modulated(bits), np.ones((1, 1)), (0.0,))[0]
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


@pytest.mark.parametrize("scpir_db", [-8.0, 0.0, 4.0])
def test_aqpsk_splits_its_power_by_the_scpir(scpir_db, rng):
    (symbols,) = link_twins.aqpsk_symbols(*wanted_symbols(random_bits(5, rng), scpir_db, rng))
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
