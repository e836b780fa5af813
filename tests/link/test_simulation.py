"""Interference, impairments and hopping at link level."""

import numpy as np
import pytest
from link_helpers import batch, fer, raw_ber, receiver

from netsim.link.impairments import Impairments, estimate_offset_hz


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
