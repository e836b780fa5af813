"""Training bursts: they are those of the tests, and yet never the same ones."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from netsim_receivers.mic import Mic
from networks import prepared, small
from scipy.stats import ks_2samp

import netsim
from netsim import gsm
from netsim.api.bursts import scenario_bursts
from netsim.gsm.burst import PAYLOAD
from netsim.link import labelled_bursts, simulate_frames
from netsim.link.handset import FrontEnd
from netsim.link.modulation_detection import is_aqpsk
from netsim.mapping import behaviour, building
from netsim.numerics.intervals import student_half_width
from netsim.numerics.training_streams import FIRST_TRAINING_NUMBER
from netsim.runtime.progress import silent
from netsim.studies.link import mapping_error, validation
from netsim.studies.network import replications

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TINY = {"simulation.duration_s": 0.96, "traffic.load_erl": 12}


def errors_by_burst(bursts, bits):
    return ((Mic().detect(bursts) < 0) != bits)[:, PAYLOAD].mean(axis=1)


@pytest.mark.parametrize(
    "case",
    [
        {"interference": "MTS-2"},
        {"interference": "MTS-3", "scpir_db": -4, "user": "second", "channel": "HT"},
        {"interference": "gmsk:0", "interferer_training": "any", "speed_kmh": 250},
    ],
)
def test_raw_ber_is_that_of_the_link_curves(case):
    curve = netsim.link_curves(
        "mic", levels_db=[2], max_frames=1024, precision=0.01, jobs=1, **case
    )
    point = curve.points.iloc[0]
    errors = errors_by_burst(*labelled_bursts(4096, level_db=2, **case))
    reach = np.hypot(student_half_width(errors), point["raw_ber_high"] - point["raw_ber"])
    assert abs(errors.mean() - point["raw_ber"]) < 1.3 * reach < 0.2 * point["raw_ber"]


def test_the_front_end_is_that_of_the_tables():
    case = {"interference": "MTS-1", "level_db": -22}
    clean, bits = labelled_bursts(1024, **case)
    in_tables = FrontEnd(blind_detection=False).around(Mic()).detect(clean)
    expected = ((in_tables < 0) != bits)[:, PAYLOAD].mean()
    impaired = errors_by_burst(*labelled_bursts(1024, impairments=True, **case)).mean()
    assert abs(impaired - expected) < 0.25 * (expected - errors_by_burst(clean, bits).mean())


@settings(max_examples=10)
@given(
    st.integers(1, 1100),
    st.integers(0, 2**63 - 1),
    st.sampled_from([None, 3.0, (-3, 3)]),
    st.sampled_from(["first", "second"]),
)
def test_clean_bursts_are_received_as_their_bits(count, seed, scpir_db, user):
    case = {"interference": "noise", "channel": "static", "scpir_db": scpir_db, "user": user}
    bursts, bits = labelled_bursts(count, level_db=40, seed=seed, **case)
    assert bits.shape == (count, 148) and bursts.aqpsk == (scpir_db is not None)
    assert (1.0 - 2.0 * bits[:, gsm.TRAINING] == bursts.training).all()
    assert np.allclose(np.mean(abs(bursts.samples) ** 2, axis=1), 1, atol=1e-4)
    assert not bursts.samples.flags.writeable and not errors_by_burst(bursts, bits).any()


def test_a_seed_decides_the_bursts_and_no_bit_is_foreseeable():
    (few, _), (many, bits), (other, _) = (
        labelled_bursts(count, seed=seed) for count, seed in ((9, 5), (2048, 5), (9, 6))
    )
    assert (few.samples == many.samples[:9]).all() and not (few.samples == other.samples).any()
    assert len(np.unique(bits, axis=0)) == 2048
    assert abs(bits[:, PAYLOAD].reshape(-1, 4 * 114).mean(axis=0) - 0.5).max() < 0.1


def test_a_range_is_drawn_evenly_burst_by_burst():
    case = {"interference": "noise", "channel": "static"}
    samples = labelled_bursts(2048, level_db=(0, 12), **case)[0].samples
    # Noise is white, and the signal has next to no power in the outer quarter of the band.
    outer = (abs(np.fft.fft(samples * np.hanning(328))[:, 123:205]) ** 2).mean(axis=1)
    noise = outer / np.sum(np.hanning(328) ** 2)
    level_db = 10 * np.log10(2 * (1 / noise - 1) * 164 / 156)
    assert np.allclose(np.quantile(level_db, [0.25, 0.5, 0.75]), [3, 6, 9], atol=0.6)

    def ber(scpir_db):
        return errors_by_burst(*labelled_bursts(1024, level_db=6, scpir_db=scpir_db, **case)).mean()

    assert ber((-9, 9)) == pytest.approx(np.mean([ber(each) for each in range(-8, 9, 2)]), rel=0.1)


def test_blind_detection_keeps_the_bursts_that_get_that_flag():
    every, bits = labelled_bursts(1024, scpir_db=6, level_db=6)
    for name, chosen in (("aqpsk", is_aqpsk(every)), ("gmsk", ~is_aqpsk(every))):
        kept, kept_bits = labelled_bursts(50, scpir_db=6, level_db=6, detected_as=name)
        assert kept.aqpsk == (name == "aqpsk") and (kept_bits == bits[chosen][:50]).all()


class Spy:
    """Notes the samples that reach `detect`, by what it is told of them."""

    def __init__(self):
        self.seen = defaultdict(list)

    def detect(self, bursts):
        self.seen[bursts.aqpsk, bursts.training.tobytes()].append(bursts.samples)
        return np.ones((len(bursts.samples), 148))


def sureness(bursts):
    return abs(Mic().detect(bursts)[:, PAYLOAD]).mean(axis=1)


def test_a_scenarios_bursts_are_like_those_that_an_audit_makes_of_the_same_calls():
    scenario = small(layout__sites=36, simulation__replications=1, **TINY)
    spy, rng = Spy(), np.random.default_rng(0)

    def listener(_, heard):
        link = replace(heard.link, receiver=FrontEnd().around(spy))
        simulate_frames(heard.reception.bursts, heard.reception.frames[::11], link, rng)

    replications.simulate(prepared(scenario), FIRST_TRAINING_NUMBER + 1, silent, listener=listener)
    for detected_as, user in (("gmsk", "first"), ("aqpsk", "second")):
        bursts, bits = scenario_bursts(scenario, 700, detected_as=detected_as, user=user, jobs=1)
        met = np.vstack(spy.seen[bursts.aqpsk, bursts.training.tobytes()])
        assert ks_2samp(sureness(bursts), sureness(replace(bursts, samples=met))).pvalue > 0.01
        assert (is_aqpsk(bursts) == bursts.aqpsk).all()
        assert errors_by_burst(bursts, bits).mean() < 0.08


def words_of(sequence):
    """The list of 32-bit words that numpy hashes into a stream's state."""

    def words(numbers):
        split = (divmod(int(n), 2**32)[::-1] for n in np.ravel(np.array(numbers, object)))
        return [word for low, high in split for word in ([low, high] if high else [low])]

    entropy = words(sequence.entropy)
    return (*entropy, *[0] * (4 - len(entropy)), *words(sequence.spawn_key))


