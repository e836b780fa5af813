"""Runs each command briefly in this environment: python commands.py FOLDER_WITH_THE_TOWN

They share one interpreter, because importing and compiling take longer than the work.
"""

import contextlib
import faulthandler
import io
import json
import subprocess
import sys
import time
from pathlib import Path

import typer
from filelock import FileLock

from netsim.cli import app, main

HANGS_AFTER_S = 400
BRIEF = (
    "--jobs 1 --set simulation.replications=2 --set simulation.duration_s=5 "
    "--set simulation.warmup_s=10"
)
SMALL = "demo --set layout.sites=7"

# All pairs cost the same, so only the way that ties are broken decides.
TIED_MATCHING = """
import numpy as np
from netsim_plugins.matchers import OptimalMatcher
power_mw = np.ones((16, 16)) + np.kron(np.eye(8), np.ones((2, 2)))
assert len({OptimalMatcher().match(power_mw).tobytes() for _ in range(20)}) == 1, "ties vary"
print(OptimalMatcher().match(power_mw))
"""

# Next to no work per burst, so that its tables take seconds.
RECEIVER = """
import netsim
from netsim.link import symbol_spaced

class Slicer(netsim.Plugin):
    def detect(self, bursts):
        return symbol_spaced(bursts.samples, 0).real

@netsim.hookimpl
def netsim_receivers():
    return {"slicer": Slicer}
"""


def netsim(line: str, *more: object) -> str:
    """What the command prints. It must succeed."""
    start_s, printed, notes = time.monotonic(), io.StringIO(), io.StringIO()
    sys.argv = ["netsim", *line.split(), *map(str, more)]
    try:
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(notes):
            main()
    except SystemExit as stop:
        if stop.code:
            sys.exit(f"netsim {line} failed:\n{notes.getvalue()}")
    print(f"{time.monotonic() - start_s:5.1f} s  netsim {line.partition(' --')[0]}", flush=True)
    return printed.getvalue()


def python(*arguments: str) -> str:
    """What another process prints."""
    return subprocess.check_output([sys.executable, *arguments], text=True)


def run_commands(town: Path) -> None:
    for command in ["", *typer.main.get_command(app).commands, "tables build"]:
        assert "Usage" in netsim(f"{command} --help")
    assert json.loads(netsim("erlang --traffic 21 --blocking 2% --json"))["channels"] == 29
    assert "b0" in netsim("plugins")
    assert python("-c", TIED_MATCHING) == python("-c", TIED_MATCHING)

    run = f"run {SMALL} {BRIEF} --out run --json"
    first = netsim(run)
    assert first == python("-m", "netsim", *run.split(), "--jobs", "2"), "one seed, two results"
    netsim("report run")
    netsim(f"sweep {SMALL} {BRIEF} --vary traffic.load_erl=10,20")
    netsim(f"capacity {SMALL} {BRIEF} --max-replications 2")

    cells, traffic = town / "town-cells.csv", town / "town-traffic.csv"
    netsim("cells --carriers 24", cells)
    netsim(f"plan {BRIEF}", "--traffic", traffic, "--cells", cells)

    netsim("link --receiver ceq --levels 4 --max-frames 500 --jobs 1")
    Path("slicer.py").write_text(RECEIVER, "utf-8")
    # A run builds missing tables in full, which takes a minute, and holds its lock twice meanwhile.
    with (
        FileLock("lock", is_singleton=True),
        FileLock("lock", is_singleton=True).acquire(timeout=1),
    ):
        netsim("tables build --receiver slicer --plugin slicer.py --bursts 8 --jobs 1")
    netsim(f"run {SMALL} {BRIEF} --plugin slicer.py --set handsets.receiver=slicer")


if __name__ == "__main__":
    faulthandler.dump_traceback_later(HANGS_AFTER_S, exit=True)
    run_commands(Path(sys.argv[1]))
