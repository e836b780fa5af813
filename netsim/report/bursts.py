"""What was written by `netsim bursts`."""

from ..studies.study import Study
from .page import Page


def bursts_page(study: Study) -> Page:
    summary, record = study.summary, study.summary["record"]
    if "scenario" in record:
        source = f"from the calls of {record['scenario']['name']}"
    else:
        source = f"in {record['interference']} at {_decibels(record['level_db'])}"
        if record["scpir_db"] is not None:
            source += f", SCPIR {_decibels(record['scpir_db'])}"
    modulation, count = "AQPSK" if summary["aqpsk"] else "GMSK", summary["count"]
    bursts = f"burst{'s' * (count > 1)}"
    kind = (
        f"{bursts} detected as {modulation}" if record["detected_as"] else f"{modulation} {bursts}"
    )
    answer = (
        f"Wrote {count:,} {kind} {source}, seed {record['seed']}, "
        f"to {' and '.join(summary['files'])}."
    )
    return Page("Labelled bursts", answer, [])


def _decibels(level: float | list[float]) -> str:
    return (
        " to ".join(f"{end:g}" for end in (level if isinstance(level, list) else [level])) + " dB"
    )
