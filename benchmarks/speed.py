"""netsim beside its peers, back to back on one core: python benchmarks/speed.py [ROW ...]

Rows: network, real-time, cores, calls, decoding, receivers. Needs pip install ".[benchmarks]", a C
compiler and Debian's libosmocoding0. Each side's best of four rounds counts, in CPU time.
"""

import ctypes
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import simpy
from threadpoolctl import threadpool_limits

import netsim
from netsim.extension.registry import Registry
from netsim.link.interference import mixture
from netsim.link.signals import as_received
from netsim.link.simulation import Batch, LinkConditions
from netsim.network.configuration import configure
from netsim.network.tally import COUNTERS
from netsim.runtime.process import WORKER_ENVIRONMENT
from netsim.runtime.progress import silent
from netsim.studies.network.replications import replicate, simulate
from netsim.studies.workspace import Workspace

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import osmocore
import twins

Work = Callable[[], float]
"""Does some work, and returns how many units that was."""

Row = tuple[str, dict[str, Work]]

_ROUNDS = 4
_ON_ITS_OWN = """
import sys, netsim
from netsim.extension.registry import Registry
from netsim.network.configuration import configure
from netsim.studies.network.replications import simulate
config = configure(netsim.load_scenario("paper", {"traffic.load_erl": 32}), Registry(), 1)
for _ in sys.stdin:
    print(60 * len([simulate(config, number, float) for number in range(2)]), flush=True)
"""


def replication(name: str, counter: str, keys: dict[str, Any]) -> Work:
    config = configure(netsim.load_scenario(name, keys), Registry(), 1)
    return lambda: simulate(config, 0, silent)["by_cell"][COUNTERS.index(counter)].sum()


def network() -> Iterator[Row]:
    import torch
    from sionna.sys import PHYAbstraction

    torch.set_num_threads(1)
    users, cells, slots = 2000, 57, 10
    gains = 10 ** (torch.randn(users, cells) * 1.2)
    serving = torch.nn.functional.one_hot(gains.argmax(dim=1), cells)
    abstraction, mcs = PHYAbstraction(), torch.full((slots, users), 8, dtype=torch.int32)

    def sionna() -> float:
        for _ in range(20):
            received = gains * torch.empty(slots, users, cells).exponential_()
            wanted = (received * serving).sum(dim=2)
            abstraction(
                mcs,
                sinr_eff=wanted / (received.sum(dim=2) - wanted + 1e-3),
                num_allocated_re=20 * mcs,
                mcs_table_index=1,
                mcs_category=1,
            )
        return 20 * slots * users

    keys = {
        "traffic.load_erl": 35,
        "traffic.dtx": False,
        "mobility.moving": False,
        "radio.interferers": 56,
    }
    keys |= {"radio.hopping": "ideal", "simulation.radio_share": 1, "simulation.duration_s": 48}
    yield (
        "User-bursts: 57 cells on one carrier set, 2,000 users, fading on all 57 links of each",
        {
            "netsim: a whole replication, with warm-up, hopping and adjacent carriers": replication(
                "muros-3b", "bursts", keys
            ),
            "Sionna SYS: stored gains, Rayleigh fading, SINR, PHY abstraction": sionna,
        },
    )


def real_time() -> Iterator[Row]:
    work = replication("paper", "bursts", {"traffic.load_erl": 32})
    yield (
        "Simulated seconds: paper at 32 Erl, every burst, optimal matching",
        {"netsim, the warm-up not counted as time": lambda: work() and 60.0},
    )


def cores() -> Iterator[Row]:
    """Both sides have started and loaded their code, since the best round counts."""
    config = configure(netsim.load_scenario("paper", {"traffic.load_erl": 32}), Registry(), 1)

    def on(workers: int) -> Work:
        workspace, wanted = Workspace(Registry(), workers), [(config, range(2 * workers))]
        return lambda: 60.0 * len(replicate(wanted, workspace, "")[0].tallies)

    def apart() -> float:
        for process in processes:
            print(file=process.stdin, flush=True)
        return sum(float(process.stdout.readline()) for process in processes if process.stdout)

    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command, environment = [sys.executable, "-c", _ON_ITS_OWN], os.environ | WORKER_ENVIRONMENT
    processes = [subprocess.Popen(command, env=environment, **pipes) for _ in range(2)]
    yield (
        "Simulated seconds of the same, by the wall clock",
        {"two workers": on(2), "two separate processes": apart, "one process": on(1)},
    )
    for process in processes:
        process.communicate()


