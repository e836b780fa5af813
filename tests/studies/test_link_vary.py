"""Link curves under several settings."""

import json
from pathlib import Path

import pandas as pd
import pytest

import netsim
from netsim.report import page_of
from netsim.studies import run_folder
from netsim.studies.link import sampling, timing

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PASSES = "plugins.receiver.mic.passes"
SETTINGS = ["receiver", "codec", "scpir_db", "interference", "channel", "hopping", "speed_kmh"]
BRIEF = {"levels_db": [0], "max_frames": 64, "jobs": 1}
LINK = ["link", "--levels=0", "--max-frames=64", "--jobs=1", "--json"]


@pytest.fixture(autouse=True)
def _little_work(monkeypatch):
    """A point of 64 frames needs only an eighth of a batch."""
    whole = sampling.Experiment.batch

    def batch(experiment, key, bursts=2048):
        return whole(experiment, key, 256 if experiment.max_frames == 64 else bursts)

    monkeypatch.setattr(sampling.Experiment, "batch", batch)
    monkeypatch.setattr(timing, "_READINGS", 1)
    monkeypatch.setattr(timing, "_MEDIAN_AND_BOUNDS", [0, 0, 0])


def idle(warnings):
    return [text for text in warnings if "no effect" in text]


def test_each_curve_is_what_its_settings_give_alone():
    vary = {PASSES: [0, 1], "scpir": [None, 4]}
    result = netsim.link_curves("mic,ceq", vary=vary, **BRIEF)
    assert result.keys == [PASSES, "scpir_db"] and not idle(result.warnings)
    points = result.points.set_index("curve")
    assert list(points.index) == [
        "mic (passes=0, GMSK)", "mic (passes=0, scpir_db=4)", "mic (passes=1, GMSK)",
        "mic (passes=1, scpir_db=4)", "ceq (GMSK)", "ceq (scpir_db=4)",
    ]  # fmt: skip
    assert points["raw_ber"].is_unique
    assert points[PASSES].fillna(-1).tolist() == [0, 0, 1, 1, -1, -1]
    alone = netsim.link_curves("mic", scpir_db=4, overrides={PASSES: 1}, **BRIEF).points
    alone = alone.drop(columns="curve").iloc[0]
    assert points.loc["mic (passes=1, scpir_db=4)", alone.index].tolist() == alone.tolist()


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize(
    ("vary", "column", "value", "alone"),
    [
        ("codec=ahs5.9", "codec", "AHS5.9", "--codec=AHS5.9"),
        (
            "interference=[gmsk:0,noise:-9]",
            "interference",
            "gmsk:0,noise:-9",
            "--interference=gmsk:0,noise:-9",
        ),
        ("speed=250", "speed_kmh", 250, "--speed=250"),
        ("hopping=false", "hopping", False, "--no-hopping"),
        ("aqpsk-interferers=true", "aqpsk_interferers", True, "--aqpsk-interferers"),
        ("iq_gain_db=3", "impairments.iq_gain_db", 3, "--impairment=iq_gain_db=3"),
    ],
)
def test_a_varied_key_does_what_its_option_does(cli, vary, column, value, alone):
    [varied] = cli(*LINK, "--receiver=ceq", f"--vary={vary}").json["points"]
    [plain] = cli(*LINK, "--receiver=ceq", alone).json["points"]
    assert varied == plain | {"curve": varied["curve"], column: value}


def test_gains_and_times_reach_the_table_the_json_and_the_folder(cli, monkeypatch):
    command = "link --receiver mic --target-fer 10% --max-frames 512 --levels -6:0:2 --jobs 1"
    outcome = cli(*command.split(), f"--vary={PASSES}=0,2,0", "--out=one")
    summary = json.loads(Path("one/run.json").read_text("utf-8"))["summary"]
    first, better, same = summary["receivers"]
    assert better["gain_db"] == first["required_db"] - better["required_db"]
    assert 0 < better["gain_db_ci"][0] < better["gain_db"] < better["gain_db_ci"][1]
    assert (same["curve"], same["gain_db"], same["gain_db_ci"]) == ("mic (passes=0) #2", 0, [0, 0])
    assert all(row["time_per_burst_us"] > 0 for row in summary["timing"])
    for text in (outcome.out, Path("one/report.html").read_text("utf-8")):
        assert f"{better['gain_db']:+.2f}"[:3] in text and "CPU time per burst" in text
    points = pd.read_csv("one/points.csv")
    assert {*SETTINGS, PASSES, "level_db", "fer"} <= {*points} and points["scpir_db"].isna().all()

    monkeypatch.setattr("netsim.report.html.write_html", lambda page, study, folder, _: folder)
    again = cli(*command.split(), f"--vary={PASSES}=0,2,0", "--out=one", "--json").json
    assert {key for key in summary if summary[key] != again[key]} <= {"timing"}
    assert "another run" in cli(*command.split(), f"--vary={PASSES}=2,0,0", "--out=one").err


