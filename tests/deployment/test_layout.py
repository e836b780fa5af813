"""Grids, reuse and hopping sequences."""

import numpy as np
import pytest
from networks import SECTORS, prepared, small

import netsim
from netsim.errors import InputError


@pytest.mark.parametrize(
    ("reuse", "sites"),
    [(1, 19), (3, 27), (4, 36), (7, 49), (9, 81), (12, 108), (13, 91), (19, 133), (49, 343)],
)
def test_every_cell_has_six_co_channel_cells_at_the_reuse_distance(reuse, sites):
    deployment = prepared(
        small(layout__sites=sites, carriers__reuse=reuse, simulation__radio_share=0)
    ).deployment
    places = deployment.cells.x_m + 1j * deployment.cells.y_m
    group = np.array([each[0] for each in deployment.plan.hopping])
    images = np.r_[0, deployment.cells.wrap_m * np.exp(1j * np.pi / 3 * np.arange(6))]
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


@pytest.mark.parametrize("hopping", ["none", "ideal", "gsm"])
def test_transceivers_of_one_site_never_collide(hopping, rng):
    deployment = prepared(small(**SECTORS)).deployment
    carriers = deployment.transceivers.carriers(hopping, np.arange(2000), rng)
    is_bcch = deployment.transceivers.is_bcch
    for on_site in carriers.reshape(4, 9, -1):
        assert np.all(np.diff(np.sort(on_site, axis=0), axis=0) > 0)
    used = np.array([len(set(row)) for row in carriers])
    assert set(used[is_bcch]) == {1} and set(used[~is_bcch]) == {1 if hopping == "none" else 6}


def test_the_cells_of_the_papers_hot_spot_do_not_disturb_each_other():
    config = prepared(netsim.load_scenario("paper-hot-spot"))
    hot = np.flatnonzero(config.has_vamos)
    assert len(hot) == 6 and not np.isin(config.deployment.disturbers[hot], hot).any()


def test_gsm_hopping_is_the_standards_sequence(rng):
    deployment = prepared(small(carriers__trx=4)).deployment
    carriers, frames = deployment.transceivers.carriers("gsm", np.arange(300), rng), np.arange(300)
    expected = [
        np.array(deployment.plan.hopping[0])[netsim.gsm.hop(frames, 1, maio, 4)]
        for maio in range(4)
    ]
    assert sorted(map(tuple, carriers[:4])) == sorted(map(tuple, expected))
