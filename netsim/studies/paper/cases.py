"""The cases of the paper's section VI, and the numbers that it states. They are only ever shown
beside our own results."""

from typing import Any

from ...scenario import load_scenario

RECEIVERS = ["joint-mlse", "mic", "sic", "v-mic"]

_DTX = {"traffic.dtx": True}
_PURE = {"pairing.strategy": "pure"}
_AT_RANDOM = _PURE | {"pairing.matcher": "random"}
CURVES: dict[str, dict[str, Any]] = {
    "no VAMOS": {"pairing.strategy": "no-vamos"},
    "random pairs, equal power": _AT_RANDOM | {"pairing.scpir": "equal"},
    "random pairs, best SCPIR": _AT_RANDOM,
    "optimal pairs": _PURE,
    "MIC": {},
    "MIC, P_int 13 dB": {"power.assumed_interference_db": 13},
    "MIC, P_int 15 dB": {"power.assumed_interference_db": 15},
    "SIC": {"handsets.receiver": "sic"},
    "V-MIC": {"handsets.receiver": "v-mic"},
    "no VAMOS, DTX": _DTX | {"pairing.strategy": "no-vamos"},
    "MIC, DTX": _DTX,
    "SIC, DTX": _DTX | {"handsets.receiver": "sic"},
    "V-MIC, DTX": _DTX | {"handsets.receiver": "v-mic"},
    "hot spot": {"limits.group": "hot-spot"},
}
"""What each changes in the scenario `paper`, whose strategy is POOB."""

GAINS = {
    "MIC, no DTX": ("MIC", 0.094),
    "SIC, no DTX": ("SIC", 0.219),
    "V-MIC, no DTX": ("V-MIC", 0.344),
    "MIC, DTX": ("MIC, DTX", 0.406),
    "SIC, DTX": ("SIC, DTX", 0.750),
    "V-MIC, DTX": ("V-MIC, DTX", 1.03),
    "hot spot, MIC, no DTX": ("hot spot", 1.12),
}

LINK_LEADS = [
    ("MTS-1", 0.0, "sic", "mic", 0.0),
    *(
        ("MTS-1", scpir_db, "v-mic", other, 8.0)
        for scpir_db in (0.0, -4.0, -8.0)
        for other in ("mic", "sic")
    ),
    ("MTS-2", 0.0, "v-mic", "mic", 1.0),
    *(("MTS-2", scpir_db, "v-mic", "sic", 1.0) for scpir_db in (0.0, -4.0, -8.0)),
]
"""Interference, SCPIR, the better receiver, the worse one, and the lead in dB."""

POWER_STEPS = [
    ("power saved by the best SCPIR", "random pairs, equal power", "random pairs, best SCPIR", 2.0),
    ("further power saved by optimal pairs", "random pairs, best SCPIR", "optimal pairs", 0.5),
    ("power of optimal pairs over no VAMOS", "optimal pairs", "no VAMOS", 3.0),
]

LOADS = [
    ("10 % blocking without VAMOS", "no VAMOS", 16.0),
    ("10 % blocking with VAMOS", "MIC", 33.7),
    ("highest load at P_int 15 dB", "MIC, P_int 15 dB", 19.0),
]

POWER_BY_RECEIVER = [("SIC", "small"), ("V-MIC", "significant")]
"""The power that each saves over MIC."""

HIGHEST_FER = [
    ("FER at the highest load without VAMOS ('approaches the threshold')", "no VAMOS"),
    ("FER at the highest load in the hot spot ('always below')", "hot spot"),
]

OUR_BEST: dict[str, Any] = {
    "radio.mapper": "two-stage",
    "handsets.blind_detection": True,
    **{f"plugins.receiver.{name}.method": "refined" for name in RECEIVERS},
}
"""Our receivers and mapper in the paper's network, with the same implementation loss."""


def _loss(loss_db: float) -> dict[str, Any]:
    return {"handsets.loss_db": dict.fromkeys(RECEIVERS, loss_db)}


_OWN_SHARE = {"power.lone_speaker": "own-share"}
ASSUMPTIONS: dict[str, dict[str, Any]] = {
    "no implementation loss": _loss(0.0),
    "a lone speaker at its own share": _OWN_SHARE,
    "the same, and a loss of 2.2 dB": _OWN_SHARE | _loss(2.2),
    "site correlation 0.5": {"radio.site_correlation": 0.5},
    "strongest cell": {"radio.cell_selection": "strongest"},
    "no wrap-around": {"layout.wrap_around": False},
    "no adjacent channels, and a loss of 4.4 dB": {"radio.adjacent_channels": False} | _loss(4.4),
}
"""What the paper leaves open."""


def overrides(curve: dict[str, Any]) -> dict[str, Any]:
    """A curve's keys; the hot spot's cells come from the scenario `paper-hot-spot`."""
    if "limits.group" not in curve:
        return curve
    hot_spot = load_scenario("paper-hot-spot")
    return curve | {
        "groups": hot_spot.model_dump()["groups"],
        "pairing.only_in": hot_spot.pairing.only_in,
    }
