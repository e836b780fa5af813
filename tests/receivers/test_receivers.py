"""The built-in receivers beside each other."""

import numpy as np
import pytest
from link_helpers import batch, fer, raw_ber, receiver

from netsim.gsm.burst import PAYLOAD
from netsim.link.handset import FrontEnd
from netsim.link.signals import as_received


def test_mic_beats_ceq_by_ten_db_against_one_interferer():
    bursts = batch("MTS-1")
    assert fer(bursts, "mic", -10) < 0.01 < fer(bursts, "ceq", 1)


def test_the_receivers_keep_the_papers_order():
    lone, weak = batch("MTS-1", 0.0), batch("MTS-2", -8.0)
    assert fer(lone, "v-mic", -15) < min(fer(lone, "mic", -10), fer(lone, "sic", -10))
    assert raw_ber(weak, "sic", 8) < raw_ber(weak, "mic", 9)
    noise = batch("noise", 0.0)
    assert raw_ber(noise, "joint-mlse", 6) < min(
        raw_ber(noise, name, 6) for name in ("mic", "v-mic")
    )


@pytest.mark.parametrize(
    ("name", "plain", "scpir_db"), [("mic", "ceq", None), ("v-mic", "joint-mlse", 0.0)]
)
def test_cancelling_costs_nothing_in_noise(name, plain, scpir_db):
    bursts, level_db = batch("noise", scpir_db), -1 if scpir_db is None else 3
    assert fer(bursts, name, level_db) < 1.15 * fer(bursts, plain, level_db)


@pytest.mark.parametrize(("name", "scpir_db"), [("ceq", None), ("joint-mlse", 0.0)])
def test_the_equalisers_find_the_timing_within_three_symbols(name, scpir_db):
    sent = batch("noise", scpir_db, channel="static")
    for half_symbols in range(-6, 7):
        samples = np.roll(10 * sent.wanted[:32] + sent.disturbance[:32], half_symbols, axis=1)
        soft = receiver(name).detect(as_received(samples, scpir_db is not None, "first"))
        assert np.mean((soft[:, PAYLOAD] < 0) != sent.payload[:32]) < 0.002, half_symbols


@pytest.mark.parametrize(
    ("codec", "level_db", "fading", "limit"),
    [
        ("AFS12.2", 9, {}, 0.035),
        ("AFS12.2", 9, {"hopping": False, "speed_kmh": 50}, 0.06),
        ("AFS7.4", 6, {}, 0.03),
    ],
)
def test_ceq_meets_the_cochannel_limits_of_ts_45_005(codec, level_db, fading, limit):
    bursts = batch("MTS-1", codec=codec, front_end=FrontEnd(), **fading)
    assert fer(bursts, "ceq", level_db) < limit < fer(bursts, "ceq", level_db - 5)
