"""Layout, propagation, hopping and interference."""

import numpy as np
import pytest
import twins
from networks import covers, listen, prepared, run, small
from scipy import stats
from scipy.special import j0

import netsim
from netsim import Estimate, InputError
from netsim.contracts import Paths
from netsim.mapping.prediction import summed_interference
from netsim.network import interference, random_fields
from netsim.network.book import rxlev_of
from netsim.network.feedback import rxqual
from netsim.registry import Registry

SECTORS = {
    "layout__sectors": 3,
    "layout__sites": 4,
    "carriers__reuse": 1,
    "carriers__bcch_reuse": 12,
    "carriers__trx": 3,
    "carriers__hopping_carriers": 6,
    "radio__hopping": "gsm",
}
MIXED_RATES = {
    "traffic__codec": "AFS5.9",
    "traffic__half_rate_codec": "AHS5.9",
    "traffic__half_rate_above": 0.5,
}


def seeds(rng, count):
    return rng.integers(0, 2**63, count, dtype=np.uint64)


@pytest.mark.parametrize(
    ("reuse", "sites"),
    [(1, 19), (3, 27), (4, 36), (7, 49), (9, 81), (12, 108), (13, 91), (19, 133), (49, 343)],
)
def test_every_cell_has_six_co_channel_cells_at_the_reuse_distance(reuse, sites):
    plant = prepared(
        small(layout__sites=sites, carriers__reuse=reuse, simulation__radio_share=0)
    ).plant
    places = plant.cells.x_m + 1j * plant.cells.y_m
    group = np.array([each[0] for each in plant.plan.hopping])
    images = np.r_[0, plant.cells.wrap_m * np.exp(1j * np.pi / 3 * np.arange(6))]
    for cell in range(sites):
        apart = np.sort(
            np.abs(places[group == group[cell], None] + images - places[cell]).min(axis=1)
        )
        assert apart[1:7] == pytest.approx(500 * np.sqrt(3 * reuse))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"carriers__reuse": 5}, "The nearest are 1, 3, 4, 7"),
        ({"layout__sites": 10}, "Use 3, 9, 12"),
    ],
)
def test_an_impossible_grid_is_refused_with_those_that_work(keys, message):
    with pytest.raises(InputError, match=message):
        prepared(small(**keys))


@pytest.mark.parametrize("keys", [{}, SECTORS, {"layout__wrap_around": False}])
def test_path_gains_equal_their_twin(keys, rng):
    scenario = small(**keys)
    plant, places = prepared(scenario).plant, rng.uniform(-900, 900, (40, 2))
    expected = [
        [twins.path_gain_db(scenario, plant.cells, place, cell) for cell in range(9)]
        for place in places
    ]
    assert plant.propagation.mean_gains_db(places, np.tile(np.arange(9), (40, 1))) == pytest.approx(
        np.array(expected), abs=0.01
    )


def test_shadowing_has_its_spread_and_both_correlations(rng):
    propagation = prepared(small(radio__site_correlation=0.3)).plant.propagation
    places = rng.uniform(-200, 200, (20_000, 2))
    cells = np.tile([0, 1], (20_000, 1))
    calls = seeds(rng, 20_000)
    here, there = (
        propagation.gains_db(p, calls, cells) - propagation.mean_gains_db(p, cells)
        for p in (places, places + np.array([110, 0]))
    )
    assert stats.kstest(here[:, 0], "norm", (0, 8)).pvalue > 0.01
    assert np.corrcoef(here.T)[0, 1] == pytest.approx(0.3, abs=0.03)
    assert np.corrcoef(here[:, 0], there[:, 0])[0, 1] == pytest.approx(np.exp(-1), abs=0.03)


