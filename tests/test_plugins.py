"""A researcher's own plugins: made, loaded, validated and blamed."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from networks import SMALL, as_options, run, small

from netsim import Estimate, InputError, PluginError
from netsim.mapping import building, library
from netsim.registry import Registry
from netsim.study import receiver_checks, validation

ROOT = Path(__file__).parents[1]
SOURCE = """
import sys, numpy as np, netsim
from netsim_receivers import Mic
from netsim_plugins import NoVamos, OpenLoop
class Mine({base}):
    def {method}(self, *given):
        right = getattr(super(), "{method}", lambda *given: None)(*given)
        {body}
@netsim.hookimpl
def netsim_{hook}():
    return {{"mine": Mine}}
"""


def written(tmp_path, body, base="Mic", method="detect", hook="receivers"):
    (tmp_path / "mine.py").write_text(SOURCE.format(**locals()))
    return tmp_path / "mine.py"


@pytest.mark.parametrize(
    ("body", "check", "advice"),
    [
        ("return right[:, :114]", "shapes", "(bursts, 148)"),
        ("return right + 0j", "shapes", "signed real numbers"),
        ("return 1 / 0", "shapes", 'mine.py", line 8, in detect'),
        ("return np.where(right > 9, np.inf, right)", "finite soft bits", "give it a floor"),
        ("return -right", "signs", "Positive must mean the bit 0"),
        ("return np.roll(right, 1, axis=1)", "signs", "Check the timing"),
        (
            "return right + np.random.default_rng().normal(size=right.shape)",
            "determinism",
            "Seed any random numbers",
        ),
        (
            "return right * np.where(abs(right[:, 3:60]).mean() > 25, np.arange(148) % 5 - 0.5, 1)",
            "BER falls with SNR",
            "does not fall",
        ),
    ],
)
def test_validation_tells_a_broken_receivers_author_what_to_mend(
    cli, tmp_path, body, check, advice
):
    outcome = cli("validate", "mine", "--plugin", written(tmp_path, body))
    assert (
        outcome.code == 1 and f"failed the check '{check}'" in outcome.out and advice in outcome.err
    )
    assert "receiver_checks" not in outcome.err


def test_a_receiver_that_peeks_at_the_sent_bits_is_beyond_the_bound(tmp_path, rng):
    body = (
        "right[:, np.r_[3:60, 88:145]] = 1.0 - 2.0 * sys._getframe(3).f_locals['self'].payload; "
        "return right"
    )
    check = receiver_checks.CHECKS["within the matched-filter bound"]
    assert "No receiver can do that" in check(
        Registry([written(tmp_path, body)]).choose("receiver", "mine"), rng
    )
    assert check(Registry().choose("receiver", "joint-mlse"), rng) == ""


def test_validation_passes_only_what_it_has_shown_to_be_within_tolerance(cli, monkeypatch):
    def validate(tolerance_db, *options):
        monkeypatch.setattr(
            validation, "_cases_for", lambda _: [("AHS5.9", ("MTS-2", -2, tolerance_db))]
        )
        return cli(
            "validate", "cautious.py", "--frames", 1000, "--jobs", 1, "--overwrite", *options
        )

    cli("new", "mapper", "cautious")
    summary = validate(2.5, "--json").json
    (case,) = summary["mapping"]
    assert summary["passed"] and summary["verdict"] == case["verdict"] == "passed"
    doubtful = validate(0.9 * abs(case["error_db"]))
    assert doubtful.code == 1 and "cannot tell" in doubtful.out and "--frames" in doubtful.err
    biased = validate(0.5, "--set", "plugins.mapper.cautious.margin_db=4")
    assert biased.code == 1 and "beyond their tolerance" in biased.err


@pytest.mark.parametrize(
    ("simulated_db", "predicted_db", "verdict"),
    [
        ((5, 4.8, 5.2), 5.25, "passed"),
        ((5, 4.8, 5.2), 5.4, "undecided"),
        ((5, 4.6, 5.4), 5.86, "undecided"),
        ((5, 4.8, np.nan), 5.0, "undecided"),
        ((5, 4.8, 5.2), 5.86, "failed"),
        ((5, 4.8, 5.2), 4.2, "failed"),
        ((5, 4.8, 5.2), np.nan, "failed"),
        ((np.nan,) * 3, 5.0, "failed"),
        ((np.nan,) * 3, np.nan, "no level"),
    ],
)
def test_a_cases_verdict_follows_its_whole_interval(simulated_db, predicted_db, verdict):
    assert validation.judge(Estimate(*simulated_db), predicted_db, 0.5)[1] == verdict


def test_a_new_receiver_passes_the_quick_checks(cli):
    assert cli("new", "receiver", "my-rx").code == 0
    choice = Registry(["my-rx.py"]).choose("receiver", "my-rx")
    assert not any(
        check(choice, np.random.default_rng(1)) for check in receiver_checks.CHECKS.values()
    )
    assert "was not written" in cli("new", "receiver", "my-rx").err


def test_a_new_strategy_and_scenario_run_in_workers(cli):
    cli("new", "strategy", "keen"), cli("new", "scenario", "mine")
    command = [
        "run",
        "mine.toml",
        *as_options(SMALL | {"pairing.strategy": "keen"}),
        "--plugin",
        "keen.py",
        "--jobs",
        2,
        "--json",
    ]
    assert (
        cli(*command, "--set", "plugins.strategy.keen.spare_channels=4").json["paired_share"]
        > cli(*command).json["paired_share"]
        > 0
    )
    assert (
        cli("plugins", "--plugin", "keen.py", "--json").json["strategy"]["keen"]["parameters"][
            "spare_channels"
        ]["default"]
        == 1
    )


@pytest.mark.parametrize(
    ("key", "parts", "message"),
    [
        (
            "pairing__strategy",
            ("return 0.5", "NoVamos", "pair_count", "strategies"),
            "whole number",
        ),
        (
            "pairing__strategy",
            ("raise KeyError('oops')", "NoVamos", "priority", "strategies"),
            "(?s)strategy mine failed.*line 8.*oops",
        ),
        (
            "pairing__matcher",
            ("return np.zeros((len(given[0]) // 2, 2), int)", "netsim.Plugin", "match", "matchers"),
            "calls once",
        ),
        (
            "power__control",
            ("return right + 60", "OpenLoop", "single", "power_controls"),
            "Keep within",
        ),
        (
            "radio__mapper",
            ("return np.full(len(given[1]), 2.0)", "netsim.Plugin", "frame_errors", "mappers"),
            "from 0 to 1",
        ),
        (
            "radio__path_loss",
            ("return np.nan", "netsim.Plugin", "loss_db", "path_losses"),
            "finite loss",
        ),
    ],
)
def test_a_plugin_that_breaks_its_contract_is_named(tmp_path, key, parts, message):
    with pytest.raises(PluginError, match=message):
        run(small(traffic__load_erl=14, **{key: "mine"}), plugins=[written(tmp_path, *parts)])


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (("pass", "netsim.Plugin", "detcet"), "lacks the method detect"),
        (("pass", "Mic", "detect", "recievers"), "The hooks are"),
    ],
)
def test_a_misspelt_plugin_is_refused(tmp_path, parts, message):
    with pytest.raises(InputError, match=message):
        Registry([written(tmp_path, *parts)]).offered("receiver")


def test_tables_are_built_once_resume_and_follow_the_receivers_code(tmp_path, monkeypatch):
    def choice(body, **parameters):
        return Registry([written(tmp_path, body)]).choose(
            "receiver", "mine", {"receiver": {"mine": parameters}}
        )

    # Stage one at full size would take a minute, so its slices are copied from MIC's.
    shipped, slices = library.tables_for(Registry().choose("receiver", "mic"), "TU"), []

    def copy_slice(task, report):
        slices.append(task[1:])
        if len(slices) == 30:
            raise KeyboardInterrupt
        return {"quality_db": shipped.quality_db[task[1], :, task[2]], "bursts": np.array(0)}

    monkeypatch.setattr(building, "_measure_slice", copy_slice)
    with pytest.raises(KeyboardInterrupt):
        library.build_tables(choice("return right"), "TU", bursts=8, jobs=1)
    path = library.build_tables(choice("return right"), "TU", bursts=8, jobs=1)
    assert len(slices) == len(set(slices)) + 1 == 81
    assert library.find_tables(choice("return right  # a remark"), "TU") == path
    assert library.find_tables(choice("return 2 * right"), "TU") is None
    assert library.find_tables(choice("return right", passes=1), "TU") is None


def test_the_example_package_installs_and_carries_a_network(tmp_path):
    source = shutil.copytree(ROOT / "examples/acme-plugins", tmp_path / "source")
    install = [
        "pip",
        "install",
        "--quiet",
        "--no-index",
        "--no-build-isolation",
        "--target",
        tmp_path / "site",
        source,
    ]
    subprocess.run([sys.executable, "-m", *install], check=True)

    def netsim(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        return subprocess.check_output(
            [sys.executable, "-m", "netsim", *arguments, "--jobs=1", "--json"],
            env=environment,
            cwd=tmp_path,
        )

    netsim("tables", "build", "--receiver", "one-pass", "--bursts", "8")
    keys = SMALL | {
        "handsets.receiver": "one-pass",
        "pairing.strategy": "half-at-most",
        "radio.mapper": "worst-half",
    }
    summary = json.loads(netsim("run", "demo", *as_options(keys)))
    assert 0 < summary["paired_share"] <= 2 / 3 and run(small()).fer.value < summary["fer"] < 0.5