def test_plain_receivers_get_gains_and_a_folder_from_before_them_keeps_its_page(
    tmp_path, no_report
):
    result = netsim.link_curves(
        "ceq,mic", target_fer=0.1, levels_db=[-8, 4], max_frames=512, jobs=1, out=tmp_path
    )
    assert result.receivers["gain_db"][1] > 1 and "far apart" in " ".join(result.warnings)
    study = run_folder.load(tmp_path)
    assert "mic gains +" in page_of(study).answer
    for key in ("timing", "keys", "reference"):
        del study.summary[key]
    study.summary["receivers"] = [
        {key: row[key] for key in ("receiver", "required_db", "required_db_ci")}
        for row in study.summary["receivers"]
    ]
    study.tables["points"] = study.tables["points"].drop(columns=["curve", *SETTINGS[1:]])
    page = page_of(study)
    assert "mic needs" in page.answer and [block.title for block in page.blocks] == [
        "Curves",
        "Points",
    ]


@pytest.mark.parametrize(
    ("keywords", "told"),
    [
        ({"vary": {"speed": [3, 5]}}, "vary speed_kmh has no effect: with hopping"),
        ({"vary": {PASSES: [1, 2]}}, "does not use the receiver mic"),
        ({"vary": {"codec": ["AFS5.9", "afs5.9"]}}, "all its values give the same errors"),
        ({"vary": {"scpir": [0]}, "scpir_db": 2}, "scpir_db has no effect: vary takes its place"),
        ({"vary": {"iq_gain_db": [1]}, "impairments": {"iq_gain_db": 2}}, "vary takes its place"),
        ({"vary": {"hopping": [True, False]}, "speed_kmh": 5}, None),
    ],
)
def test_what_has_no_effect_on_any_curve_is_named_once(keywords, told):
    warnings = idle(netsim.link_curves("ceq", **keywords, **BRIEF).warnings)
    assert len(warnings) == bool(told) and all(told in text for text in warnings)


def test_a_varied_parameter_replaces_a_set_one_in_any_spelling():
    overrides = {"plugins.receiver.MIC.passes": 3, "plugins.receiver.MIC.memory": 1}
    result = netsim.link_curves("mic", vary={PASSES: [0]}, overrides=overrides, **BRIEF)
    alone = {PASSES: 0, "plugins.receiver.mic.memory": 1}
    assert (
        result.points["raw_ber"][0]
        == netsim.link_curves("mic", overrides=alone, **BRIEF).points["raw_ber"][0]
    )
    [replaced] = idle(result.warnings)
    assert "MIC.passes has no effect: vary takes" in replaced


@pytest.mark.parametrize(
    ("vary", "told"),
    [
        ("scpri=1,2", "Did you mean 'scpir_db'"),
        ("passes=1,2", "plugins.receiver.NAME.passes"),
        ("plugins.receiver.mic.pases=1,2", "passes"),
        ("plugins.receiver.sik.b0=1,2", "Did you mean 'sic'"),
        ("plugins.receiver.mic=1", "name one parameter"),
        (f"{PASSES}=1,99", PASSES),
        ("receiver=mic,sic", "--receiver mic,sic"),
        ("seed=1,2", "All curves share it"),
        ("scpir=0,2 scpir_db=4", "scpir_db twice"),
        ("scpir=", "needs values"),
        ("scpir=0,low", "numbers or gmsk, not 'low'"),
        ("scpir=0,40", "from -30 to 30"),
        ("hopping=0,1", "true or false"),
        ("codec=5.9", "names"),
        ("channel=TU,XY", "unknown channel"),
        ("scpir=1:13 speed=1:5", "limit of 64 curves"),
    ],
)
def test_a_bad_key_or_value_is_refused_before_any_work(cli, vary, told):
    outcome = cli(*LINK, "--receiver=mic", *(f"--vary={each}" for each in vary.split()))
    assert outcome.code == 2 and told in outcome.err and not Path("runs").exists()
