"""The trace of one call, as tables."""

from dataclasses import replace
from typing import Any

from ..studies.study import Study
from .page import Page, Table, number, text

_FACTS = {
    "cell": ("Cell", None),
    "outcome": ("Outcome", None),
    "receiver": ("Receiver", None),
    "start_s": ("Start", "s"),
    "end_s": ("End", "s"),
    "gain_db": ("Path gain", "dB"),
    "tx_power_dbm": ("Mean channel power", "dBm"),
    "aqpsk_share": ("Bursts shared with a partner", "%"),
    "ci_db": ("Mean C/(I+N)", "dB"),
    "frames": ("Frames evaluated", None),
    "handovers": ("Handovers", None),
    "channel_changes": ("Changes of channel in a cell", None),
    "fer": ("FER", "%"),
    "handover_fer": ("of it lost to those, outside the periods", "%"),
}
_PERIOD = {
    "time_s": ("Time (s)", None),
    "cell": ("Cell", None),
    "gain_db": ("Gain", "dB"),
    "shadowing_db": ("of it shadowing", "dB"),
    "power_dbm": ("Power", "dBm"),
    "partner": ("Partner", None),
    "scpir_db": ("SCPIR", "dB"),
    "snr_db": ("C/N", "dB"),
    "ci_db": ("C/(I+N)", "dB"),
    "fer": ("FER", "%"),
}


def call_page(study: Study) -> Page:
    trace = study.summary

    def cell(value: Any, unit: str | None) -> str:
        return (
            text(value)
            if unit is None or value is None
            else number(value, unit)
            if unit == "%"
            else f"{value:.1f} {unit}"
        )

    facts = [
        [label, cell(trace[key], unit)] for key, (label, unit) in _FACTS.items() if key in trace
    ]
    sources = [
        [each["cell"], each["carrier"], cell(each["share"], "%"), cell(each["ci_db"], "dB")]
        for each in trace["interferers"]
    ]
    periods = [
        [cell(each[key], unit) for key, (_, unit) in _PERIOD.items()] for each in trace["periods"]
    ]
    tables = [
        Table(f"Call {trace['call']}", ["", ""], facts),
        Table(
            "Strongest interferers",
            ["Cell", "Carrier", "Share of the interference", "C/I of it alone"],
            sources,
        ),
        Table("Periods that were evaluated", [label for label, _ in _PERIOD.values()], periods),
    ]
    return Page(
        "The trace of a call", "", [replace(table, brief=True) for table in tables if table.rows]
    )
