"""Stratified bursts, dealt into many frames."""

import numpy as np
import pytest
from link_helpers import receiver

from netsim.link.dealing import DealtBatch, stratified
from netsim.link.interference import mixture
from netsim.link.simulation import Batch, LinkConditions


@pytest.mark.parametrize("codec", ["AFS5.9", "AHS5.9"])
def test_no_frame_takes_two_bursts_of_a_pool_or_leaves_its_group(codec, rng):
    frames = DealtBatch(LinkConditions(codec, mixture("noise")), rng, 256).dealt
    assert np.all(np.diff(np.sort(frames % 8)) > 0)
    assert np.all(frames.reshape(2, -1) // 128 == [[0], [1]])
    assert len(set(np.bincount(frames.ravel()))) == 1


def test_each_burst_is_a_fair_draw_and_each_pool_more_even_than_chance(rng):
    scores = rng.random(6 * 128 * 1000)
    kept = scores[stratified(scores, rng)].reshape(-1, 16, 8)
    assert np.mean(kept < 0.02) == pytest.approx(0.02, rel=0.06)
    assert kept.mean(axis=0) == pytest.approx(0.5, abs=0.04)
    pools = kept.mean(axis=1)
    assert pools.var() < 0.25 / 12 / 16
    assert np.corrcoef(pools.T) == pytest.approx(np.eye(8), abs=0.12)


def test_dealt_frames_are_lost_as_often_as_plain_ones_and_tell_it_better(rng):
    conditions, ceq = LinkConditions("AHS5.9", mixture("MTS-1")), receiver("ceq")
    plain, dealt = (
        kind(conditions, rng, 16384).errors(ceq, 4.0).frame_errors.reshape(128, -1).sum(axis=1)
        for kind in (Batch, DealtBatch)
    )
    assert dealt.mean() == pytest.approx(plain.mean(), abs=3 * plain.std() / np.sqrt(128))
    assert dealt.var() < plain.var() / 3