@pytest.mark.parametrize(
    "keys", [{"radio__cell_selection": "nearest"}, {}, SECTORS | {"layout__sites": 36}]
)
def test_calls_placed_in_a_cell_are_like_those_that_would_choose_it(keys, rng):
    scenario = small(**{"layout__sites": 27} | keys)
    plant, count = prepared(scenario).plant, 6000
    propagation, every = plant.propagation, np.tile(np.arange(len(plant.cells)), (count, 1))
    anywhere = rng.uniform(-20_000, 20_000, (count, 2))
    gains_db = propagation.gains_db(anywhere, seeds(rng, count), every)
    ranking = (
        gains_db
        if scenario.radio.cell_selection == "strongest"
        else propagation.mean_gains_db(anywhere, every)
    )
    places, shadows, misplaced = propagation.place(
        np.zeros(count, int), seeds(rng, count), seeds(rng, count)
    )
    placed_db = propagation.gains_db(places, shadows, every[:, :1])[:, 0]
    assert not misplaced.any()
    assert (
        stats.ks_2samp(placed_db, gains_db[np.arange(count), ranking.argmax(axis=1)]).pvalue > 0.005
    )


def test_hata_gives_its_textbook_values():
    hata = Registry().choose("path_loss", "cost231-hata").make()
    loss_db = [
        hata.loss_db(Paths(np.array([1e3, 1e4]), np.full(2, 30.0), band)) for band in (900, 1800)
    ]
    assert np.ravel(loss_db) == pytest.approx([126.4, 161.6, 136.2, 171.4], abs=0.1)


def test_tilt_turns_the_beam_away_from_the_horizon():
    plants = (
        prepared(
            small(
                antenna__vertical_beamwidth_deg=10,
                antenna__tilt_deg=tilt,
                layout__wrap_around=False,
            )
        ).plant
        for tilt in (0, 5)
    )
    level, tilted = (
        plant.propagation.mean_gains_db(np.array([[0.0, 1e5]]), np.zeros((1, 1), int))
        for plant in plants
    )
    assert level - tilted == pytest.approx(3, abs=0.05)


def test_fading_along_a_path_has_the_classical_correlation():
    pool, wavelengths = random_fields.fading_pool("TU", False), np.arange(0, 32, 4) / 32
    found = [np.corrcoef(pool, np.roll(pool, int(32 * each)))[0, 1] for each in wavelengths]
    assert pool.mean() == pytest.approx(1, abs=1e-3)
    assert found == pytest.approx(j0(2 * np.pi * wavelengths) ** 2, abs=0.03)


@pytest.mark.parametrize("hopping", ["none", "ideal", "gsm"])
def test_transceivers_of_one_site_never_collide(hopping, rng):
    plant = prepared(small(**SECTORS)).plant
    carriers = plant.transceivers.carriers(hopping, np.arange(2000), rng)
    is_bcch = plant.transceivers.is_bcch
    for on_site in carriers.reshape(4, 9, -1):
        assert np.all(np.diff(np.sort(on_site, axis=0), axis=0) > 0)
    used = np.array([len(set(row)) for row in carriers])
    assert set(used[is_bcch]) == {1} and set(used[~is_bcch]) == {1 if hopping == "none" else 6}


def test_the_cells_of_the_papers_hot_spot_do_not_disturb_each_other():
    setup = prepared(netsim.load_scenario("paper-hot-spot"))
    hot = np.flatnonzero(setup.has_vamos)
    assert len(hot) == 6 and not np.isin(setup.plant.disturbers[hot], hot).any()


def test_gsm_hopping_is_the_standards_sequence(rng):
    plant = prepared(small(carriers__trx=4)).plant
    carriers, frames = plant.transceivers.carriers("gsm", np.arange(300), rng), np.arange(300)
    expected = [
        np.array(plant.plan.hopping[0])[netsim.gsm.hop(frames, 1, maio, 4)] for maio in range(4)
    ]
    assert sorted(map(tuple, carriers[:4])) == sorted(map(tuple, expected))


def check_sums(scenario):
    setup, checked = prepared(scenario), []

    def compare(book, heard):
        bursts = heard.reception.bursts
        ours = np.array(
            [
                bursts.wanted,
                bursts.scpir_db,
                bursts.dominant_gmsk,
                bursts.other_cochannel,
                bursts.adjacent,
            ]
        )
        for owner in range(0, len(heard.links.call), 7):
            expected = twins.burst_powers(setup, heard, owner)
            slack = 1e-5 * expected[2:].max(initial=1)
            assert ours[:, heard.reception.burst_owner == owner] == pytest.approx(
                expected, rel=1e-3, abs=slack
            )
            checked.append(expected.size)
        for name, expected in summed_interference(
            bursts.details(np.arange(len(bursts.wanted)))
        ).items():
            assert np.all(
                abs(getattr(bursts, name) - expected) <= 1e-4 * ours[2:].sum(axis=0) + 1e-6
            )
        assert np.all(
            heard.reception.frame_owner == heard.reception.burst_owner[heard.reception.frames].T
        )

    listen(scenario, compare)
    assert sum(checked) > 500


