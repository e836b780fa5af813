"""A million rows of hourly counters, planned: python benchmarks/counters.py [OTHER_NETSIM]

OTHER_NETSIM is the `netsim` command of another installation, which then takes turns with this one.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

CELLS, HOURS, ROUNDS = 5953, 168, 3


def write_counters(path: Path) -> None:
    rng = np.random.default_rng(1)
    hours = pd.date_range("2026-03-02", periods=HOURS, freq="h")
    trx = rng.integers(2, 9, CELLS)
    shape = 0.55 - 0.45 * np.cos(2 * np.pi * (hours.hour.to_numpy() - 4) / 24)
    erl = (
        shape[:, None]
        * 4.5
        * trx
        * rng.uniform(0.3, 1, CELLS)
        * rng.uniform(0.9, 1.1, (HOURS, CELLS))
    )
    columns = {
        "Start Time": np.repeat(hours.strftime("%Y-%m-%d %H:%M"), CELLS),
        "Cell Name": np.tile([f"Cell{number:05d}" for number in range(CELLS)], HOURS),
        "K3014:Traffic Volume on TCH (Erl)": erl.round(3).ravel(),
        "TRX": np.tile(trx, HOURS),
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def seconds(command: list[str], folder: Path) -> float:
    start_s = time.perf_counter()
    options = ["plan", "--traffic", "counters.csv", "--out", "plan", "--overwrite"]
    subprocess.run([*command, *options], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start_s


if __name__ == "__main__":
    commands = {"this netsim": [sys.executable, "-m", "netsim"]} | {
        each: [each] for each in sys.argv[1:]
    }
    with tempfile.TemporaryDirectory() as name:
        write_counters(Path(name) / "counters.csv")
        rounds = [[seconds(each, Path(name)) for each in commands.values()] for _ in range(ROUNDS)]
    for label, time_s in zip(commands, np.median(rounds, axis=0), strict=True):
        print(f"{time_s:6.1f} s for {CELLS * HOURS:,} rows: {label}")
