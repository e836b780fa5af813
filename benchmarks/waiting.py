"""What a user waits for: python benchmarks/waiting.py [--beside OTHER_NETSIM] [ROW ...]

OTHER_NETSIM is the `netsim` command of another installation, which then takes turns with this one.
Rows: start, first, demo, capacity, muros, link, tables, town; and only if named: receiver,
reproduce, growth. Memory is that of the largest process. Unix only.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

_AT_32_ERL = "run paper --set traffic.load_erl=32 --set simulation.baseline=false"
_ONE = f"{_AT_32_ERL} --set simulation.replications=1 --jobs 1"
_SHORT = f"{_ONE} --set simulation.duration_s=9.6"
_OWN = "--plugin mine.py --set handsets.receiver=mine"
_THIS = str(Path(sys.executable).with_name("netsim"))
# A network has this radio by default, and a link does not.
_FULL_RADIO = "--interferer-training other --impairments --blind-detection"
_SEEDS = range(1, 6)

# Several commands in a row are seeds of one question, and their median counts.
ROWS = {
    "start": [["--help"], ["erlang --channels 29 --blocking 2%"]],
    "first": [["run demo"]],
    "demo": [[f"run demo --seed {seed}" for seed in _SEEDS]],
    "capacity": [
        [f"capacity paper --set simulation.mode={mode} --seed {seed}" for seed in _SEEDS]
        for mode in ("snapshot", "dynamic")
    ],
    "muros": [["capacity muros-2"]],
    "link": [[f"link --receiver mic --scpir 0 --seed {seed}" for seed in _SEEDS]],
    "tables": [["tables build --plugin template.py --receiver template --out tables"]],
    "town": [["plan --traffic town-traffic.csv --cells town-cells.csv --growth 100%"]],
}
NAMED_ROWS = {
    "receiver": [["new receiver mine"], [f"capacity paper {_OWN}"]],
    "reproduce": [["reproduce --quick"], ["reproduce"]],
    "growth": [
        *([f"{_SHORT} --set layout.sites={sites}"] for sites in (108, 1092, 10092)),
        [_ONE],
        [f"{_ONE} --set simulation.duration_s=600"],
    ],
}
_COMPILING = [
    "run demo",
    "capacity paper --set simulation.mode=snapshot --precision 10%",
    "run muros-2 --set simulation.duration_s=10 --set simulation.replications=1",
    "link --receiver mic --scpir 0",
    "new receiver template",
    "link --plugin template.py --receiver template --max-frames 500",
]


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    memory_mb: float
    width: float
    """Half the interval of the main figure: in dB for a level, else in per cent of the value."""


def measure(program: str, command: str, folder: Path, is_first: bool = False) -> Cost:
    words = command.split()
    words += _FULL_RADIO.split() * (words[0] == "link" and program == _THIS)
    has_json = words[0] in ("run", "capacity", "link", "plan")
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as output:
        environment = os.environ | {"NETSIM_CACHE": str(folder / "cache")}
        environment |= {"NUMBA_CACHE_DIR": scratch} if is_first else {}
        start_s, idle_s = time.perf_counter(), _idle_s()
        process = subprocess.Popen(
            [program, *words, *["--json", "--out", f"{scratch}/run"] * has_json],
            stdout=output,
            stderr=subprocess.DEVNULL,
            cwd=folder,
            env=environment,
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - start_s
        if status:
            raise SystemExit(f"{program} {command} failed")
        output.seek(0)
        width = _width(json.load(output)) if has_json else float("nan")
    cpu_s = wall_s * (os.cpu_count() or 1) - (_idle_s() - idle_s)
    return Cost(wall_s, cpu_s, usage.ru_maxrss / 1024, width)


def _idle_s() -> float:
    """Of the whole machine, because not every worker's time is passed on to its parent."""
    stat = Path("/proc/stat")
    return int(stat.read_text().split()[4]) / 100 if stat.exists() else float("nan")


def _width(summary: dict[str, Any]) -> float:
    if "required_db_ci" in summary:
        low, high = summary["required_db_ci"]
        return float(high - low) / 2
    summary = summary.get("network", {}).get("with_vamos", summary)
    name = "capacity_erl" if "capacity_erl" in summary else "fer"
    low, high = summary[f"{name}_ci"]
    return float(50 * (high - low) / summary[name])


def compare(row: str, commands: list[str], folders: dict[str, Path]) -> None:
    rounds = [
        [measure(program, command, folder, row == "first") for program, folder in folders.items()]
        for command in commands
    ]
    costs = [Cost(*map(median, zip(*each, strict=True))) for each in zip(*rounds, strict=True)]
    print(f"\n{row}: netsim {commands[0]}")
    for index, cost in enumerate(costs):
        print(
            f"  {cost.wall_s:7.2f} s {cost.cpu_s:7.1f} CPU s {cost.memory_mb:6.0f} MB"
            f"  ±{cost.width:.2f}"
            + f"  the other: {cost.wall_s / costs[0].wall_s:.2f} times as long"
            * bool(index),
            flush=True,
        )


def main(arguments: list[str]) -> None:
    programs = [_THIS]
    if arguments[:1] == ["--beside"]:
        programs, arguments = [*programs, arguments[1]], arguments[2:]
    town = Path(__file__).resolve().parents[1] / "examples" / "invent_town.py"
    with tempfile.TemporaryDirectory() as root:
        folders = {each: Path(tempfile.mkdtemp(dir=root)) for each in programs}
        for program, folder in folders.items():
            subprocess.run([sys.executable, town, folder, "334"], check=True)
            for command in _COMPILING:
                measure(program, command, folder)
        for row in arguments or ROWS:
            for commands in (ROWS | NAMED_ROWS)[row]:
                compare(row, commands, folders)


if __name__ == "__main__":
    main(sys.argv[1:])
