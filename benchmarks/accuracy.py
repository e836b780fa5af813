"""The long validations behind docs/validation.md: python benchmarks/accuracy.py [PART ...]

Parts: link, paper_link, conformance, losses, mapping, muros, muros_blocking, changes, control.
Each prints a Markdown table.
"""

import sys
import tempfile
import warnings
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

import netsim
from netsim import Estimate
from netsim.extension.registry import Registry
from netsim.link.handset import IDEAL_FRONT_END, FrontEnd
from netsim.link.interference import mixture
from netsim.link.simulation import LinkConditions
from netsim.report.page import interval, shown
from netsim.studies.link.curves import Stopping, measure_curves
from netsim.studies.link.validation import Effort, mapping_errors
from netsim.studies.network.audit import audit_study
from netsim.studies.paper.cases import OUR_BEST
from netsim.studies.workspace import Workspace

RECEIVERS = ["ceq", "joint-mlse", "mic", "sic", "v-mic"]
TEMPLATE = Path(netsim.__file__).parent / "api/templates/receiver.py"
WORKSPACE = Workspace(Registry())


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    print("|---" * len(names) + "|")


def required(
    name: str, conditions: LinkConditions, fer: float = 0.01, **parameters: str
) -> Estimate:
    """The level in dB for this FER, from at most 100 lost frames there."""
    receiver = WORKSPACE.registry.choose("receiver", name, {"receiver": {name: parameters}})
    stopping = Stopping(fer, precision=0.12, max_frames=round(100 / fer))
    return measure_curves([receiver], conditions, stopping).required_db[name]


def in_db(level: Estimate) -> str:
    return f"{level.value:.1f} ± {(level.high - level.low) / 2:.1f}"


def handset_link(
    codec: str, case: str, scpir_db: float | None = None, **more: Any
) -> LinkConditions:
    """Behind the front end that a network's handsets have."""
    return LinkConditions(codec, mixture(case), scpir_db, **{"front_end": FrontEnd(), **more})


def link() -> None:
    header("Case", *RECEIVERS)
    for case in ("MTS-1", "MTS-2", "noise"):
        ceq, mic = (in_db(required(name, handset_link("AFS5.9", case))) for name in ("ceq", "mic"))
        row(f"{case}, GMSK", ceq, "", mic, "", "")
    cases = [("MTS-1", 0), ("MTS-1", -8), ("MTS-2", 0), ("MTS-2", -8), ("noise", 0)]
    links = {f"{case}, SCPIR {db}": handset_link("AFS5.9", case, db) for case, db in cases}
    links["MTS-1, SCPIR 0, perfect radio"] = handset_link(
        "AFS5.9", "MTS-1", 0, front_end=IDEAL_FRONT_END
    )
    for label, conditions in links.items():
        row(label, "", *(in_db(required(name, conditions)) for name in RECEIVERS[1:]))


def paper_link() -> None:
    header("Case", "Interferers' codes", *RECEIVERS[1:])
    told = FrontEnd(blind_detection=False)
    for codes, scpirs_db in (("other", (0, -8)), ("any", (0,))):
        for case, scpir_db in product(("MTS-1", "MTS-2"), scpirs_db):
            each = handset_link("AFS5.9", case, scpir_db, front_end=told, interferer_training=codes)
            found = (in_db(required(name, each, method="paper")) for name in RECEIVERS[1:])
            row(f"{case}, SCPIR {scpir_db}", codes, *found)


# TS 45.005 table 2, GSM 900: by codec and C/I in dB, the highest FER in % on these channels.
FADING: dict[str, dict[str, Any]] = {
    "TU3": {"hopping": False},
    "TU3 FH": {},
    "TU50": {"hopping": False, "speed_kmh": 50},
    "TU50 FH": {"speed_kmh": 50},
    "RA250": {"hopping": False, "speed_kmh": 250, "channel": "RA"},
}
FER_LIMITS = {
    ("AFS12.2", 9): (22, 3.5, 6, 3.5, 2.5),
    ("AFS10.2", 9): (18, 1.4, 2.7, 1.4, 0.92),
    ("AFS7.95", 9): (13, 0.13, 0.51, 0.12, 0.073),
    ("AFS7.4", 9): (14, 0.16, 0.56, 0.16, 0.09),
    ("AFS6.7", 9): (11, 0.045, 0.21, 0.041, 0.021),
    ("AFS5.9", 9): (10, 0.018, 0.12, 0.018),
    ("AFS7.95", 6): (26, 2.7, 5.3, 2.7, 1.8),
    ("AFS7.4", 6): (26, 3, 5.4, 3.1, 2),
    ("AFS6.7", 6): (23, 1.2, 2.9, 1.2, 0.75),
}


