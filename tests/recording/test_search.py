"""Bursts of an independent modulator, found, corrected and received."""

import air
import numpy as np
import pytest

import netsim
from netsim.gsm.midambles import DUMMY_BURST

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RATE_HZ = 500e3


@pytest.fixture
def receive(tmp_path):
    def call(samples, receiver="v-mic", rate_hz=RATE_HZ, **keywords):
        path = air.saved(tmp_path / "capture.cfile", samples)
        return netsim.receive_recording(path, receiver, rate_hz=rate_hz, **keywords)

    return call


def slots(count, pitch=air.SLOT):
    return 40.3 + pitch * np.arange(count)


def is_clean(result, compared):
    return (result.compared, result.missed, result.raw_ber.value) == (compared, 0, 0)


@pytest.mark.parametrize(
    ("rate_hz", "offset_hz"), [(542_373, -14_000), (1e6, 47_300), (1_083_333.3, 0), (280e3, 800)]
)
def test_place_and_offset_are_found_at_any_rate(rate_hz, offset_hz, receive, rng):
    bits, places = air.random_bursts(5, rng), slots(5)
    samples = air.on_air(bits, places, rate_hz, rng, offset_hz=offset_hz)
    result = receive(1e-4 * (samples + 3 - 2j), "ceq,mic", rate_hz, bits=bits)
    assert is_clean(result, 5)
    assert result.receivers["bit_errors"].tolist() == [0, 0]
    assert result.bursts["time_s"].to_numpy() * air.SYMBOL_RATE_HZ == pytest.approx(places, abs=0.2)
    assert result.bursts["frequency_offset_hz"].to_numpy() == pytest.approx(offset_hz, abs=30)
    assert result.bursts["level_db"].to_numpy() == pytest.approx(-80, abs=0.5)
    assert np.array_equal(result.soft_bits["mic"] < 0, bits)


def test_a_beacon_carrier_gives_each_normal_burst_once_and_the_ber_of_its_dummies(receive, rng):
    sync = "1011100101100010000001000000111100101101010001010111011000011011"
    bits = np.vstack([air.random_bursts(1, rng, code) for code in (0, 0, 5, 5, 5, 6, 5, 5, 5, 5)])
    bits[0], bits[1, 42:106], bits[[3, 4, 8]] = 0, list(map(int, sync)), DUMMY_BURST
    samples = air.on_air(bits, slots(10), RATE_HZ, rng, offset_hz=9000)
    result = receive(samples)
    five, six = "set 1 code 5", "set 1 code 6"
    expected = [five, "dummy", "dummy", six, five, five, "dummy", five]
    assert result.bursts["training"].tolist() == expected
    assert is_clean(result, 3)
    assert result.unmatched == 5
    chosen = receive(samples, training_code=6)
    assert chosen.bursts["bits_v-mic"].tolist() == ["".join(map(str, bits[5]))]
    assert chosen.to_dict()["other_codes"] == 7


@pytest.mark.parametrize(("user", "scpir_db"), [(0, 0), (1, 4), (0, -8)])
def test_either_user_of_aqpsk_is_received(user, scpir_db, receive, rng):
    bits = air.random_bursts(5, rng, 2), air.random_bursts(5, rng, 2, 2)
    way = {"partners": bits[1], "scpir_db": scpir_db, "offset_hz": -21_000}
    samples = air.on_air(bits[0], slots(5), RATE_HZ, rng, 30, **way)
    result = receive(samples, "v-mic,joint-mlse,sic", bits=bits[user])
    assert result.receivers["bit_errors"].tolist() == [0, 0, 0]
    assert result.bursts["modulation"].tolist() == ["AQPSK"] * 5
    assert any("quarter turn behind" in text for text in result.warnings) == bool(user)
    if user:
        assert np.array_equal(receive(samples, training_set=2).soft_bits["v-mic"] < 0, bits[1])


def test_swapped_i_and_q_are_named_and_undone_though_they_turn_code_3_into_0(receive, rng):
    bits = air.random_bursts(4, rng, 3)
    samples = air.on_air(bits, slots(4), RATE_HZ, rng, offset_hz=5000)
    assert not receive(samples).to_dict()["iq_swapped"]
    result = receive(samples.imag + 1j * samples.real)
    assert np.array_equal(result.soft_bits["v-mic"] < 0, bits)
    assert "I and Q swapped" in result.warnings[0]
    assert result.to_dict()["frequency_offset_hz"] == pytest.approx(-5000, abs=30)


