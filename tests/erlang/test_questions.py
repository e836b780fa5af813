"""The command that solves for any unknown."""

import pytest


def as_printed(text):
    return pytest.approx(float(text), abs=0.51 * 10 ** -len(text.partition(".")[2]))


@pytest.mark.parametrize(
    "model",
    [
        [],
        ["--queue"],
        ["--sources", 80],
        ["--half-rate", "40%"],
        ["--snapshot"],
        ["--retry", "50%"],
    ],
)
def test_the_command_solves_each_model_for_each_unknown(cli, model):
    offered = cli("erlang", "--channels", 29, "--blocking", "2%", *model, "--json").json[
        "offered_erl"
    ]
    assert cli("erlang", "--channels", 29, "--traffic", offered, *model, "--json").json[
        "blocking"
    ] == pytest.approx(0.02)
    assert (
        cli("erlang", "--traffic", offered - 1e-6, "--blocking", 0.02, *model, "--json").json[
            "channels"
        ]
        == 29
    )


def test_the_command_converts_carried_traffic_and_prints_tables(cli):
    assert cli("erlang", "--channels", 29, "--carried", 21.039 * 0.98, "--json").json[
        "offered_erl"
    ] == as_printed("21.04")
    assert "21.039" in cli("erlang", "--table", "--channels", "28:30").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--channels 9 --blocking 2", "write 2% or 0.02"),
        ("--channels 9 --blocking 1", "write 1% or 0.01"),
        ("--channels 9 --carried 9", "cannot carry"),
        ("--channels 9 --traffic 9 --queue", "grows for ever"),
        ("--channels 9", "give two of"),
        ("--channels 9 --blocking 2% --sources 5", "never meet"),
    ],
)
def test_impossible_questions_are_explained(cli, arguments, message):
    outcome = cli("erlang", *arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
