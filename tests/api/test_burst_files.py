"""`netsim bursts`: what it writes, and what it refuses."""

import json
import re

import numpy as np
import pytest
from networks import SMALL, as_options

import netsim
from netsim.api.bursts import scenario_bursts
from netsim.contracts import ReceivedBursts
from netsim.link import labelled_bursts

TINY = SMALL | {"simulation.duration_s": 0.96, "traffic.load_erl": 12}
IN_NETWORK = ["--scenario", "demo", "--jobs", 1, *as_options(TINY)]


def test_a_file_holds_the_bursts_and_the_record_that_makes_them_again(cli):
    outcome = cli("bursts", "a/b.npz", "--count", 20, "--level", "-3:9", "--scpir", 2, "--seed", 7)
    assert "20 AQPSK bursts in MTS-2 at -3 to 9 dB, SCPIR 2 dB" in outcome.out
    with np.load("a/b.npz", allow_pickle=False) as file:
        stored = dict(file)
    record = json.loads(stored.pop("record").item())
    assert stored.pop("format_version") == 1 and record.pop("netsim")
    assert record.pop("link_model_version") and record["seed"] == 7
    bursts, bits = labelled_bursts(**record)
    assert (stored.pop("bits") == bits).all()
    np.testing.assert_equal(vars(ReceivedBursts(**stored)), vars(bursts))


def test_a_scenarios_file_has_its_bursts_and_notes_what_had_no_effect(cli):
    asked = ["bursts", "b.npz", "--count", 30, "--detected-as", "aqpsk", "--seed", 3, "--json"]
    found = cli(*asked, *IN_NETWORK, "--set", "limits.blocking=5%").json
    assert any("limits.blocking" in text for text in found["warnings"])
    with pytest.warns(UserWarning):
        again, _ = scenario_bursts("demo", 30, detected_as="aqpsk", seed=3, jobs=1, overrides=TINY)
    assert (np.load("b.npz")["samples"] == again.samples).all() and found["aqpsk"]
    assert found["record"]["scenario"]["traffic"]["load_erl"] == 12


def test_false_alarms_are_not_passed_off_as_paired_bursts(cli):
    asked = ["bursts", "b.npz", "--count", 5, "--detected-as=aqpsk", *IN_NETWORK]
    asked.append("--set=pairing.strategy=no-vamos")
    assert "more paired bursts" in cli(*asked, "--user=second").err
    assert "100% of these bursts are really GMSK" in cli(*asked).err


@pytest.mark.parametrize(
    ("name", "there"), [("a.npz", "a.npz"), ("a.sigmf-meta", "a.sigmf-data"), ("a.sigmf",) * 2]
)
def test_a_file_is_replaced_only_if_asked(cli, tmp_path, name, there):
    (tmp_path / there).write_text("mine")
    refused = cli("bursts", name, "--count", 3)
    assert refused.code == 2 and "--overwrite" in refused.err
    assert [each.read_text() for each in tmp_path.iterdir()] == ["mine"]
    files = cli("bursts", name, "--count", 3, "--overwrite", "--json").json["files"]
    assert sorted(files) == sorted(each.name for each in tmp_path.iterdir())
    assert (tmp_path / there).stat().st_size > 3 * 328 * 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--count", 10**9], "--count must be a whole number from 1 to 250,000"),
        (["--level", "9:3"], "--level must be a number or a range from low to high"),
        (["--level", "nan"], "--level must be"),
        (["--scpir", "0:9:3"], "a range such as"),
        (["--scpir", 40], "within +-30 dB"),
        (["--user", "both"], "the second user's apart"),
        (["--detected-as=gmsk", "--scpir=0", "--interference=noise", "--level=40"], "needs 1%"),
        (["--scenario", "demo"], "--detected-as aqpsk"),
        (["--scenario", "demo", "--level", 3], "leave out --level"),
        ([*IN_NETWORK, "--detected-as=gmsk", "--set=simulation.radio_share=0"], "radio_share"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(cli, tmp_path, options, message):
    outcome = cli("bursts", "a.npz", "--count", 5, *options)
    assert outcome.code == 2 and message in outcome.err and not list(tmp_path.iterdir())


def test_python_gets_errors_and_warnings_in_its_own_words(tmp_path):
    with pytest.raises(netsim.InputError, match=re.escape("must end in .npz")):
        netsim.write_bursts(tmp_path / "a.csv", 3)
    for wrong in ({"level_db": "3"}, {"scpir_db": (1, 2, 3)}, {"seed": -1}, {"impairments": {}}):
        with pytest.raises(netsim.InputError, match=next(iter(wrong))):
            labelled_bursts(3, **wrong)
    idle = {"interference": "noise", "interferer_training": "any", "jobs": 1}
    with pytest.warns(UserWarning, match="no effect") as caught:
        result = netsim.write_bursts(tmp_path / "a.npz", 3, **idle)
    assert len(caught) == 2 and result.bits.shape == (3, 148) and "GMSK" in result._repr_html_()
