"""What a user waits for, and how it grows: python benchmarks/waiting.py [ROW ...]

Rows: start, demo, capacity, receiver, tables, reproduce, growth, town. Times are wall-clock and
memory is that of the largest process. Unix only.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_AT_32_ERL = "run paper --set traffic.load_erl=32 --set simulation.baseline=false"
_ONE = f"{_AT_32_ERL} --set simulation.replications=1 --jobs 1"
_OWN = "--plugin mine.py --set handsets.receiver=mine"

ROWS = {
    "start": ["--help", "erlang --channels 29 --blocking 2%"],
    "demo": ["run demo", "run demo --seed 2"],
    "capacity": ["capacity paper --set simulation.mode=snapshot", "capacity paper"],
    "receiver": [
        "new receiver mine",
        f"capacity paper {_OWN}",
    ],
    "tables": ["tables build --receiver mic --out tables"],
    "reproduce": ["reproduce --quick", "reproduce"],
    "growth": [
        _ONE,
        f"{_ONE} --set layout.sites=1092",
        f"{_ONE} --set simulation.duration_s=600",
        f"{_ONE} --set layout.sites=10092 --set simulation.duration_s=9.6",
    ],
    "town": ["plan --traffic town-traffic.csv --cells town-cells.csv --growth 100%"],
}


def measure(command: str) -> None:
    start_s = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "netsim", *command.split()],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    print(
        f"{time.perf_counter() - start_s:8.2f} s {usage.ru_maxrss / 1024:7.0f} MB  netsim {command}"
        + "  FAILED" * bool(status),
        flush=True,
    )


if __name__ == "__main__":
    town = Path(__file__).resolve().parents[1] / "examples" / "invent_town.py"
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["NETSIM_CACHE"] = folder
        for row in sys.argv[1:] or ROWS:
            if row == "town":
                subprocess.run([sys.executable, town, folder, "334"], check=True)
            for each in ROWS[row]:
                measure(each)
