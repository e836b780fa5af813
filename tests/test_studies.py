"""Runs, sweeps and capacity; their folders; and workers that fail."""

import json
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import distributed
import pandas as pd
import pytest
from networks import ONE_CELL, SMALL, as_options, covers, one_cell, run, small

import netsim
from netsim import InputError, PluginError, erlang, storage
from netsim.registry import Registry
from netsim.study import folder

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SLOW_MAPPER = """
import os, time, netsim
class Slow(netsim.Plugin):
    def frame_errors(self, bursts, frames, link, rng):
        {step}
        return link.tables.fer(link.codec, link.tables.raw_ber(bursts), frames)
@netsim.hookimpl
def netsim_mappers():
    return {{"slow": Slow}}
"""


def slow_mapper(tmp_path, step="time.sleep(0.03)"):
    (tmp_path / "slow.py").write_text(SLOW_MAPPER.format(step=step))
    return tmp_path / "slow.py"


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir() if file.is_file()}


def test_the_same_seed_gives_the_same_result_on_any_number_of_workers():
    scenario = small(simulation__replications=3, simulation__baseline=True)
    one, two = run(scenario), run(scenario, jobs=2)
    assert one.to_dict() == two.to_dict() != run(scenario, seed=2).to_dict()
    pd.testing.assert_frame_equal(one.call_records, two.call_records)
    assert one.calls == one.baseline.calls


def test_two_strategies_meet_the_same_calls_in_the_same_places():
    columns = ["start_s", "cell", "x_m", "gain_db"]
    poob, none = (
        run(small(pairing__strategy=name))
        .call_records.query("start_s > 0")
        .set_index("call")
        .sort_index()
        for name in ("poob", "no-vamos")
    )
    pd.testing.assert_frame_equal(poob[columns], none[columns])


def test_a_run_folder_holds_it_all_and_its_scenario_runs_again(cli, tmp_path):
    summary = cli(
        "run", "demo", *as_options(SMALL), "--seed", 5, "--jobs", 1, "--out", "out", "--json"
    ).json
    assert summary["seed"] == 5 and summary["fer_ci"][0] < summary["fer"] < summary["fer_ci"][1]
    record = json.loads((tmp_path / "out/run.json").read_text())
    calls = pd.read_csv(tmp_path / "out/calls.csv")
    assert (
        record["versions"]["numba"] and len(record["summary"]["provenance"]["tables"]["mic"]) == 16
    )
    assert (calls["fer"] * calls["frames"]).sum() / calls["frames"].sum() == pytest.approx(
        summary["fer"], rel=1e-4
    )
    assert run(tmp_path / "out/scenario.toml").fer.value == summary["fer"]

    report = (tmp_path / "out/report.html").read_text()
    (tmp_path / "out/report.html").unlink()
    assert cli("report", "out").code == 0
    assert (tmp_path / "out/report.html").read_text() == report

    worst = calls.loc[calls["fer"].idxmax()]
    trace = cli("explain", "out", "--call", worst["call"], "--json").json
    periods = pd.DataFrame(trace["periods"]).dropna(subset="fer")
    assert (periods["fer"] * periods["frames"]).sum() / periods["frames"].sum() == pytest.approx(
        worst["fer"], rel=1e-4
    )
    assert trace["interferers"][0]["ci_db"] > worst["ci_db"]
    assert "Strongest interferers" in cli("explain", "out", "--call", worst["call"]).out
    calls.assign(start_s=calls["start_s"] + 9).to_csv(tmp_path / "out/calls.csv", index=False)
    assert "does not make the call" in cli("explain", "out", "--call", worst["call"]).err
    assert "has no call" in cli("explain", "out", "--call", 10**7).err


