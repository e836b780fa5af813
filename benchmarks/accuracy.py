"""The long validations behind docs/validation.md: python benchmarks/accuracy.py [PART ...]

Parts: link, mapping, coverage, muros, muros_blocking, control.
Each prints a Markdown table.
"""

import math
import sys
import warnings
from collections.abc import Iterable
from typing import Any

import netsim
from netsim.extension.registry import Registry
from netsim.link.impairments import TYPICAL_IMPAIRMENTS, Impairments
from netsim.link.interference import mixture
from netsim.link.simulation import LinkConditions
from netsim.report.page import interval, shown
from netsim.studies.link.curves import Stopping, measure_curves
from netsim.studies.link.validation import Effort, mapping_errors
from netsim.studies.network.audit import audit_study
from netsim.studies.workspace import Workspace

RECEIVERS = ["ceq", "joint-mlse", "mic", "sic", "v-mic"]
WORKSPACE = Workspace(Registry())


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    print("|---" * len(names) + "|")


def levels(names: Iterable[str], conditions: LinkConditions, frames: int) -> list[str]:
    receivers = [WORKSPACE.registry.choose("receiver", name) for name in names]
    found = measure_curves(
        receivers, conditions, Stopping(precision=0.08, max_frames=frames)
    ).required_db
    return [
        (
            f"{found[name].value:.1f} ± {(found[name].high - found[name].low) / 2:.1f}"
            if name in found
            else ""
        )
        for name in RECEIVERS
    ]


def link() -> None:
    header("Case", *RECEIVERS)
    for codec, case in (("AFS5.9", "MTS-1"), ("AFS5.9", "MTS-2"), ("AHS5.9", "MTS-2")):
        row(
            f"{case}, GMSK, {codec}",
            *levels(["ceq", "mic"], LinkConditions(codec, mixture(case)), 15_000),
        )
    cases = [("MTS-1", 0), ("MTS-1", -4), ("MTS-1", -8), ("MTS-2", 0), ("MTS-2", -8), ("noise", 0)]
    for flaws, note, frames in (
        (Impairments(), "", 30_000),
        (TYPICAL_IMPAIRMENTS, ", impaired", 6000),
    ):
        for case, scpir_db in cases:
            conditions = LinkConditions("AFS5.9", mixture(case), scpir_db, impairments=flaws)
            row(f"{case}, SCPIR {scpir_db}{note}", *levels(RECEIVERS[1:], conditions, frames))


def mapping() -> None:
    header(
        "Receiver", "MTS-2", "AQPSK interferer", "Noise", "MTS-1", "Mapper over link FER in `paper`"
    )
    for name in RECEIVERS:
        receiver = WORKSPACE.registry.choose("receiver", name)
        mapper = WORKSPACE.registry.choose("mapper", "two-stage")
        _, errors = mapping_errors(receiver, mapper, Effort(WORKSPACE, 12_000, 1))
        worst = [
            errors["error_db"][errors["case"].str.contains(case)].dropna()
            for case in ("MTS-2", "aqpsk", "noise", "MTS-1")
        ]
        scenario = netsim.load_scenario(
            "paper", {"simulation.mode": "snapshot", "handsets.receiver": name}
        )
        ratio = shown(audit_study(scenario, 20_000, WORKSPACE).summary, "ratio", "%")
        row(name, *(f"{max(each, key=abs, default=math.nan):+.2f}" for each in worst), ratio)


def coverage() -> None:
    small = {
        "layout.sites": 9,
        "carriers.reuse": 3,
        "simulation.baseline": False,
        "simulation.record_calls": False,
        "simulation.replications": 8,
    }
    cases: dict[str, dict[str, Any]] = {
        "blocking": {
            "simulation.radio_share": 0,
            "pairing.strategy": "no-vamos",
            "traffic.load_erl": 13.5,
            "simulation.duration_s": 600,
        },
        "fer": {
            "simulation.radio_share": 0.03,
            "traffic.load_erl": 15,
            "simulation.duration_s": 60,
        },
    }
    header("Estimate", "True value", "Intervals that cover it, of 200")
    for name, keys in cases.items():
        scenario = netsim.load_scenario("demo", small | keys)
        truth = netsim.erlang.erlang_b(13.5, 16)
        if name == "fer":
            truth = netsim.run(
                netsim.load_scenario(
                    scenario, {"simulation.replications": 16, "simulation.duration_s": 6000}
                ),
                seed=1000,
            ).fer.value
        points = netsim.sweep(scenario, {"simulation.seed": range(200)}).points
        row(
            name,
            f"{truth:.3%}",
            f"{((points[f'{name}_low'] <= truth) & (truth <= points[f'{name}_high'])).mean():.1%}",
        )


def muros() -> None:
    header(
        "Scenario",
        "Codec",
        "Without VAMOS (Erl/TRX)",
        "Limit",
        "With VAMOS (Erl/TRX)",
        "Limit",
        "Gain",
    )
    for name in ("muros-2", "muros-3b", "muros-3a", "muros-1"):
        for codec in ("AHS5.9", "AFS5.9", "AFS12.2"):
            scenario = netsim.load_scenario(
                name, {"traffic.codec": codec, "simulation.duration_s": 90}
            )
            result = netsim.capacity(scenario, precision=0.04, max_replications=8)
            without, with_vamos = (
                interval(netsim.Estimate(*(erl / scenario.carriers.trx for erl in each)))
                for each in (result.baseline_erl, result.capacity_erl)
            )
            row(
                name,
                codec,
                without,
                result.to_dict()["baseline_limited_by"],
                with_vamos,
                result.limited_by,
                interval(result.gain, "%"),
            )


def muros_blocking() -> None:
    """The blocking limits that `muros` does not reach, because quality gives way first."""
    header("Scenario", "Erl/TRX at 2 % blocking, on half rate without VAMOS")
    keys = {"pairing.strategy": "no-vamos", "simulation.radio_share": 0}
    for name in ("muros-1", "muros-3a"):
        result = netsim.capacity(netsim.load_scenario(name, keys), precision=0.012)
        row(name, shown(result.to_dict(), "erl_per_trx", ""))


def control() -> None:
    # At reuse 7 quality is the limit for every scheme, so that the blocking hides no gain.
    common = {"layout.sites": 49, "carriers.reuse": 7, "simulation.baseline": False}
    closed = {"power.control": "closed-loop"}
    schemes: dict[str, dict[str, Any]] = {
        f"POOB, open loop, P_int {level} dB": {"power.assumed_interference_db": level}
        for level in (20, 30, 40, 60)
    }
    schemes |= {
        "POOB, closed loop": closed,
        "thresholds, open loop, P_int 30 dB": {
            "pairing.strategy": "thresholds",
            "power.assumed_interference_db": 30,
        },
    }
    schemes |= {"thresholds, closed loop": closed | {"pairing.strategy": "thresholds"}}
    header("Scheme", "Capacity (Erl)", "Limit")
    for name, keys in schemes.items():
        result = netsim.capacity(
            netsim.load_scenario("paper", common | keys), precision=0.04, max_replications=24
        )
        row(name, interval(result.capacity_erl), result.limited_by)


PARTS = {part.__name__: part for part in (link, mapping, coverage, muros, muros_blocking, control)}

if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for chosen in sys.argv[1:] or PARTS:
        PARTS[chosen]()
