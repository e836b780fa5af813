from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from networks import prepared

from netsim import erlang, load_scenario
from netsim.network.frequency_plan import colour
from netsim.network.spectrum import arfcn_of
from netsim.planning.goal import Goal

BRIEF = [
    "--set=carriers.available=12",
    "--set=simulation.duration_s=60",
    "--set=simulation.replications=4",
    "--jobs=1",
    "--json",
]
TOWN = Path(load_scenario("town").layout.cells_file)


def plan(cli, text, *options):
    Path("traffic.csv").write_text(text, "utf-8")
    return cli("plan", "--traffic", "traffic.csv", *options, "--json").json


def test_the_planners_worked_example():
    def needed(loads_erl, *mode):
        cells = pd.DataFrame({"design_erl": loads_erl, "trx_now": np.nan, "tch_now": np.nan})
        return list(Goal().trx_needed(cells, *mode))

    assert list(Goal().slots_beside_signalling(np.arange(1, 6))) == [6, 14, 21, 29, 36]
    assert needed([0, 21.03, 21.05], 1) == [1, 4, 5]
    limit_erl = erlang.traffic_for(4 * 14, 0.02)
    assert needed([limit_erl - 0.01, limit_erl + 0.01], 2, 1.0) == [2, 3]


def test_carried_traffic_becomes_offered_and_a_cell_without_a_solution_is_flagged(cli):
    summary = plan(
        cli,
        "Cell,TRX,Traffic,HR Traffic\nA,4,20.618,0\nB,1,7,0\nC,1,7,7\nD,2,NIL,\n",
        "--growth",
        "50%",
        "--capable",
        "50%",
    )
    a, b, c, d = summary["cells"]
    assert (a["offered_erl"], a["blocking_now"]) == pytest.approx((21.039, 0.02), rel=1e-3)
    assert (a["trx_now"], a["trx_needed"], a["trx_needed_half_rate"], a["trx_needed_vamos"]) == (
        4,
        6,
        3,
        3,
    )
    assert b["offered_erl"] is None and "no solution" in b["flag"]
    assert c["offered_erl"] == pytest.approx(erlang.offered_from_carried(7, 12))
    assert d["trx_needed"] is None and "ignore radio quality" in summary["warnings"][-1]


@pytest.mark.parametrize(
    ("kind", "erl", "hour"),
    [("peak", 9, "2026-03-02 10:00"), ("daily-mean", 8, "10:00"), ("same-hour", 6.5, "18:00")],
)
def test_kinds_of_busy_hour(cli, kind, erl, hour):
    text = (
        "Time,Cell,Traffic\n2026-03-02 10:00,A,9\n2026-03-02 18:00,A,6\n2026-03-03 "
        "10:00,A,1\n2026-03-03 18:00,A,7\n"
    )
    (cell,) = plan(cli, text, "--busy-hour", kind)["cells"]
    assert (cell["busy_hour_carried_erl"], cell["busy_hour"]) == (erl, hour)


def test_names_stay_text_in_the_spreadsheet_the_csv_and_the_report(cli):
    names = ["=1+1", "<script>alert(1)</script>", "007", "$x^$"]
    plan(cli, "Cell,TRX,Traffic\n" + "".join(f"{name},2,3\n" for name in names), "--out", "out")
    column = next(openpyxl.load_workbook("out/plan.xlsx")["Cells"].iter_cols(min_row=2))
    assert [(cell.value, cell.data_type) for cell in column] == [(name, "s") for name in names]
    assert "\n'=1+1," in Path("out/cells.csv").read_text()
    report = Path("out/report.html").read_text()
    assert "<script" not in report and "<td>=1+1</td>" in report and "<td>007</td>" in report


def test_colouring_finds_a_clean_plan_where_there_is_one():
    graph = nx.cycle_graph(8)
    graph.add_edges_from((cell, cell) for cell in range(8))
    for one, other, edge in graph.edges(data=True):
        edge.update(coupling=1.0, costs=(1e9, 3.0) if one == other else (1.0, 0.0))
    chosen = colour(
        graph, [[0]] + [[]] * 7, [[np.arange(6)] * (1 + bool(cell)) for cell in range(8)]
    )
    chosen[0].append(0)
    assert all(abs(one - other) > 1 for one, other in chosen)
    assert not any(set(chosen[cell]) & set(chosen[cell - 1]) for cell in range(8))


