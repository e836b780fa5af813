import json
from pathlib import Path

import numpy as np
import pytest
import twins
from networks import small

from netsim.contracts import BurstPowers
from netsim.errors import InputError
from netsim.extension.registry import Registry
from netsim.gsm.control import CONTROL_CHANNELS, MESSAGE_BITS, control_code
from netsim.link.handset import FrontEnd
from netsim.link.interference import mixture
from netsim.link.signals import random_bits
from netsim.link.simulation import BATCH_BURSTS, Batch, LinkConditions
from netsim.link.synthesis import as_if_zeros
from netsim.mapping import fer_table
from netsim.mapping.allocation_table import allocation_table
from netsim.mapping.library import find_tables, table_folders, tables_for
from netsim.mapping.prediction import batch_powers
from netsim.mapping.tables import load_tables
from netsim.runtime.storage import read_arrays, write_arrays
from netsim.studies.network.audit import audit_study
from netsim.studies.workspace import Workspace

REGISTRY = Registry()
MIC = REGISTRY.choose("receiver", "mic")


def test_the_shipped_tables_are_those_of_todays_receivers():
    current = set()
    for name in ("ceq", "joint-mlse", "mic", "sic", "v-mic"):
        current.add(find_tables(REGISTRY.choose("receiver", name), "TU", FrontEnd()))
        papers = REGISTRY.choose("receiver", name, {"receiver": {name: {"method": "paper"}}})
        current.add(find_tables(papers, "TU", FrontEnd(blind_detection=False)))
    assert current == set(table_folders()[1].glob("*.npz"))
    assert sum(path.stat().st_size for path in current) < 15e6


def test_both_stages_equal_their_twins(rng):
    tables, powers = tables_for(MIC, "TU", FrontEnd()), 10 ** rng.uniform(-3, 2, (5, 4000))
    scpir_db = np.where(rng.random(4000) < 0.3, np.inf, rng.uniform(-14, 14, 4000))
    bursts = BurstPowers(
        10 * powers[0], scpir_db, *powers[1:], *(powers[2:4] * rng.random((2, 4000)))
    )
    raw_ber, frames = tables.raw_ber(bursts), rng.integers(0, 4000, (900, 8))
    assert raw_ber == pytest.approx(twins.raw_ber(tables, bursts), rel=2e-3, abs=1e-7)
    assert tables.fer("AFS5.9", raw_ber, frames) == pytest.approx(
        twins.fer(tables.log_odds["AFS5.9"][0], raw_ber, frames), rel=0.01, abs=1e-9
    )
    with pytest.raises(IndexError, match="4000 bursts"):
        tables.fer("AFS5.9", raw_ber, frames - 4000)


def test_the_fit_of_stage_two_recovers_a_known_table(rng):
    truth = (
        np.linspace(-16, 12, fer_table.MEAN_NODES)[:, None]
        - np.linspace(0, 3, fer_table.SPREAD_NODES)
    ).astype("f")
    raw_ber, frames = rng.uniform(0, 0.5, 5000), rng.integers(0, 5000, (40_000, 4))
    fer = fer_table.look_up_fer(truth, raw_ber, frames)
    fitted = fer_table.fit_fer_table(raw_ber, frames, rng.random(len(fer)) < fer)
    assert np.abs(fer_table.look_up_fer(fitted, raw_ber, frames) - fer).mean() < 0.015


def test_the_allocation_table_asks_for_more_with_less_scpir_and_more_interference():
    low, high = (
        allocation_table(tables_for(MIC, "TU", FrontEnd()), "AHS5.9", p_int).required_snr(0.01)
        for p_int in (10.0, 15.0)
    )
    scpir_db = np.array([-8, -4, 0, 4, np.inf])
    assert np.all(np.diff(low(scpir_db)) < 0)
    assert high(scpir_db) - low(scpir_db) == pytest.approx(4.6, abs=0.8)


@pytest.mark.parametrize("name", CONTROL_CHANNELS)
def test_control_tables_predict_blocks_that_were_really_sent(name, rng):
    code, tables = control_code(name), tables_for(MIC, "TU", FrontEnd())
    conditions = LinkConditions("AFS5.9", mixture("MTS-2"), 0.0, front_end=FrontEnd())
    batch = Batch(conditions.as_in_network(), rng)
    level_db = {"SACCH": 8.0, "SACCH-repeated": 3.0, "FACCH": 6.0}[name]
    blocks = np.arange(BATCH_BURSTS).reshape(-1, code.bursts_per_frame)
    signed = as_if_zeros(batch.detect(MIC.make(), level_db), batch.payload)
    sent, payload = random_bits(len(blocks), rng, MESSAGE_BITS), np.zeros_like(batch.payload)
    code.interleave(code.encode(sent), blocks, payload)
    lost = code.frame_errors(code.deinterleave(signed * (1 - 2.0 * payload), blocks), sent)
    fer = tables.fer(name, tables.raw_ber(batch_powers(batch, level_db)), blocks)
    assert lost.sum() > 30
    assert lost.sum() == pytest.approx(fer.sum(), abs=3.5 * float(fer @ (1 - fer)) ** 0.5)


def test_the_audit_finds_the_mapper_near_the_real_receiver_and_a_poor_one_far_from_it():
    registry = Registry([Path(__file__).parents[2] / "examples/acme-plugins/acme_plugins.py"])

    def ratio(mapper):
        scenario = small(radio__mapper=mapper, simulation__duration_s=0.96, traffic__dtx=False)
        return audit_study(scenario, 3000, Workspace(registry, 1)).summary["ratio"]

    assert ratio("two-stage") == pytest.approx(1, abs=0.2)
    assert ratio("worst-half") > 1.3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda arrays: arrays.pop("record"), "not a netsim table"),
        (lambda arrays: arrays.pop("fer_AHS5.9"), "damaged"),
        (lambda arrays: arrays["quality_db"].fill(np.nan), "damaged"),
        (
            lambda arrays: arrays.update(record=np.array([print], dtype=object)),
            "damaged or not netsim's",
        ),
        (
            lambda arrays: arrays.update(
                record=json.dumps({"format": "netsim tables", "format_version": 3})
            ),
            "newer netsim",
        ),
    ],
)
def test_a_bad_table_file_is_named_as_such(tmp_path, change, message):
    arrays = read_arrays(find_tables(MIC, "TU", FrontEnd()))
    change(arrays)
    write_arrays(tmp_path / "bad.npz", arrays)
    with pytest.raises(InputError, match=message):
        load_tables(tmp_path / "bad.npz")


@pytest.mark.parametrize("damage", ["cut", "marked as encrypted", "directory out of place"])
def test_a_broken_archive_is_named_as_damaged(tmp_path, damage):
    content = bytearray(Path(find_tables(MIC, "TU", FrontEnd())).read_bytes())
    if damage == "cut":
        del content[5000:]
    else:
        content[content.rindex(b"PK\1\2") + 8 if "encrypted" in damage else -3] |= 1
    (tmp_path / "broken.npz").write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        load_tables(tmp_path / "broken.npz")
