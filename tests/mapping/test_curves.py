"""Handsets that are known by their FER curves."""

import re

import numpy as np
import pandas as pd
import pytest
from networks import prepared, run, small

import netsim
from netsim.errors import InputError
from netsim.files.fer_curves import Case, read_fer_curves
from netsim.mapping.curve_fading import mean_fer

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NETWORK = {"pairing__max_scpir_db": 0, "traffic__codec": "AHS5.9", "traffic__load_erl": 6}
NETWORK |= {"pairing__strategy": "pure", "power__assumed_interference_db": 10}


@pytest.fixture(scope="module")
def points():
    """MIC's, from real bursts."""
    keys = {"codec": "AHS5.9", "interferer_training": "other", "max_frames": 4000, "jobs": 1}
    return pd.concat(
        netsim.link_curves("mic", scpir_db=scpir_db, levels_db=levels_db, **keys)
        .points[["level_db", "fer"]]
        .assign(codec="AHS5.9", scpir_db=scpir_db, interference="MTS-2")
        for scpir_db, levels_db in ((None, [0, 3, 6]), (0, [9, 12, 15]))
    ).reset_index(drop=True)


@pytest.fixture
def with_curves(tmp_path):
    def scenario(table, like="mic", **keys):
        table.to_csv(tmp_path / "sheet.csv", index=False)
        curves = {"file": str(tmp_path / "sheet.csv"), "like": like}
        return small(handsets__receiver="acme", handsets__curves__acme=curves, **NETWORK | keys)

    return scenario


@pytest.mark.parametrize("like", ["auto", "v-mic"])
def test_exported_curves_give_the_network_of_their_receiver(points, with_curves, like):
    """Fading counted twice would cost several dB, and so multiply the FER."""
    own, copy = run(small(**NETWORK)), run(with_curves(points, like))
    assert copy.fer.value == pytest.approx(own.fer.value, rel=0.35)
    assert copy.tx_power_dbm.value == pytest.approx(own.tx_power_dbm.value, abs=1)
    assert all(words in " ".join(copy.warnings) for words in ("ideal hopping", "training codes"))


def test_curves_that_lie_3_db_to_the_right_are_a_loss_of_3_db(points, with_curves):
    lossy = run(with_curves(points, handsets__loss_db__acme=3))
    shifted = run(with_curves(points.assign(level_db=points["level_db"] + 3)))
    assert shifted.fer.value == pytest.approx(lossy.fer.value, rel=0.03)
    assert shifted.tx_power_dbm.value == pytest.approx(lossy.tx_power_dbm.value, abs=0.1)


def test_a_subchannels_power_is_half_of_a_balanced_pairs(points, with_curves):
    own = points.assign(level_db=points["level_db"] - 3.0103 * points["scpir_db"].notna())
    fer = run(with_curves(own, handsets__curves__acme__per_subchannel=True)).fer.value
    assert fer == pytest.approx(run(with_curves(points)).fer.value, rel=0.01)


def test_curves_without_hopping_give_the_same_handset(points, with_curves):
    keys = {"codec": "AHS5.9", "interferer_training": "other", "max_frames": 6000, "jobs": 1}
    steady = netsim.link_curves("mic", hopping=False, levels_db=[2, 6, 10], **keys).points
    steady = steady[["level_db", "fer"]].assign(
        codec="AHS5.9", scpir_db="GMSK", interference="MTS-2", channel="TU3", hopping="no"
    )
    tables = prepared(with_curves(steady, pairing__strategy="no-vamos")).handsets.tables[0]
    case = Case("AHS5.9", np.inf, "MTS-2", "TU", True, 3.0)
    assert mean_fer(tables, case, np.array([3.0]))[0] == pytest.approx(points["fer"][1], rel=0.4)


def test_an_error_floor_is_kept(points, with_curves):
    floor = {"level_db": [10, 14, 20, 35], "fer": [0.25, 0.09, 0.04, 0.03], "scpir_db": 0}
    table = pd.concat(
        [points[:3], pd.DataFrame(floor).assign(codec="AHS5.9", interference="MTS-2")]
    )
    tables = prepared(with_curves(table)).handsets.tables[0]
    case = Case("AHS5.9", 0.0, "MTS-2", "TU", True, 3.0)
    assert mean_fer(tables, case, np.array([45.0]))[0] == pytest.approx(0.03, rel=0.35)


def test_a_data_sheet_is_read_as_it_is_written(tmp_path):
    text = "Acme 9\n\nMode;SCPIR (dB);Interferer;C/I [dB];FER (%);Note\n"
    text += "TCH/AHS 5,9;-;DTS-2;6;0,5;\nTCH/AHS 5,9;-;DTS-2;1,5;12;typical\n"
    (tmp_path / "sheet.csv").write_text(text, "utf-16")
    (curve,), notes = read_fer_curves(tmp_path / "sheet.csv")
    assert curve.case[:3] == ("AHS5.9", np.inf, "DTS-2") and "not used: Note" in notes[0]
    assert [list(each) for each in curve[1:]] == [[1.5, 6], [0.12, 0.005], [5, 4]]


