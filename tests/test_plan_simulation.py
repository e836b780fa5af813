"""A plan on a cell list: one spectrum, the scenario's rules, and verdicts that the data bear."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from networks import prepared

from netsim import erlang, load_scenario
from netsim.gsm import hop
from netsim.gsm.bands import parse_arfcns
from netsim.network.spectrum import arfcn_of
from netsim.network.tally import COUNTERS
from netsim.planning import radio_check, verdicts
from netsim.scenario.model import Limits

FILES = Path(__file__).parent / "data" / "planners"
BRIEF = ["--set=simulation.duration_s=60", "--set=simulation.warmup_s=30", "--jobs=1"]
SITE = "Cell,Lat,Lon,Azimuth\nA,50,8,0\nB,50,8,120\nC,50,8,240\n"

pytestmark = pytest.mark.usefixtures("no_report")


def plan(cli, traffic, cells, *options):
    for name, source in (("traffic.csv", traffic), ("cells.csv", cells)):
        Path(name).write_text(source) if "\n" in source else shutil.copy(FILES / source, name)
    return cli("plan", "--traffic", "traffic.csv", "--cells", "cells.csv", *BRIEF, *options)


def loads(erl):
    return "Cell,Traffic (Erl)\n" + "".join(f"{name},{erl}\n" for name in "ABC")


def on_list(tmp_path, text, **keys):
    (tmp_path / "list.csv").write_text(text)
    keys = {"layout.cells_file": str(tmp_path / "list.csv"), "simulation.radio_share": 0} | keys
    return prepared(load_scenario("planning", keys))


def test_the_headline_says_that_a_plan_fails_without_vamos_too(cli):
    outcome = plan(
        cli, "tight_reuse_traffic.csv", "tight_reuse_cells.csv", "--set=simulation.duration_s=270"
    )
    assert "The half-rate plan FAILS the quality limit" in outcome.out
    assert "VAMOS would break the quality limit in 0 cell(s)" in outcome.out
    assert "The listed carriers conflict" in outcome.err


def test_the_traffic_files_trx_set_the_spectrum(cli):
    summary = plan(cli, "trx_only_in_traffic.csv", "cells_without_trx.csv", "--json").json
    assert summary["network"]["carriers"] == 39
    assert not any("no TRX count" in note for note in summary["warnings"])


def test_networks_of_any_size_share_one_spectrum(cli, monkeypatch):
    used, simulate = [], radio_check.RadioCheck.simulate

    def watched(self, label, scenarios):
        outcomes = simulate(self, label, scenarios)
        for plan in (outcome.setup.plant.plan for outcome in outcomes):
            used.append({arfcn_of(carrier) for cell in range(3) for carrier in plan.of_cell(cell)})
        return outcomes

    monkeypatch.setattr(radio_check.RadioCheck, "simulate", watched)
    summary = plan(cli, loads(130), SITE, "--json").json
    assert (
        summary["cells"][0]["trx_needed_half_rate"] == 10 and summary["network"]["carriers"] == 21
    )
    assert len(used) == 3 and set().union(*used) <= set(parse_arfcns(summary["network"]["arfcns"]))


def test_handsets_that_may_not_be_paired_are_not_counted_as_pairs(cli):
    rules = [
        '--set=handsets.receiver={ceq="50%",mic="50%"}',
        "--set=handsets.rules.ceq.partners=[]",
    ]
    summary = plan(cli, loads(45), SITE, *rules, "--json").json
    assert summary["network"]["pairable_share"] == pytest.approx(0.5, abs=0.03)

    def blocking(slots):
        return np.mean(erlang.kaufman_roberts([22.5, 22.5], [2, 1], 4 * slots))

    assert blocking(21) < 0.02 < blocking(14) and summary["cells"][0]["trx_needed_vamos"] == 3


def test_trx_are_added_where_the_simulation_blocks_more_than_the_formula(cli, monkeypatch):
    monkeypatch.setattr(radio_check, "_CALLS_PER_CELL", 3000)
    summary = plan(cli, loads(44), SITE, "--set=pairing.on_bcch=false", "--json").json
    # Two TRX hold 56 calls with pairs everywhere, but 44 without any on the BCCH carrier.
    assert erlang.erlang_b(44, 56) < 0.02 < erlang.erlang_b(44, 44)
    assert [
        (c["trx_needed_vamos_by_formula"], c["trx_needed_vamos"]) for c in summary["cells"]
    ] == [(2, 3)] * 3


def test_the_scenarios_own_goal_is_not_overridden_by_defaults(cli):
    keys = [
        "--set=handsets.capable_share=0.3",
        "--set=limits.blocking=0.05",
        "--set=carriers.data_slots=2",
    ]
    goal = plan(cli, loads(9), SITE, *keys, "--json").json["goal"]
    assert (goal["capable_share"], goal["blocking"], goal["data_slots"]) == (0.3, 0.05, 2)


def test_files_are_matched_by_identity_and_filtered_together(cli):
    cells = "Cell Name,LAC,CI,Lat,Lon,Band\nA,7,1,50,8,900\nB,8,1,50,8.01,900\nC,7,2,50,8,1800\n"
    summary = plan(cli, "LAC,CI,Traffic\n8,1,5\n7,1,3\n", cells, "--only=band=900", "--json").json
    assert [(cell["name"], cell["design_erl"]) for cell in summary["cells"]] == [("A", 3), ("B", 5)]


@pytest.mark.parametrize(("loss", "fewest", "most"), [(0.0, 0, 1), (0.08, 55, 60)])
def test_vamos_is_blamed_only_for_a_sure_difference(rng, loss, fewest, most):
    def counters(satisfied):
        units = np.zeros((4, len(COUNTERS), 60))
        units[:, COUNTERS.index("judged")] = 500
        units[:, COUNTERS.index("satisfied")] = rng.binomial(500, satisfied, (4, 60))
        return units

    found = verdicts.cell_verdicts(
        counters(0.95 + 0.01 * bool(loss) - loss), counters(0.95 + 0.01 * bool(loss)), Limits()
    )
    assert fewest <= found["vamos_breaks_quality"].sum() <= most


def test_a_new_plan_keeps_to_the_carriers_that_are_held(cli):
    Path("list.csv").write_text(
        "Cell,Lat,Lon,BCCH,TCH list\nA,50,8,975,976-979\nB,50,8.01,100,101-110\n"
    )
    held = {*range(975, 980), *range(100, 111)}

    def planned(count, *options):
        summary = cli("cells", "list.csv", "--carriers", count, *options, "--json").json
        return {a for cell in summary["cells"] for a in (cell["bcch"], *cell["carriers"])}, summary

    assert planned(14)[0] <= held
    assert "which you may not hold" in " ".join(planned(18)[1]["warnings"])
    assert planned(12, "--set=carriers.licensed=20-31")[0] <= set(range(20, 32))
    assert cli("cells", "list.csv", "--carriers", 18, "--set=carriers.licensed=20-31").code == 2


def test_each_site_has_its_own_hsn():
    plant = prepared(load_scenario("town", {"simulation.radio_share": 0})).plant
    trx = plant.transceivers
    pairs = set(
        zip(plant.cells.site[trx.cell].tolist(), trx._hsn[trx._sequence].tolist(), strict=True)
    )
    assert len(pairs) == len({hsn for _, hsn in pairs}) == 20


def test_listed_hsn_and_maio_decide_the_carriers(tmp_path, rng):
    text = "Cell,Lat,Lon,Azimuth,TRX,BCCH,MA List,HSN,MAIO\n"
    text += "A,50,8,0,2,10,60-65,17,1\nB,50,8,120,2,14,60-65,17,4\n"
    frames = np.arange(200)
    carriers = on_list(tmp_path, text).plant.transceivers.carriers("gsm", frames, rng)
    for trx, maio in ((1, 1), (3, 4)):
        assert list(map(arfcn_of, carriers[trx].tolist())) == list(60 + hop(frames, 17, maio, 6))
    clash = on_list(tmp_path, text.replace("17,4", "17,1"))
    assert any("the same hopping list, HSN and MAIO" in note for note in clash.notes)
