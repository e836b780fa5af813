"""Calibration, on verdicts that are drawn from known tables."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsim.contracts import BurstPowers
from netsim.extension.registry import Registry
from netsim.gsm.amr import codec
from netsim.link.handset import FrontEnd
from netsim.mapping import calibration
from netsim.mapping.ber_table import level_for_ber, look_up_ber
from netsim.mapping.fer_table import fit_fer_table, look_up_fer
from netsim.mapping.library import tables_for
from netsim.mapping.random_links import random_frames


def test_calibration_undoes_an_error_in_one_layer_and_finds_a_weight(rng, monkeypatch):
    monkeypatch.setattr(calibration, "CALIBRATION_CODECS", ("AHS4.75",))
    truth, links = tables_for(Registry().choose("receiver", "ceq"), "TU", FrontEnd()), 3000
    weights, count = np.array([0.4, 0.15, 0.1], dtype="f"), 16 * links
    is_gmsk, is_weak = (rng.random((2, links)) < 0.5).repeat(16, axis=1)
    powers = np.zeros((8, count), dtype="f")
    powers[0], powers[1] = rng.exponential(size=count), np.where(is_gmsk, np.inf, 4.0)
    powers[3], powers[5], powers[6] = is_weak, ~is_weak, is_weak
    mean_ber = rng.uniform(0.08, 0.16, links)
    powers[0] *= level_for_ber(truth.quality_db, weights, BurstPowers(*powers), mean_ber).repeat(16)
    bursts = BurstPowers(*powers)
    frames = random_frames(links, 16, 16, codec("AHS4.75").bursts_per_frame, rng)
    fer = truth.fer("AHS4.75", look_up_ber(truth.quality_db, weights, bursts), frames)
    lost = rng.random(len(frames)) < fer

    def worst_ratio(table, weights):
        """Of predicted to true FER, by modulation and disturbance, after stage two is fitted."""
        raw_ber, kind = look_up_ber(table, weights, bursts), (2 * is_gmsk + is_weak)[frames[:, 0]]
        predicted = look_up_fer(fit_fer_table(raw_ber, frames, lost), raw_ber, frames)
        return np.exp(abs(np.log(np.bincount(kind, predicted) / np.bincount(kind, fer))).max())

    measured = truth.quality_db.copy()
    measured[-1] -= 1.0
    table, found = calibration.calibrated(
        measured, {"powers": powers, "telling frames AHS4.75": frames, "telling lost AHS4.75": lost}
    )
    assert worst_ratio(measured, np.array([0.8, 0.15, 0.1])) > 1.5
    # Each kind loses several hundred frames, so chance alone moves its ratio by 5 %.
    assert worst_ratio(table, found) < 1.15
    assert found[0] == pytest.approx(weights[0], rel=0.06)


@given(st.integers(1, 4), st.integers(1, 3), st.sampled_from([4, 8]), st.integers(0, 99))
def test_random_frames_keep_to_their_group_and_use_its_bursts_equally(groups, uses, depth, seed):
    frames = random_frames(groups, 16, 16 * uses // depth, depth, np.random.default_rng(seed))
    assert np.all(frames.reshape(groups, -1) // 16 == np.arange(groups)[:, None])
    assert np.all(np.diff(np.sort(frames), axis=1) > 0)
    assert np.all(np.bincount(frames.ravel()) == uses)