def test_a_folder_of_another_run_or_of_other_files_is_not_overwritten(tmp_path):
    scenario = one_cell(simulation__duration_s=5)
    run(scenario, out=tmp_path / "run")
    before = contents(tmp_path / "run")
    with pytest.raises(InputError, match="holds another run"):
        run(scenario, seed=2, out=tmp_path / "run")
    with pytest.raises(InputError, match="holds other files"):
        run(scenario, out=tmp_path)
    with pytest.raises(InputError, match="unknown matcher"):
        run(one_cell(pairing__matcher="none"), out=tmp_path / "run", overwrite=True)
    assert contents(tmp_path / "run") == before
    run(scenario, seed=2, out=tmp_path / "run", overwrite=True)
    assert folder.load(tmp_path / "run").summary["seed"] == 2


def test_a_folder_in_use_is_refused(tmp_path):
    with (
        folder.claimed(tmp_path / "run", "first", False),
        pytest.raises(InputError, match="another netsim"),
    ):
        run(one_cell(), out=tmp_path / "run", overwrite=True)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("run.json", "{", "damaged"),
        ("run.json", "[]", "another program's"),
        ("run.json", '{"format": "netsim run", "format_version": 9}', "newer netsim"),
        ("cells.csv", "a,b\n1,2\n", "damaged"),
    ],
)
def test_a_damaged_foreign_or_newer_folder_is_named_as_such(cli, tmp_path, name, text, message):
    cli(
        "run",
        "demo",
        *as_options(ONE_CELL | {"simulation.duration_s": 1}),
        "--out",
        "out",
        "--jobs",
        1,
    )
    (tmp_path / "out" / name).write_text(text)
    outcome = cli("report", "out")
    assert outcome.code == 2 and message in outcome.err


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_an_interrupted_command_resumes_to_the_very_same_result(cli, tmp_path, stop):
    command = [
        "run",
        "demo",
        *as_options(SMALL | {"simulation.replications": 6, "radio.mapper": "slow"}),
        "--plugin",
        slow_mapper(tmp_path),
        "--jobs",
        "1",
    ]
    broken = subprocess.Popen(
        [sys.executable, "-m", "netsim", *command, "--out", "broken"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    wait_for(lambda: list(tmp_path.glob("broken/unfinished/[!.]*-1.npz")))
    broken.send_signal(stop)
    assert "Traceback" not in broken.communicate()[1] and broken.returncode
    assert cli(*command, "--out", "broken").code == cli(*command, "--out", "whole").code == 0
    assert contents(tmp_path / "broken") == contents(tmp_path / "whole")


def test_after_a_full_disk_only_the_rest_is_simulated(cli, monkeypatch):
    write, written = storage.write_arrays, []

    def fill_up(path, arrays):
        written.append(path)
        if len(written) == 5:
            raise OSError(28, "No space left on device")
        write(path, arrays)

    monkeypatch.setattr(storage, "write_arrays", fill_up)
    command = [
        "sweep",
        "demo",
        *as_options(ONE_CELL | {"simulation.duration_s": 5}),
        "--vary",
        "traffic.load_erl=12,14",
        "--jobs",
        1,
        "--json",
    ]
    assert "No space left" in cli(*command).err
    resumed = cli(*command).json
    assert len(written) == 24 + 1
    assert resumed["points"] == cli(*command, "--out", "whole").json["points"]


def test_a_worker_that_dies_is_reported(tmp_path):
    with pytest.raises(PluginError, match="a worker process died"):
        run(small(radio__mapper="slow"), jobs=2, plugins=[slow_mapper(tmp_path, "os._exit(9)")])


def test_a_cluster_that_loses_a_worker_gives_the_local_result(tmp_path):
    plugin = slow_mapper(
        tmp_path,
        f"time.sleep(0.03); open({str(tmp_path / 'busy')!r} + str(os.getpid()), 'a').write('.')",
    )
    scenario = small(radio__mapper="slow", simulation__replications=8)
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--host=127.0.0.1",
            "--nthreads=1",
            "--no-nanny",
            "--no-dashboard",
        ]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            wait_for(lambda: len(cluster.scheduler.workers) == 2)

            def kill_one_midway():
                busy = tmp_path / f"busy{workers[0].pid}"
                wait_for(lambda: busy.exists() and busy.stat().st_size > 3)
                workers[0].kill()

            with ThreadPoolExecutor() as threads:
                killed = threads.submit(kill_one_midway)
                remote = netsim.run(
                    scenario,
                    cluster=cluster.scheduler_address,
                    plugins=[plugin],
                    out=tmp_path / "out",
                )
                killed.result()
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert not (tmp_path / f"busy{os.getpid()}").exists()
    local = run(scenario, plugins=[plugin])
    assert remote.to_dict() == local.to_dict() and len(remote.call_records) == len(
        local.call_records
    )


def test_a_loose_plugin_travels_with_its_task(tmp_path):
    choice = Registry([slow_mapper(tmp_path, "pass  # travels")]).choose("mapper", "slow")
    (tmp_path / "slow.py").unlink()
    code = "import pickle, sys; print(type(pickle.load(sys.stdin.buffer).make()).__name__)"
    assert (
        subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(choice)).strip()
        == b"Slow"
    )