@pytest.mark.parametrize(
    "keys",
    [
        {},
        SECTORS | MIXED_RATES | {"carriers__slots": 3},
        {"radio__interferers": 3, "radio__hopping": "none"},
    ],
)
def test_burst_powers_equal_a_sum_over_every_transmitter(keys):
    check_sums(small(simulation__duration_s=0.48, **keys))


def test_that_comparison_catches_a_missing_interferer(monkeypatch):
    whole = interference._receive

    def without_the_last(air, calls, links, *rest):
        whole(air, calls, links._replace(cell=links.cell[:, :-3].copy()), *rest)

    monkeypatch.setattr(interference, "_receive", without_the_last)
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


def test_a_wider_margin_means_fewer_handovers_and_worse_speech():
    keys = {
        "mobility__moving": True,
        "radio__speed_kmh": 50,
        "traffic__load_erl": 5,
        "simulation__duration_s": 24,
    }
    tight, wide = (
        run(small(mobility__handover_margin_db=margin, **keys)).to_dict() for margin in (3, 20)
    )
    assert tight["handovers_per_call"] > 3 * wide["handovers_per_call"] > 0
    assert tight["fer"] < wide["fer"]
    assert (
        run(small(**keys | {"traffic__load_erl": 30})).to_dict()["handover_blocking"]
        > 0.3
        > 0.02
        > tight["handover_blocking"]
    )


def test_the_link_time_out_drops_calls_without_coverage_only():
    keys = {
        "mobility__radio_link_timeout": 8,
        "radio__interferers": 0,
        "simulation__duration_s": 24,
    }
    starved, served = (run(small(power__max_dbm=power, **keys)) for power in (-15, 43))
    dropped = starved.call_records.query("outcome == 'dropped'")
    assert len(dropped) > 10 and not dropped["satisfied"].any() and dropped["fer"].median() > 0.5
    assert served.to_dict()["drops_per_call"] == 0


def test_amr_adaptation_lies_between_its_modes():
    keys = {"traffic__load_erl": 3, "power__min_dbm": 30, "simulation__duration_s": 12}
    robust, fast = (
        run(small(traffic__codec=mode, **keys)).fer.value for mode in ("AFS4.75", "AFS12.2")
    )
    adaptive = run(
        small(traffic__codec="AFS12.2", traffic__adaptive_codecs=["AFS4.75", "AFS7.4"], **keys)
    ).to_dict()
    assert robust < adaptive["fer"] < 0.6 * fast
    assert adaptive["codec_shares"]["AFS12.2"] > 0.6 and min(adaptive["codec_shares"].values()) > 0


def test_reports_are_quantised_as_in_the_standard():
    assert list(rxlev_of(np.array([-120, -110.1, -109.9, -48.1, -47.9]))) == [0, 0, 1, 62, 63]
    assert list(rxqual(np.array([0.0019, 0.0021, 0.03, 0.127, 0.129]))) == [0, 1, 4, 6, 7]


def test_reports_arrive_a_period_late():
    powers, compared = {}, []

    def compare(book, heard):
        period, rows = round(heard.time_s / 0.48), heard.active.row
        for serial, power_mw, reported in zip(
            book["serial"][rows], heard.calls.power_mw, book["reported"][rows, 0], strict=True
        ):
            powers[period, serial] = 10 * np.log10(power_mw)
            if (period - 2, serial) in powers:
                compared.append(reported - powers[period - 2, serial])

    listen(small(power__control="closed-loop", traffic__dtx=False), compare)
    assert len(compared) > 300 and np.abs(compared).max() < 1e-3
