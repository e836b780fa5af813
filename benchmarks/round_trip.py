"""MIC's curves, exported and imported again: python benchmarks/round_trip.py [FOLDER]

It prints how far a network's FER and capacity move from those of MIC itself, on the same calls.
The curves are kept in FOLDER, and used again if they are there.
"""

import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
from accuracy import header, row

import netsim
from netsim.report.page import interval

_KINDS = ["MTS-1", "MTS-2", "aqpsk:0", "adjacent-gmsk:0", "noise"]
_NETWORK = {"simulation.mode": "snapshot", "simulation.baseline": False, "simulation.drops": 48}


def curves_of(training: str, user: str, scpirs_db: list[float | None]) -> pd.DataFrame:
    return netsim.link_curves(
        "mic",
        codec="AHS5.9",
        interferer_training=training,
        user=user,
        blind_detection=True,
        impairments={"phase_noise_deg": 1.2, "iq_gain_db": 0.2, "iq_phase_deg": 1.5},
        vary={"scpir_db": scpirs_db, "interference": _KINDS},
    ).points


def export(path: Path, training: str) -> pd.DataFrame:
    """As in a network, a lone call has a training code of set 1, and a pair one of each set."""
    if not path.is_file():
        paired = curves_of(training, "both", [-12, -8, -4, 0, 4, 8])
        pd.concat([curves_of(training, "first", [None]), paired]).to_csv(path, index=False)
    return pd.read_csv(path)


def figures(keys: dict[str, Any]) -> tuple[netsim.Estimate, netsim.Estimate]:
    scenario = netsim.load_scenario("demo", _NETWORK | keys)
    return netsim.run(scenario).fer, netsim.capacity(scenario, precision="1.5%").capacity_erl


def main(folder: Path) -> None:
    every = export(folder / "as-in-a-network.csv", "other")
    mts_2 = every[every["interference"] == "MTS-2"]
    cases = {
        "all five kinds": (every, "auto"),
        "MTS-2 alone": (mts_2, "auto"),
        "MTS-2 alone, made like `v-mic`": (mts_2, "v-mic"),
        "all five, interferers without training codes": (
            export(folder / "mts.csv", "none"),
            "auto",
        ),
    }
    header("Curves", "FER", "Change", "Capacity (Erl)", "Change")
    fer, capacity = figures({})
    row("`mic` itself", interval(fer, "%"), "", interval(capacity), "")
    for label, (points, like) in cases.items():
        points.to_csv(folder / "chosen.csv", index=False)
        curves = {"file": str(folder / "chosen.csv"), "like": like}
        new_fer, new = figures({"handsets.receiver": "copy", "handsets.curves.copy": curves})
        changes = new_fer.value / fer.value - 1, new.value / capacity.value - 1
        row(
            label, interval(new_fer, "%"), f"{changes[0]:+.0%}", interval(new), f"{changes[1]:+.1%}"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