def test_a_sweep_covers_every_combination_and_each_point_is_that_run():
    points = netsim.sweep(
        small(), {"traffic.load_erl": [6, 9], "pairing.strategy": ["no-vamos", "poob"]}, jobs=1
    ).points
    assert len(points) == 4 and points["fer"].iloc[-1] == pytest.approx(run(small()).fer.value)
    assert points["formula_blocking"][2] == pytest.approx(erlang.erlang_b(9, 8))
    with pytest.raises(InputError, match="limit of 2000 points"):
        netsim.sweep("demo", {"simulation.seed": range(10**12)})


def test_capacity_finds_erlang_b_to_the_precision_asked_for():
    scenario = one_cell(
        pairing__strategy="poob", simulation__baseline=True, simulation__duration_s=60
    )
    result = netsim.capacity(scenario, precision="2%", jobs=1)
    with_vamos, without = erlang.traffic_for(32, 0.02), erlang.traffic_for(16, 0.02)
    assert (
        covers(result.capacity_erl, with_vamos)
        and covers(result.baseline_erl, without)
        and covers(result.gain, with_vamos / without - 1)
    )
    assert (
        result.limited_by == "blocking"
        and result.capacity_erl.high - result.capacity_erl.low <= 0.04 * result.capacity_erl.value
    )
    assert result.to_dict()["erl_per_trx"] == pytest.approx(result.capacity_erl.value)


def test_interpolating_between_loads_adds_no_bias_in_a_large_cell():
    keys = {
        "simulation__mode": "snapshot",
        "layout__sites": 49,
        "carriers__trx": 8,
        "carriers__slots": 8,
    }
    found = netsim.capacity(one_cell(limits__criterion="paper", **keys), precision="0.5%", jobs=1)
    assert erlang.snapshot_blocking(found.capacity_erl.value, 128) == pytest.approx(0.1, abs=0.004)


@pytest.mark.parametrize("criterion", ["paper", "3gpp"])
def test_at_a_capacity_limited_by_quality_a_fresh_run_is_at_that_limit(criterion):
    keys = {
        "simulation__mode": "snapshot",
        "layout__sites": 27,
        "simulation__drops": 16,
        "carriers__trx": 4,
        "limits__criterion": criterion,
        "traffic__dtx": False,
    }
    found = netsim.capacity(small(**keys), precision=0.08, jobs=1)
    fresh = run(
        small(
            traffic__load_erl=found.capacity_erl.value,
            simulation__seed=9,
            **keys | {"simulation__drops": 150},
        )
    )
    assert found.limited_by == "quality"
    assert (
        fresh.fer.value / 0.01 if criterion == "paper" else (1 - fresh.satisfied.value) / 0.05
    ) == pytest.approx(1, abs=0.2)


def test_capacity_says_when_no_load_qualifies(cli):
    keys = SMALL | {"power.max_dbm": -25, "simulation.mode": "snapshot"}
    summary = cli("capacity", "demo", *as_options(keys), "--jobs", 1, "--json").json
    assert (summary["capacity_erl"], summary["gain"], summary["limited_by"]) == (
        None,
        None,
        "quality",
    )
    assert "No load qualifies" in summary["warnings"][0]