def conformance() -> None:
    """CEQ's FER in %, the upper end of its interval, and the limit."""
    header("Codec", "C/I (dB)", *FADING)
    ceq = WORKSPACE.registry.choose("receiver", "ceq")
    for (codec, level_db), limits in FER_LIMITS.items():
        cells = []
        for fading, limit in zip(FADING.values(), limits, strict=False):
            stopping = Stopping(max_frames=max(4000, round(800 / limit)))
            conditions = handset_link(codec, "MTS-1", **fading)
            point = measure_curves([ceq], conditions, stopping, [level_db]).points.iloc[0]
            cells.append(f"{100 * point.fer:.2g} ({100 * point.fer_high:.2g}) / {limit}")
        row(codec, level_db, *cells)


# TR 45.914 tables 7-12 and 7-13: dB for 1 % FER by case, SCPIR and codec.
SAIC_HANDSET_DB = {
    ("MTS-2", None): {"AFS12.2": 6.4, "AFS5.9": 1.6, "AHS5.9": 8.3},
    ("MTS-2", 0): {"AFS12.2": 15.0, "AFS5.9": 8.9, "AHS5.9": 17.0},
    ("noise", None): {"AFS5.9": 1.9},
    ("noise", 0): {"AFS5.9": 7.0},
}
# TS 45.005 tables 1s and 1t, GSM 900, TU50: dBm for 1 % FER with VAMOS I and II, by SCPIR.
VAMOS_LIMITS_DBM = {
    ("AFS12.2", 4): (-97.5, -99.5),
    ("AFS12.2", -4): (-91.5, -95.5),
    ("AFS4.75", 0): (-101, -103),
    ("AHS7.4", 0): (-92.5, -94.5),
}
NOISE_DBM = -119.65 + 8  # With the noise figure of TR 45.914, table 8-11c.


def losses() -> None:
    """By how many dB each receiver is better than published handsets and limits."""
    header("Receiver", "Source", "Ours", "Gaps", "Mean")

    def report(name: str, source: str, pairs: list[tuple[float, Estimate]]) -> None:
        gaps = [published - ours.value for published, ours in pairs]
        found = ", ".join(in_db(ours) for _, ours in pairs)
        row(name, source, found, ", ".join(f"{gap:.1f}" for gap in gaps), f"{fmean(gaps):.1f}")

    for (case, scpir_db), by_codec in SAIC_HANDSET_DB.items():
        pairs = [
            (db, required("mic", handset_link(c, case, scpir_db))) for c, db in by_codec.items()
        ]
        report("mic", f"TR 45.914, {case}, {'GMSK' if scpir_db is None else 'paired'}", pairs)
    pairs = [
        (level_db, required("ceq", handset_link(codec, "MTS-1"), limits[1] / 100))
        for (codec, level_db), limits in FER_LIMITS.items()
        if limits[1] > 1
    ]
    report("ceq", "TS 45.005, co-channel, TU3 FH", pairs)
    for name in RECEIVERS[1:]:
        pairs = [
            (
                limits_dbm[name != "mic"] - NOISE_DBM,
                required(name, handset_link(codec, "noise", scpir_db, **FADING["TU50"])),
            )
            for (codec, scpir_db), limits_dbm in VAMOS_LIMITS_DBM.items()
        ]
        report(name, f"TS 45.005, VAMOS {'I' if name == 'mic' else 'II'} sensitivity", pairs)


