"""SID and SACCH bursts, and the handsets' share in them."""

import numpy as np
import pytest
from link_twins import aqpsk_symbols
from networks import listen, prepared, run, small

from netsim.link.peak_power import peak_to_mean_db
from netsim.link.waveform import laurent_pulse
from netsim.network.calls import speech
from netsim.network.radio import multiframe
from netsim.numerics.arrays import own_share


@pytest.mark.parametrize(("channel", "bursts", "in_silence"), [(2, 100, 16), (0, 52, 16)])
def test_a_long_silence_sends_16_bursts_a_period(channel, bursts, in_silence, rng):
    traffic = small(traffic__mean_spurt_s=20, traffic__activity=0.3).traffic
    blocks = speech.talk_trace(traffic, rng)[: 25 * 40_000].reshape(-1, 25)
    plan = multiframe.schedule(
        np.full(len(blocks), channel), 8, blocks, np.zeros(len(blocks), bool)
    )
    sent, talk = plan.sends[:, :104].sum(axis=1), (blocks == speech.SPEECH).mean(axis=1)
    assert set(sent[talk == 1]) == {bursts}
    assert sent[talk == 0].mean() == pytest.approx(in_silence, abs=0.1)
    assert talk.mean() == pytest.approx(0.3, abs=0.04)


def test_a_pause_has_its_sid_frames_where_the_standard_puts_them(rng):
    trace = "".join(map(str, speech.talk_trace(small().traffic, rng)[:20_000]))
    pauses = [each for each in trace.split(str(speech.SPEECH)) if len(each) > 20]
    assert len(pauses) > 50 and {each[:20] for each in pauses} == {"10210000002100000021"}


def test_sid_frames_disturb_other_calls():
    with_sid, without = (run(small(traffic__sid=each)).fer.value for each in (True, False))
    assert with_sid > 1.05 * without


def test_a_silent_handset_reports():
    silent = []

    def look(call_table, heard):
        if heard.time_s > 2:
            rows = heard.active.row[heard.links.call[heard.reception.listed.speech == 0]]
            silent.extend(call_table["rxqual"][rows[call_table["start_s"][rows] < 0], 0])

    listen(small(power__control="closed-loop", traffic__activity=0.1), look)
    assert len(silent) > 100 and min(silent) >= 0


def test_repeated_and_shifted_sacch_each_save_calls():
    keys = {
        "mobility__radio_link_timeout": 4,
        "mobility__handover_failure": 0,
        "pairing__strategy": "pure",
        "pairing__scpir": "equal",
        "radio__interferers": 0,
        "power__max_dbm": -2,
        "traffic__activity": 0.3,
        "traffic__mean_holding_s": 10,
        "traffic__load_erl": 14,
        "simulation__duration_s": 24,
        "handsets__receiver": "ceq",
    }
    plain, repeated, shifted = (
        run(small(handsets__vamos_level={"ceq": level}, **keys)).to_dict()["drops_per_call"]
        for level in range(3)
    )
    assert 0 < shifted < 0.9 * repeated < 0.8 * plain


@pytest.mark.parametrize("scpir_db", [0, -4, 10])
def test_the_back_off_is_the_peak_of_a_long_signal(scpir_db, rng):
    bits = rng.integers(0, 2, (2, 60, 148))
    spread = np.zeros(60 * 148 * 8, complex)
    spread[::8] = aqpsk_symbols(*bits, own_share(scpir_db))[0][:, 4:-4].ravel()
    power = np.abs(np.convolve(spread, laurent_pulse(0, np.arange(40) / 8), "valid")) ** 2
    assert peak_to_mean_db(scpir_db) == pytest.approx(
        10 * np.log10(power.max() / power.mean()), abs=0.05
    )


def test_an_implementation_loss_is_as_much_less_signal():
    keys = {"radio__interferers": 0, "radio__adjacent_channels": False, "power__max_dbm": 10}
    lossy = run(small(handsets__loss_db={"mic": 3}, **keys))
    noisy = run(small(radio__noise_dbm=-108.65, **keys))
    assert lossy.fer.value == pytest.approx(noisy.fer.value, rel=1e-3)
    assert lossy.fer.value > 1.3 * run(small(**keys)).fer.value
    mixed = small(handsets__loss_db={"mic": 3}, handsets__receiver={"mic": 0.5, "sic": 0.5})
    assert any("sic none" in note for note in prepared(mixed).notes)


def test_a_call_switches_among_at_most_four_modes():
    modes = ["AFS12.2", "AFS10.2", "AFS7.95", "AFS7.4", "AFS6.7", "AFS4.75"]
    scenario = small(traffic__codec="AFS5.9", traffic__adaptive_codecs=modes)
    assert scenario.traffic.all_codecs == ["AFS5.9", "AFS12.2", "AFS7.95", "AFS4.75"]
    assert any("without AFS10.2, AFS7.4, AFS6.7" in note for note in prepared(scenario).notes)
