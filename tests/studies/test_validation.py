"""The validation of receivers and mappers."""

import numpy as np
import pytest
from plugin_helpers import written

from netsim.extension.registry import Registry
from netsim.numerics.intervals import Estimate
from netsim.studies.link import receiver_checks, validation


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


def test_a_receiver_that_peeks_at_the_sent_bits_is_beyond_the_bound(tmp_path, rng, monkeypatch):
    monkeypatch.setattr("netsim.link.detection.CHUNK_BURSTS", 1 << 20)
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
