import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import prepared

from netsim.errors import InputError
from netsim.gsm.amr import codec_names
from netsim.scenario.fields import CODEC_NAMES
from netsim.scenario.loading import load_scenario, scenario_toml, shipped_scenarios
from netsim.studies.network.theory import call_capacity

CLEAN = (
    'format_version = 1\nextends = "demo"\n[radio]\nchannel = "TU"\n[traffic]\ncodec = '
    '"AFS5.9"\n[limits]\nblocking = 0.02\n'
)


def saved(tmp_path, text, encoding="utf-8", name="mine.toml"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return tmp_path / name


@pytest.mark.parametrize("name", shipped_scenarios())
def test_shipped_scenarios_load_and_survive_being_written(name, tmp_path):
    scenario = load_scenario(name)
    assert load_scenario(saved(tmp_path, scenario_toml(scenario))) == scenario


@pytest.mark.parametrize(
    ("name", "codec", "strategy", "channels", "carriers"),
    [
        ("muros-1", "AFS5.9", "no-vamos", 27, 21),
        ("muros-2", "AHS5.9", "no-vamos", 86, 57),
        ("muros-2", "AHS5.9", "poob", 166, 57),
        ("muros-3a", "AFS5.9", "no-vamos", 32, 12),
        ("muros-3b", "AHS5.9", "no-vamos", 64, 12),
    ],
)
def test_muros_has_the_channels_and_carriers_of_tr_45914(name, codec, strategy, channels, carriers):
    config = prepared(
        load_scenario(
            name,
            {"traffic.codec": codec, "pairing.strategy": strategy, "simulation.radio_share": 0},
        )
    )
    assert (set(call_capacity(config)), config.deployment.plan.count) == ({channels}, carriers)


def test_scenarios_know_the_codecs_of_the_standard():
    assert sorted(CODEC_NAMES) == sorted(codec_names())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_files_as_people_save_them_read_the_same(tmp_path, encoding):
    messy = (
        CLEAN.replace("\n", "\r\n")
        .replace("TU", "tu")
        .replace("AFS5.9", "afs 5.9")
        .replace("0.02", '"2 %"')
        .replace("demo", "Demo")
    )
    clean = load_scenario(saved(tmp_path, CLEAN))
    assert load_scenario(saved(tmp_path, messy, encoding)) == clean


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("traffic.load=3", "Did you mean 'load_erl'"),
        ("load_erl=3", "Did you mean 'traffic.load_erl'"),
        ("traffic.load_erl=-1", "traffic.load_erl = -1: it must be above 0 and at most 2,000"),
        ("traffic.load_erl=nan", "traffic.load_erl"),
        ("simulation.duration_s=inf", "simulation.duration_s"),
        ("limits.blocking=2", "write 2% or 0.02"),
        ("pairing.strategy=poop", "Did you mean 'poob'"),
        ("handsets.receiver=vmic", "Did you mean 'v-mic'"),
        ("plugins.receiver.sic.b=1", "plugins.receiver.sic.b"),
        ("groups.hot.cells=[99]", "there is no cell 99"),
        ("simulation.duration_s=1e8", "above the limit"),
        ("power.control=closed-loop", "radio_share = 1"),
        ("traffic", "KEY=VALUE"),
    ],
)
def test_bad_settings_name_the_key_and_the_fix_and_leave_nothing_behind(
    cli, tmp_path, setting, message
):
    outcome = cli("run", "demo", "--set", setting, "--json", "--out", "out")
    assert (outcome.code, outcome.out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in outcome.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[traffic]\n", "format_version = 1"),
        ("format_version = 2", "newer netsim"),
        ("format_version = 1\n[limits]\nblocking = 2%", "line 3"),
        ('format_version = 1\nextends = "mine.toml"', "in a circle"),
        ("format_version = 1\nx = " + "[" * 5000 + "]" * 5000, "nested"),
        ("#" * 2_000_000, "larger than the limit"),
    ],
    ids=range(6),
)
def test_bad_files_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        load_scenario(saved(tmp_path, text))
    assert "mine.toml" in str(refusal.value)


def test_a_scenario_cannot_name_code_to_run(tmp_path):
    (tmp_path / "evil.py").write_text("raise SystemExit")
    with pytest.raises(InputError, match="unknown receiver"):
        prepared(load_scenario("demo", {"handsets.receiver": str(tmp_path / "evil.py")}))


KEYS = [
    f"{section}.{key}"
    for section, keys in load_scenario("demo").model_dump().items()
    if isinstance(keys, dict)
    for key in keys
]
ODD = st.sampled_from(
    [0, -1, 1, 2.5, 1e300, 10**30, math.nan, math.inf, True, "", "x", "5%", [], [0], {}, {"a": 1}]
)


@settings(max_examples=400)
@given(st.sampled_from(KEYS), ODD)
def test_any_value_is_taken_or_refused_with_a_message(key, value):
    try:
        config = prepared(load_scenario("demo", {"simulation.radio_share": 0, key: value}))
    except InputError as error:
        assert (
            key.split(".")[0] in str(error) or "cannot read" in str(error) or "limit" in str(error)
        )
    else:
        assert math.isfinite(config.demand.load_erl.sum()) and config.demand.load_erl.sum() > 0
