"""What calls receive, burst by burst."""

import numpy as np
import pytest
import twins
from networks import SECTORS, covers, listen, prepared, run, small
from scipy.special import j0

from netsim.link.channel import profile
from netsim.mapping.prediction import summed_interference
from netsim.network.radio import fading
from netsim.network.radio.interference import InterferenceSums
from netsim.numerics.intervals import Estimate

MIXED_RATES = {
    "traffic__codec": "AFS5.9",
    "traffic__half_rate_codec": "AHS5.9",
    "traffic__half_rate_above": 0.5,
}
EVERY_LEVEL = {
    "handsets__receiver": {"mic": 0.4, "v-mic": 0.6},
    "handsets__loss_db": {"mic": 2, "v-mic": 1},
}


@pytest.mark.parametrize("name", ["TU", "RA", "HT"])
def test_carriers_fade_alike_as_their_paths_say(name, rng):
    channel, pool = profile(name), fading.fading_pool(name, False)
    gains = channel.draw(40_000, rng)
    for apart in (1, 2, 4):
        turned = gains * np.exp(-2j * np.pi * 0.2 * apart * np.array(channel.delays_us))
        expected = np.corrcoef(channel.burst_power(gains), channel.burst_power(turned))[0, 1]
        found = np.corrcoef(pool, np.roll(pool, apart * fading.NEXT_CARRIER))[0, 1]
        assert found == pytest.approx(expected, abs=0.05)
    assert abs(np.corrcoef(pool, np.roll(pool, fading.UNRELATED_CARRIER))[0, 1]) < 0.05


def test_hopping_over_a_block_of_carriers_gains_less_than_over_unrelated_ones():
    keys = {"carriers__trx": 4, "carriers__plan": "blocks", "traffic__codec": "AFS5.9"}
    keys |= {"radio__interferers": 0, "power__assumed_interference_db": -10, "power__range_db": 90}
    alike, unrelated = (
        run(small(radio__correlated_fading=each, **keys)).fer.value for each in (True, False)
    )
    assert alike > 1.15 * unrelated


def test_fading_along_a_path_has_the_classical_correlation():
    pool, wavelengths = fading.fading_pool("TU", False), np.arange(0, 32, 4) / 32
    found = [np.corrcoef(pool, np.roll(pool, int(32 * each)))[0, 1] for each in wavelengths]
    assert pool.mean() == pytest.approx(1, abs=1e-3)
    assert found == pytest.approx(j0(2 * np.pi * wavelengths) ** 2, abs=0.03)


def check_sums(scenario):
    config, checked = prepared(scenario), []

    def compare(call_table, heard):
        bursts = heard.reception.bursts
        ours = np.array(
            [
                bursts.wanted,
                bursts.scpir_db,
                bursts.dominant_gmsk,
                bursts.other_cochannel,
                bursts.adjacent,
                bursts.gmsk_sum,
            ]
        )
        first = heard.reception.listed.first
        for owner in range(0, len(heard.links.call), 7):
            expected = twins.burst_powers(config, call_table, heard, owner)
            slack = 1e-5 * expected[2:].max(initial=1)
            assert ours[:, first[owner] : first[owner + 1]] == pytest.approx(
                expected, rel=1e-3, abs=slack
            )
            checked.append(expected.size)
        for name, expected in summed_interference(
            bursts.details(np.arange(len(bursts.wanted)))
        ).items():
            assert np.all(
                abs(getattr(bursts, name) - expected) <= 1e-4 * ours[2:].sum(axis=0) + 1e-6
            )
        owners = first.searchsorted(heard.reception.frames, side="right") - 1
        assert np.all(heard.reception.frame_owner == owners.T)
        assert bursts.gmsk_sum + bursts.aqpsk_sum == pytest.approx(ours[2] + ours[3], rel=1e-4)

    listen(scenario, compare)
    assert sum(checked) > 500


@pytest.mark.parametrize(
    "keys",
    [
        {},
        SECTORS | MIXED_RATES | {"carriers__slots": 3},
        {"radio__interferers": 3, "radio__hopping": "none", "power__lone_speaker": "pair"},
        MIXED_RATES
        | EVERY_LEVEL
        | {"mobility__radio_link_timeout": 20, "pairing__strategy": "pure"},
    ],
)
def test_burst_powers_equal_a_sum_over_every_transmitter(keys):
    check_sums(small(simulation__duration_s=0.48, **keys))