class EnoughError(Exception):
    """Ends a long study once it has made its stream."""


def test_no_study_shares_a_stream_with_training_whatever_the_seeds(monkeypatch):
    """The largest seed reaches only the first two words, and the fifth marks training."""
    seed, made, default_rng = 2**63 - 1, [], np.random.default_rng

    def stop(*_):
        raise EnoughError

    def noted(source):
        made.append(words_of((rng := default_rng(source)).bit_generator.seed_seq))
        assert rng.bit_generator.state == default_rng(np.array(made[-1], "u4")).bit_generator.state
        return rng

    def streams_of(work):
        made.clear()
        with suppress(EnoughError):
            work()
        assert made
        return set(made)

    monkeypatch.setattr(np.random, "default_rng", noted)
    scenario = small(simulation__seed=seed, **TINY)
    snapshots = small(simulation__seed=seed, simulation__mode="snapshot", simulation__drops=2)
    monkeypatch.setattr(building, "profile", stop)
    monkeypatch.setattr(mapping_error, "Batch", stop)
    monkeypatch.setattr(validation, "beside", stop)
    recipe = SimpleNamespace(seed=seed, channel="TU", conditions=None)
    studies = [
        lambda: building._measure_slice((recipe, 7, 5), silent),
        lambda: building._decode_links((recipe, None, 53), silent),
        lambda: building.agrees_with(None, recipe),
        lambda: mapping_error._Frames(recipe, 9),
        lambda: netsim.validate("mic", seed=seed, jobs=1),
        lambda: netsim.link_curves("mic", max_frames=64, seed=seed, jobs=1),
        lambda: netsim.audit(scenario, frames=100, jobs=1),
        lambda: netsim.run(snapshots, jobs=1),
        lambda: behaviour._bursts.__wrapped__("TU"),
    ]
    of_tests = set().union(*map(streams_of, studies))
    trainings = [
        lambda: labelled_bursts(1100, impairments=True, seed=seed),
        lambda: scenario_bursts(scenario, 50, detected_as="gmsk", jobs=1),
        lambda: scenario_bursts(snapshots, 50, detected_as="gmsk", jobs=1),
    ]
    # The seed 0 by itself makes the model's constants, such as the allocation table.
    of_training = set().union(*map(streams_of, trainings)) - {(0, 0, 0, 0)}
    assert len(of_tests) > 30 and len(of_training) > 30
    assert all(words[4] >= FIRST_TRAINING_NUMBER for words in of_training)
    assert all(max(words[2:]) <= replications._MOST_REPLICATIONS for words in of_tests)
