"""Interference, impairments and hopping at link level."""

import numpy as np
import pytest
from link_helpers import batch, fer, raw_ber, receiver

from netsim.gsm.burst import TRAINING, training_sequences
from netsim.link import channel_filter, symbol_spaced
from netsim.link.channel import profile
from netsim.link.detection import soft_bits
from netsim.link.impairments import Impairments
from netsim.link.signals import as_received
from netsim.link.synthesis import as_if_zeros, error_rates, wanted_signal


@pytest.mark.parametrize(
    ("name", "total_db"), [("MTS-1", 0), ("MTS-3", 0), ("gmsk:0,aqpsk:0", 3.01), ("noise", 3.01)]
)
def test_mixtures_have_their_stated_power_over_the_wanted_burst(name, total_db):
    power = np.mean(abs(batch(name, channel="static").disturbance[:, 12:308]) ** 2)
    assert 10 * np.log10(power) == pytest.approx(total_db, abs=0.3)


@pytest.mark.parametrize(
    ("case", "name", "level_db", "offset_hz"),
    [("noise", "ceq", 15, 400), ("MTS-1", "mic", -18, 100)],
)
def test_a_frequency_offset_hurts_and_is_found_and_removed(case, name, level_db, offset_hz):
    perfect, removed, kept = (
        raw_ber(batch(case, impairments=Impairments(hz, compensate=on)), name, level_db)
        for hz, on in ((0, True), (offset_hz, True), (offset_hz, False))
    )
    assert removed < 1.2 * perfect < 0.8 * kept


def bursts_with_a_code(bursts):
    """The share of the disturbance's bursts whose midamble is a code of set 1."""
    midambles = symbol_spaced(channel_filter(bursts.disturbance), 0)[:, TRAINING]
    match = abs(midambles @ (1.0 - 2.0 * training_sequences(1)).T).max(axis=1)
    return np.mean(match / np.linalg.norm(midambles, axis=1) > 0.7 * np.sqrt(26))


def test_interferers_have_the_training_codes_of_their_case_unless_told():
    def share(case, **conditions):
        return bursts_with_a_code(batch(case, channel="static", **conditions))

    assert max(share("MTS-1"), share("gmsk:0", interferer_training="none")) < 0.02
    assert min(share("gmsk:0"), share("MTS-1", interferer_training="other")) > 0.98


@pytest.mark.parametrize("count", [1, 6])
def test_made_to_order_aqpsk_goes_to_both_users_in_turn(count, rng):
    payload, samples = wanted_signal(np.ones((count, 1)), profile("static"), 0.0, rng)
    mic = receiver("mic")

    def is_received(user):
        soft = soft_bits(mic, as_received(samples, True, user))
        return list(error_rates(as_if_zeros(soft, payload)) == 0)

    assert all(is_received(None))
    assert is_received("first") == [True, False, True, False, True, False][:count]
    assert is_received("second") == [False, True, False, True, False, True][:count]


@pytest.mark.parametrize(
    "flaw", [{"phase_noise_deg": 15.0}, {"iq_gain_db": 4.0, "iq_phase_deg": 25.0}]
)
def test_other_impairments_cost_bits(flaw):
    assert raw_ber(
        batch("noise", 0.0, impairments=Impairments(**flaw)), "v-mic", 25
    ) > 1.3 * raw_ber(batch("noise", 0.0), "v-mic", 25)


def test_hopping_helps_a_slow_handset():
    assert fer(batch("noise"), "ceq", 3) < 0.3 * fer(batch("noise", hopping=False), "ceq", 3)