def _far_better_without_hopping(table):
    return table.assign(hopping=False, speed_kmh=3, level_db=table["level_db"] - 15)


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (lambda t: t.assign(fer=100 * t["fer"]), {}, r"row 2: fer is .* head it FER \(%\)"),
        (lambda t: t.assign(fer=[1, 0.5, 0.1] * 2), {}, "no FER is below 3 %"),
        (lambda t: t.rename(columns={"fer": "FER (%)"}), {}, "fraction"),
        (lambda t: t.assign(fer=t["fer"][[0, 2, 1, 3, 4, 5]].to_numpy()), {}, "row 4: .* rises"),
        (lambda t: t.assign(level_db=t["level_db"] - 110), {}, "in dBm"),
        (lambda t: t.drop(columns="scpir_db"), {}, "no column scpir_db"),
        (lambda t: pd.concat([t, t]), {}, "rows 2 and 8"),
        (lambda t: t.assign(receiver=list("aaabbb")), {}, "curves of a, b"),
        (lambda t: t.assign(interference="MTS-3"), {}, "row 2: .* late interferer"),
        (lambda t: t.assign(interference="noise"), {}, "in co-channel interference"),
        (lambda t: t.assign(hopping="no"), {}, "needs its speed_kmh"),
        (
            lambda t: pd.concat([t.assign(hopping=True), _far_better_without_hopping(t)]),
            {},
            "dB off",
        ),
        (lambda t: t[3:], {}, "no curve of AHS5.9 with GMSK"),
        (lambda t: t[:3], {}, r"acme.partners = \[\]"),
        (lambda t: t, {"traffic__codec": "AFS5.9"}, "no curve of AFS5.9"),
        (lambda t: t, {"pairing__max_scpir_db": 8}, "-8 dB or less.*acme.min_scpir_db = 0"),
        (lambda t: t, {"radio__mapper": "link"}, "has only curves"),
    ],
)
def test_bad_curves_are_refused_with_their_cause(points, with_curves, change, keys, message):
    with pytest.raises(InputError, match=message):
        run(with_curves(change(points), **keys))


def test_a_run_folder_keeps_the_curves_and_follows_their_changes(points, with_curves, tmp_path):
    first = run(with_curves(points), out=tmp_path / "run")
    with pytest.raises(InputError, match="another run"):
        run(with_curves(points.assign(level_db=points["level_db"] + 1)), out=tmp_path / "run")
    (tmp_path / "sheet.csv").unlink()
    assert run(tmp_path / "run" / "scenario.toml").fer == first.fer


def test_a_handset_that_cancels_a_lone_interferer_poorly_is_followed_too(points, with_curves):
    """As those that are sold do: MIC needs -10 dB there."""
    lone = points[:3].assign(interference="mts-1", level_db=points["level_db"][:3] - 4)
    scenario = with_curves(pd.concat([points[:3], lone]), pairing__strategy="no-vamos")
    tables = prepared(scenario).handsets.tables[0]
    for interference, level_db in (("MTS-1", -1.0), ("MTS-2", 3.0)):
        case = Case("AHS5.9", np.inf, interference, "TU", True, 3.0)
        found = mean_fer(tables, case, np.array([level_db]))[0]
        assert found == pytest.approx(points["fer"][1], rel=0.25)


def test_a_worse_curve_gives_a_worse_network(points, with_curves):
    """At one power, since a worse handset is otherwise given more."""
    worse = points.assign(level_db=points["level_db"] + 3 * points["scpir_db"].isna())
    floor = points.loc[[4] * 3].assign(level_db=[20, 30, 40])
    usual, *others = (
        run(with_curves(table, "auto", power__range_db=0)).fer.value
        for table in (points, worse, pd.concat([points[:5], floor]))
    )
    assert min(others) > usual


@pytest.mark.parametrize(
    ("added", "message"),
    [
        ({"interference": "noise", "level_db": [16, 19, 22]}, "in noise lie .* higher"),
        ({"scpir_db": -4, "level_db": [5, 8, 11]}, "SCPIR's sign"),
        ({"interference": "aqpsk", "level_db": [3, 3.001, 3.002]}, "follows to [1-3].*check"),
    ],
)
def test_what_no_receiver_does_gets_a_warning(points, with_curves, added, message):
    scenario = with_curves(pd.concat([points, points[:3].assign(**added, fer=[0.1, 0.03, 0.01])]))
    assert re.search(message, " ".join(prepared(scenario).notes))
