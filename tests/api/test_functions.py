"""Each command is one public function, which gives what the command prints."""

import json
from pathlib import Path

import pandas as pd
import pytest
from networks import SMALL, as_options

import netsim

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CELLS = netsim.load_scenario("town").layout.cells_file
BRIEF = {"overrides": SMALL, "jobs": 1}
SET = [*as_options(SMALL), "--jobs=1"]

SAME = {
    "run": (lambda: netsim.run("demo", **BRIEF), ["demo", *SET], "cells"),
    "audit": (
        lambda: netsim.audit("demo", frames=200, **BRIEF),
        ["demo", "--frames=200", *SET],
        "figures",
    ),
    "cells": (lambda: netsim.read_cells(CELLS), [CELLS], "cells"),
    "plan": (
        lambda: netsim.plan("busy.csv", growth="20%"),
        ["--traffic=busy.csv", "--growth=20%"],
        "cells",
    ),
    "link": (
        lambda: netsim.link_curves("ceq", levels_db=[0, 2], max_frames=300, jobs=1),
        ["--receiver=ceq", "--levels=0,2", "--max-frames=300", "--jobs=1"],
        "points",
    ),
    "plugins": (netsim.list_plugins, [], "plugins"),
}


def figures(summary):
    passing = ("out", "folder", "report", "elapsed_s", "timing", "reading", "warnings")
    return {
        key: value for key, value in json.loads(json.dumps(summary)).items() if key not in passing
    }


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("command", SAME)
def test_a_function_gives_its_commands_figures_and_writes_nothing(cli, command):
    function, arguments, frame = SAME[command]
    Path("busy.csv").write_text("Cell,TRX,BH Traffic (Erl)\nA,2,6.5\n")
    result = function()
    assert [path.name for path in Path().iterdir()] == ["busy.csv"]
    printed, returned = cli(command, *arguments, "--json").json, result.to_dict()
    assert figures(returned) == figures(printed)
    assert isinstance(table := getattr(result, frame), pd.DataFrame) and len(table)


def test_a_result_shows_in_a_notebook_with_users_text_as_text(tmp_path):
    (file := tmp_path / "busy.csv").write_text("Cell,TRX,BH Traffic (Erl)\n<b>A,2,60\nB,2,5\n")
    shown = netsim.plan(file)._repr_html_()
    assert "&lt;b&gt;A" in shown or "&amp;lt;b&amp;gt;A" in shown
    assert "<b>A" not in shown


def test_a_scenario_may_be_a_dict():
    nested = netsim.load_scenario({"extends": "demo", "traffic": {"load_erl": 7}})
    assert nested.traffic.load_erl == 7
    assert nested.layout == netsim.load_scenario("demo").layout


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda path: netsim.plan(path), "columns="),
        (lambda path: netsim.read_cells(path), "columns="),
        (lambda path: netsim.plan(path, carriers=12), "cells"),
        (lambda path: netsim.run("demo", overrides={"handsets.receiver": "mine"}), "plugins="),
        (lambda path: netsim.run("demo", out=path.parent, **BRIEF), "out"),
        (lambda path: netsim.erlang.solve(channels=3), "traffic_erl"),
    ],
)
def test_errors_give_pythons_remedy(tmp_path, call, remedy):
    (path := tmp_path / "odd.csv").write_text("Cell,Foo\nA,1\n")
    with pytest.raises(netsim.InputError, match=remedy) as raised:
        call(path)
    assert " --" not in str(raised.value)


def test_a_stored_call_is_explained_and_its_report_made_again(tmp_path):
    result = netsim.run("demo", out=tmp_path / "run", **BRIEF)
    call = result.call_records.nlargest(1, "frames").iloc[0]
    trace = netsim.explain(result.folder, int(call["call"]))
    assert trace.periods["frames"].sum() == call["frames"]
    moved = result.call_records.query("frames > 0").nlargest(1, "channel_changes").iloc[0]
    lost = netsim.explain(result.folder, int(moved["call"])).to_dict()["handover_fer"]
    assert 0 < lost == pytest.approx(4 * 0.6 * moved["channel_changes"] / moved["frames"], rel=1e-3)
    (result.folder / "report.html").unlink()
    assert netsim.write_report(result.folder).exists()