def calls() -> Iterator[Row]:
    import ciw

    def with_ciw() -> float:
        laws = {
            "arrival_distributions": [ciw.dists.Exponential(13.5)],
            "service_distributions": [ciw.dists.Exponential(1.0)],
        }
        simulation = ciw.Simulation(
            ciw.create_network(**laws, number_of_servers=[16], queue_capacities=[0])
        )
        simulation.simulate_until_max_time(2000)
        return len(simulation.get_all_records())

    def bare_simpy() -> float:
        env, busy = simpy.Environment(), 0
        gaps, lengths = np.random.default_rng(0).exponential([[1 / 13.5], [1.0]], (2, 200_000))
        draws = zip(gaps.tolist(), lengths.tolist(), strict=True)

        def depart(_: object) -> None:
            nonlocal busy
            busy -= 1

        def arrive(_: object) -> None:
            nonlocal busy
            if drawn := next(draws, None):
                if busy < 16:
                    busy += 1
                    env.timeout(drawn[1]).callbacks.append(depart)
                env.timeout(drawn[0]).callbacks.append(arrive)

        arrive(None)
        env.run()
        return 200_000

    keys = {
        "layout.sites": 1,
        "pairing.strategy": "no-vamos",
        "traffic.load_erl": 13.5,
        "traffic.mean_holding_s": 1,
    }
    keys |= {"simulation.radio_share": 0, "simulation.duration_s": 15_000}
    yield (
        "Calls: 16 channels at 13.5 Erl, blocking only",
        {
            "netsim: channels assigned, a record per call": replication("paper", "calls", keys),
            "Ciw: a record per call": with_ciw,
            "bare SimPy callbacks: one counter": bare_simpy,
        },
    )


def decoding() -> Iterator[Row]:
    # The loop over frames is in C, so that the peer does not pay for ctypes.
    with tempfile.TemporaryDirectory() as folder:
        source = Path(__file__).with_name("decode_loop.c")
        subprocess.run(
            [
                "cc",
                "-O2",
                "-shared",
                "-fPIC",
                "-o",
                f"{folder}/loop.so",
                source,
                "-l:libosmocoding.so.0",
            ],
            check=True,
        )
        loop = ctypes.CDLL(f"{folder}/loop.so")
    for name in ("AFS5.9", "AHS5.9"):
        yield f"Frames of {name}: de-interleaving, soft Viterbi and CRC", _decoders(name, loop)


def _decoders(name: str, loop: ctypes.CDLL) -> dict[str, Work]:
    mode, rng, count, repeats = netsim.gsm.codec(name), np.random.default_rng(0), 1024, 30
    frames = np.arange(8 * count).reshape(count, 8)[:, : mode.bursts_per_frame]
    payload = np.zeros((8 * count, 114), np.uint8)
    mode.interleave(mode.encode(rng.integers(0, 2, (count, mode.speech_bits))), frames, payload)
    soft = np.clip(
        40 * (1.0 - 2.0 * payload + rng.normal(0, 0.6, payload.shape)), -127, 127
    ).astype(np.float32)
    theirs = np.full((8 * count, 116), 127, np.int8)
    theirs[:, osmocore.PAYLOAD_IN_E] = soft

    def ours() -> float:
        return sum(
            int(mode.decode(mode.deinterleave(soft, frames))[1].sum()) for _ in range(repeats)
        )

    def libosmocore() -> float:
        return sum(
            loop.decode_all(theirs.ctypes.data_as(ctypes.c_void_p), count, mode.half_rate)
            for _ in range(repeats)
        )

    return {"netsim": ours, "libosmocore, which also counts the raw errors": libosmocore}


def receivers() -> Iterator[Row]:
    batch = Batch(LinkConditions("AFS5.9", mixture("MTS-2"), 0.0), np.random.default_rng(0))
    for name in ("mic", "v-mic"):
        yield f"Bursts of {name}", _detectors(Registry().choose("receiver", name).make(), batch)


def _detectors(receiver: Any, batch: Batch) -> dict[str, Work]:
    bursts = as_received(2 * batch.wanted + batch.disturbance, True)
    blocks = {name: getattr(twins, name) for name in ("channel_filter", "prefilter", "equalise")}

    def in_numpy() -> float:
        with mock.patch.multiple("netsim_receivers.regression", **blocks):
            return len(receiver._refined(bursts))

    return {
        "netsim": lambda: sum(len(receiver.detect(bursts)) for _ in range(5)),
        "its numpy twin, on 2,048 bursts at once": in_numpy,
    }


def race(title: str, sides: dict[str, Work], clock: Callable[[], float]) -> None:
    best = dict.fromkeys(sides, 0.0)
    for _ in range(_ROUNDS):
        for name, work in sides.items():
            start_s = clock()
            best[name] = max(best[name], float(work()) / (clock() - start_s))
    print(f"\n{title}; per second")
    ours = next(iter(best.values()))
    for name, rate in best.items():
        print(
            f"  {rate:14,.1f}  {name}"
            + f"  (netsim: {ours / rate:.2f} times)" * bool(rate != ours),
            flush=True,
        )


ROWS = {
    "network": network,
    "real-time": real_time,
    "cores": cores,
    "calls": calls,
    "decoding": decoding,
    "receivers": receivers,
}

if __name__ == "__main__":
    with threadpool_limits(1):
        for chosen in sys.argv[1:] or ROWS:
            for row in ROWS[chosen]():
                race(*row, time.perf_counter if chosen == "cores" else time.process_time)