def test_that_comparison_catches_a_missing_interferer(monkeypatch):
    whole = InterferenceSums.__call__

    def without_the_strongest(self, downlink, channel, links, *rest):
        gain = links.gain * (np.arange(links.gain.shape[1]) != 1)
        return whole(self, downlink, channel, links._replace(gain=gain), *rest)

    monkeypatch.setattr(InterferenceSums, "__call__", without_the_strongest)
    with pytest.raises(AssertionError):
        check_sums(small(simulation__duration_s=0.48))


def test_a_pair_talks_together_36_percent_and_is_silent_16_percent_of_the_time():
    summary = run(
        small(
            pairing__strategy="pure",
            simulation__duration_s=60,
            simulation__radio_share=0.25,
            simulation__replications=6,
        )
    ).to_dict()
    for name, expected in (("both_talk_share", 0.36), ("neither_talks_share", 0.16)):
        assert covers(Estimate(summary[name], *summary[f"{name}_ci"]), expected)
        assert summary[name] == pytest.approx(expected, abs=0.01)


def test_hopping_gain_and_dtx_gain_appear_by_themselves():
    keys = {
        "carriers__trx": 6,
        "traffic__load_erl": 8,
        "traffic__codec": "AFS5.9",
        "pairing__strategy": "no-vamos",
        "simulation__replications": 4,
    }
    none, gsm = (
        run(small(radio__hopping=hopping, **keys)).fer.value for hopping in ("none", "gsm")
    )
    assert gsm < 0.6 * none
    assert run(small()).fer.value < 0.7 * run(small(traffic__dtx=False)).fer.value


@pytest.mark.parametrize("hopping", ["ideal", "gsm"])
def test_the_bcch_carrier_gains_nothing_from_hopping(hopping):
    keys = {"carriers__trx": 1, "carriers__slots": 4, "carriers__bcch_reuse": 3}
    hopped, fixed = (run(small(radio__hopping=each, **keys)) for each in (hopping, "none"))
    assert hopped.fer == fixed.fer


def test_evaluating_a_share_of_the_periods_is_unbiased():
    every, some = (
        run(
            small(
                simulation__radio_share=share, simulation__duration_s=24, simulation__replications=6
            )
        )
        for share in (1, 0.2)
    )
    assert some.user_bursts == pytest.approx(0.2 * every.user_bursts, rel=0.03)
    assert some.fer.value == pytest.approx(every.fer.value, rel=0.06)
    assert some.blocking == every.blocking


@pytest.mark.parametrize("hopping", ["none", "gsm"])
def test_a_flawless_link_loses_no_frame(hopping):
    keys = {
        "layout__sites": 1,
        "layout__radius_m": 50,
        "power__range_db": 0,
        "traffic__load_erl": 2,
    }
    found = run(
        small(
            radio__hopping=hopping,
            radio__adjacent_channels=False,
            pairing__strategy="no-vamos",
            **keys,
        )
    )
    assert found.fer.value < 1e-6


def test_a_calls_sums_are_those_of_its_frames():
    frames, errors = {}, {}

    def add(call_table, heard):
        rows = heard.active.row[heard.links.call][heard.reception.frame_owner]
        for row, error in zip(rows.tolist(), heard.errors.tolist(), strict=True):
            frames[row], errors[row] = frames.get(row, 0) + 1, errors.get(row, 0) + error
        tables.append(call_table)

    tables = []
    listen(small(simulation__duration_s=0.96, traffic__mean_holding_s=10_000), add)
    expected = np.array([list(frames.values()), list(errors.values())]).T
    assert tables[0]["sums"][list(frames), :2] == pytest.approx(expected, rel=1e-4, abs=1e-6)


def test_a_period_in_which_nobody_speaks_is_no_fault():
    keys = {"layout__sites": 1, "traffic__load_erl": 1, "simulation__mode": "snapshot"}
    found = run(small(traffic__activity=0.05, traffic__sid=False, simulation__drops=30, **keys))
    assert found.carried_erl.value > 0