def mapping() -> None:
    header(
        "Receiver", "MTS-2", "AQPSK interferer", "Noise", "MTS-1", "Mapper over link FER in `paper`"
    )
    template = Path(tempfile.mkdtemp()) / "template.py"
    template.write_text(TEMPLATE.read_text().replace("NAME", "template"))
    workspace = replace(WORKSPACE, registry=Registry([template]))
    mapper = workspace.registry.choose("mapper", "two-stage")
    for name in (*RECEIVERS, "template"):
        receiver = workspace.registry.choose("receiver", name)
        _, errors = mapping_errors(receiver, mapper, Effort(workspace, 12_000, 11))
        errors = errors.dropna(subset="error_db").sort_values("error_db", key=abs)
        worst = [
            errors[errors["case"].str.contains(case)].iloc[-1]
            for case in ("MTS-2", "aqpsk", "noise", "MTS-1")
        ]
        cells = [f"{x.error_db:+.2f} ± {x.error_db_high - x.error_db:.2f}" for x in worst]
        row(name, *cells, shown(audit_of(name, workspace), "ratio", "%"))


def audit_of(receiver: str, workspace: Workspace) -> dict[str, Any]:
    """In the paper's network, with our own receivers and mapper."""
    keys = OUR_BEST | {
        "simulation.mode": "snapshot",
        "handsets.receiver": receiver,
        "plugins.receiver.ceq.method": "refined",
    }
    frames = 80_000 if receiver in ("mic", "sic", "v-mic") else 20_000
    return audit_study(netsim.load_scenario("paper", keys), frames, workspace).summary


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
    header("Scenario", "Erl/TRX at 2 % blocking, on half rate")
    for name, strategy in (("muros-1", "no-vamos"), ("muros-3a", "no-vamos"), ("muros-2", "poob")):
        keys = {"pairing.strategy": strategy, "simulation.radio_share": 0}
        keys["simulation.baseline"] = False
        result = netsim.capacity(netsim.load_scenario(name, keys), precision=0.012)
        row(f"{name}, {strategy}", shown(result.to_dict(), "erl_per_trx", ""))


def changes() -> None:
    figures = ("channel_changes_per_call", "fer", "tx_power_dbm")
    header("Paired first", "Spare channels", "Least saving (dB)", *figures)
    for first, spare, saving_db in (
        ("random", 0, 0),
        ("newest", 0, 0),
        ("newest", 0, 3),
        ("newest", 2, 3),
    ):
        keys = {
            "plugins.strategy.poob": {"first": first, "spare_channels": spare},
            "pairing.min_saving_db": saving_db,
            "simulation.baseline": False,
        }
        summary = netsim.run("demo", overrides=keys).to_dict()
        row(first, spare, saving_db, *(shown(summary, name) for name in figures))


def control() -> None:
    # At reuse 4 quality is the limit for every scheme, so that the blocking hides no gain.
    common = {"layout.sites": 36, "carriers.reuse": 4, "simulation.baseline": False}
    closed = {"power.control": "closed-loop", "simulation.radio_share": 1}
    thresholds = {"pairing.strategy": "thresholds", "simulation.radio_share": 1}
    schemes: dict[str, dict[str, Any]] = {
        f"POOB, open loop, P_int {level} dB": {"power.assumed_interference_db": level}
        for level in (20, 30, 40)
    }
    schemes |= {
        "POOB, open loop, compensation 0.35": {
            "plugins.power_control.open-loop.compensation": 0.35
        },
        "thresholds, open loop, P_int 30 dB": thresholds | {"power.assumed_interference_db": 30},
        "POOB, closed loop": closed,
        "thresholds, closed loop": closed | thresholds,
    }
    header("Scheme", "Capacity (Erl)", "Limit")
    for name, keys in schemes.items():
        result = netsim.capacity(
            netsim.load_scenario("demo", common | keys), precision=0.05, max_replications=8
        )
        row(name, interval(result.capacity_erl), result.limited_by)


PARTS = {
    part.__name__: part
    for part in (
        link,
        paper_link,
        conformance,
        losses,
        mapping,
        muros,
        muros_blocking,
        changes,
        control,
    )
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for chosen in sys.argv[1:] or PARTS:
        PARTS[chosen]()