def test_a_carrier_of_a_wide_capture_is_suggested_and_then_picked_out(receive, rng):
    bits, others = air.random_bursts(4, rng), air.random_bursts(4, rng)
    samples = air.on_air(bits, slots(4), 2.4e6, rng, offset_hz=-607e3)
    with pytest.raises(netsim.InputError, match=r"no burst found.*carrier_hz=-6[01]0000"):
        receive(samples, rate_hz=2.4e6)
    samples += 2 * air.on_air(others, slots(4), 2.4e6, rng, 90, offset_hz=-407e3)
    samples += 30 * air.on_air(others, slots(4), 2.4e6, rng, 90, offset_hz=-7e3)
    assert is_clean(receive(samples, rate_hz=2.4e6, carrier_hz=-600e3, bits=bits), 4)


def test_the_flank_of_a_carrier_beyond_the_range_is_not_taken_for_a_swapped_one(receive, rng):
    samples = air.on_air(air.random_bursts(2, rng), slots(2), 1e6, rng, 35, offset_hz=100e3)
    with pytest.raises(netsim.InputError, match=r"no burst found.*try carrier_hz=1[01]0000"):
        receive(samples, rate_hz=1e6)


def test_noise_holds_no_burst_but_a_lone_one_in_it_is_found(receive, rng):
    bits = air.random_bursts(1, rng)
    samples = air.on_air(bits, [2040 - 70], RATE_HZ, rng, 18, symbols=3000)
    assert len(receive(samples).bursts) == 1
    with pytest.raises(netsim.InputError, match=r"capture.cfile: no burst found.*noise alone"):
        receive(samples[:3000])
    with pytest.raises(netsim.InputError, match=r"no burst found.*There is a signal"):
        receive(samples[:1000] + np.exp(0.3j * np.arange(1000)))
    with pytest.raises(netsim.InputError, match="carries any of the known bits"):
        receive(samples, bits=air.random_bursts(1, rng))


def test_bursts_that_fade_away_count_if_a_period_places_them_and_are_reported_if_not(receive, rng):
    bits, gains = air.random_bursts(12, rng), np.ones(12)
    gains[[0, 4, 5]] = 0
    samples = air.on_air(bits[:11], slots(11), RATE_HZ, rng, gains=gains[:11])
    result = receive(samples, bits=bits)
    assert np.flatnonzero(result.bursts["status"] == "scheduled").tolist() == [0, 4, 5]
    assert (result.compared, result.missed, result.to_dict()["outside"]) == (11, 0, 1)
    assert result.raw_ber.value == pytest.approx(0.5 * 3 / 11, abs=0.03)

    places = np.cumsum(rng.uniform(160, 240, 13))
    sent = np.insert(bits, 8, air.random_bursts(1, rng), axis=0)
    samples = air.on_air(sent, places, RATE_HZ, rng, gains=np.insert(gains, 8, 1))
    result = receive(samples, bits=bits)
    assert (result.compared, result.missed, result.unmatched) == (9, 3, 1)
    assert result.bursts.query("status == 'missed'")["known_burst"].tolist() == [0, 4, 5]
    assert result.receivers.loc[0, ["raw_ber", "raw_ber_with_missed"]].tolist() == [0, 0.5 * 3 / 12]
    assert "3 known burst(s) were not found" in result.warnings[0]


def test_captures_at_other_frequencies_are_searched_each_on_its_own(tmp_path, rng):
    bits = air.random_bursts(6, rng)
    parts = [
        air.on_air(each, slots(3), RATE_HZ, rng, offset_hz=offset_hz) + dc
        for each, offset_hz, dc in ((bits[:3], 8000, 1), (bits[3:], 16_000, -1j))
    ]
    captures = [
        {"sample_start": 0, "frequency": 9e8},
        {"sample_start": len(parts[0]), "frequency": 18e8},
    ]
    content = np.concatenate(parts).astype("<c8").tobytes()
    about = {"datatype": "cf32_le", "sample_rate": RATE_HZ}
    path = air.sigmf_pair(tmp_path / "two.sigmf-meta", content, about, captures)
    result = netsim.receive_recording(path, "mic", bits=bits)
    assert is_clean(result, 6)
    offsets_hz = result.bursts["frequency_offset_hz"].to_numpy()
    assert offsets_hz == pytest.approx([8000] * 3 + [16_000] * 3, abs=40)
    later = netsim.receive_recording(path, "mic", start_s=(len(parts[0]) + 100) / RATE_HZ)
    assert later.bursts["sample"].tolist() == pytest.approx(result.bursts["sample"][4:], abs=0.3)
    assert later.to_dict()["cut_off"] == 1