def test_fewer_carriers_leave_more_conflicts_and_each_is_real(cli):
    roomy, tight = (cli("cells", TOWN, "--carriers", count, "--json").json for count in (80, 18))
    assert len(roomy["conflicts"]) < len(tight["conflicts"])
    assert not any(
        "site" in each["conflict"] and "shared" in each["conflict"] for each in roomy["conflicts"]
    )
    held = {cell["name"]: [cell["bcch"], *cell["carriers"]] for cell in tight["cells"]}
    assert all(len(set(held[cell["name"]])) == cell["trx"] for cell in tight["cells"])
    assert len({arfcn for each in held.values() for arfcn in each}) <= 18
    for each in tight["conflicts"]:
        assert int("adjacent" in each["conflict"]) in {
            abs(each["carrier"] - other) for other in held[each["other"]]
        }


def test_listed_carriers_are_kept_missing_ones_added_and_bands_kept_apart(tmp_path):
    (tmp_path / "list.csv").write_text(
        "Cell,x,y,TRX,BCCH,TCH1,TCH2\nA,0,0,3,1023,5,7\nB,900,0,3,0,9,\nC,0,0,1,600,,\n"
    )
    (tmp_path / "net.toml").write_text(
        'format_version = 1\nextends = "planning"\n[layout]\ncells_file = "list.csv"\n'
    )
    plant = prepared(load_scenario(tmp_path / "net.toml")).plant
    a, b, c = ([arfcn_of(carrier) for carrier in plant.plan.of_cell(cell)] for cell in range(3))
    assert (a, c) == ([1023, 5, 7], [600]) and {0, 9} < set(b) and len(set(b)) == 3
    assert plant.plan.bcch[1] - plant.plan.bcch[0] == 1 and set(plant.disturbers[2]) == {-1}


def test_a_list_of_several_networks_is_shown_but_not_simulated(cli):
    Path("towers.csv").write_text(
        "radio,mcc,net,area,cell,lon,lat\nGSM,262,2,1,5,13.2,52.5\nGSM,260,1,7,5,21.0,52.2\n"
    )
    assert len(cli("cells", "towers.csv", "--json").json["cells"]) == 2
    refusal = cli("run", "planning", "--set", "layout.cells_file=towers.csv")
    assert refusal.code == 2 and 'layout.only.mcc = "262"' in refusal.err


def test_a_simulated_plan_marks_quality_matches_files_and_refarms(cli):
    lines = TOWN.read_text().splitlines()[:23]
    Path("cells.csv").write_text("\n".join(lines))
    names = [line.split(",")[0].lower() for line in lines[2:-1]]
    Path("traffic.csv").write_text(
        "Cell,TCH,Traffic\n" + "".join(f"{name},90,40\n" for name in [*names, "Elsewhere"])
    )
    summary = cli(
        "plan", "--traffic", "traffic.csv", "--cells", "cells.csv", "--carriers", "6,70", *BRIEF
    ).json
    warnings, cells = " ".join(summary["warnings"]), summary["cells"][:20]
    assert (
        "Elsewhere (row 22)" in warnings
        and "T07C (row 23)" in warnings
        and len(summary["cells"]) == 22
    )
    assert all(
        cell["trx_needed"]
        > cell["trx_needed_half_rate"]
        >= cell["trx_needed_vamos"]
        >= cell["trx_needed_vamos_by_formula"]
        for cell in cells
    )
    for cell in cells:
        is_surely_worse = cell["quality_change_ci"][1] < 0
        crosses = cell["vamos_satisfied"] < 0.95 <= cell["half_rate_satisfied"]
        assert cell["vamos_breaks_quality"] == (crosses and is_surely_worse)
    assert (
        0.5
        < summary["network"]["pairable_share"]
        < summary["network"]["without_vamos"]["satisfied"]
    )
    assert any(cell["vamos_breaks_quality"] for cell in cells)
    assert summary["least_carriers"]["without_vamos"] == 70
    tight, roomy = summary["refarming"][2:]
    assert tight["satisfied"] < roomy["satisfied"] and not tight["meets_limits"]
