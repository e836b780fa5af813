"""The receivers with method = "paper"."""

import numpy as np
import pytest
from link_helpers import batch, fer, raw_ber, receiver
from netsim_receivers import paper

from netsim import link
from netsim.errors import InputError
from netsim.link.handset import FrontEnd
from netsim.link.signals import as_received

TOLD = FrontEnd(blind_detection=False)


def test_mic_is_the_least_squares_solution_at_one_sample_per_symbol():
    sent = batch("MTS-2")
    bursts = as_received(2 * sent.wanted[:8] + sent.disturbance[:8], False)
    known, k = link.known_symbols(bursts), np.arange(148)
    filtered = link.channel_filter(bursts.samples, 240 / 270.833, 0.3)
    for r, soft in zip(filtered, paper.mic(bursts.samples, known), strict=True):
        window = r[12 + 2 * (k[:, None] + [-1, 0, 1])]
        inputs, a = np.c_[window.real, window.imag], known[0]
        regressors = np.c_[inputs, -a[k - 1], -a[k - 2]][63:87]
        weights = np.linalg.lstsq(regressors, a[63:87])[0]
        scale = (2 * np.mean((regressors @ weights - a[63:87]) ** 2)) ** -0.5
        observed, response = scale * inputs @ weights[:6], scale * np.r_[1, weights[6:]]
        expected = link.equalise(observed[None], response[None, None], known, 2)[0, 0]
        assert np.corrcoef(soft[3:61], expected[3:61])[0, 1] > 0.999


@pytest.mark.parametrize("name", ["ceq", "joint-mlse", "mic", "sic", "v-mic"])
def test_only_the_training_sequence_adapts_them(name):
    """Spoiling a burst's end may scale the soft bits of its start, but not reshape them."""
    sent = batch("MTS-2", -4.0)
    samples = 3 * sent.wanted[:64] + sent.disturbance[:64]
    spoiled = np.c_[samples[:, :220], -sent.disturbance[:64, 220:]]

    def reshaped(method):
        detect = receiver(name, method=method).detect
        starts = [detect(as_received(each, True, "first"))[:, 3:55] for each in (samples, spoiled)]
        one, other = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in starts)
        return np.median(abs(one - other).max(axis=1))

    assert reshaped("paper") < 1e-3 < reshaped("refined")


def test_they_keep_the_papers_order_and_ours_beat_them():
    lone, weak = (batch(*case, front_end=TOLD) for case in (("MTS-1", 0.0), ("MTS-2", -8.0)))
    v_mic = fer(lone, "v-mic", -4, method="paper")
    assert fer(lone, "v-mic", -4) < v_mic
    assert v_mic < min(fer(lone, name, -2, method="paper") for name in ("mic", "sic", "joint-mlse"))
    mic, sic, v_mic = (raw_ber(weak, name, 12, method="paper") for name in ("mic", "sic", "v-mic"))
    assert raw_ber(weak, "v-mic", 12) < v_mic < sic < mic


def test_a_parameter_of_the_refinements_is_refused():
    assert receiver("sic", method="paper", b0=0.5).b0 == 0.5
    with pytest.raises(InputError, match=r"receiver\.mic: passes has no effect"):
        receiver("mic", method="paper", passes=1)
