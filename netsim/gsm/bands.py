"""The four bands, their carrier numbers (TS 45.005, clause 2), and a cell's time slots."""

import re
from collections.abc import Iterable
from itertools import groupby
from typing import Any

MOST_TRX = 32

ARFCNS = {
    850: [*range(128, 252)],
    900: [*range(940, 1024), *range(125)],
    1800: [*range(512, 886)],
    1900: [*range(512, 811)],
}
"""By band in MHz, in order of frequency: 1023 lies next to 0."""

RAILWAY_ARFCNS = range(940, 975)
"""ER-GSM and R-GSM, which no public operator holds."""

ARFCN_RANGES = {
    850: "128 to 251",
    900: "0 to 124 and 940 to 1023",
    1800: "512 to 885",
    1900: "512 to 810",
}

DOWNLINK_MHZ = {850: (869, 894), 900: (918, 960), 1800: (1805, 1880), 1900: (1930, 1990)}
_MID_DOWNLINK_MHZ = {850: 881.5, 900: 942.5, 1800: 1842.5, 1900: 1960.0}


def parse_arfcns(text: str) -> list[int]:
    """From a list such as "60, 62" or "975-979 100". Raises ValueError."""
    arfcns: list[int] = []
    for part in re.findall(
        r"[^\s,;|/&()\[\]{}\uff0c\u3001]+", re.sub(r"(?<=\d) - (?=\d)", "-", text)
    ):
        found = re.fullmatch(r"'?(\d{1,5})(?:\.0+|-(\d{1,4}))?", part, re.ASCII)
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise ValueError(f"'{part}' is not an ARFCN")
        arfcns += range(int(found[1]), int(found[2] or found[1]) + 1)
    return list(dict.fromkeys(arfcns))


def spelled_arfcns(arfcns: Iterable[int]) -> str:
    """The inverse of `parse_arfcns`, in order of their numbers."""
    runs = groupby(enumerate(sorted(set(arfcns))), lambda pair: pair[1] - pair[0])
    spans = ([arfcn for _, arfcn in run] for _, run in runs)
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in spans)


def signalling_slots(trx: Any, combined_ccch: bool = False) -> Any:
    """The slots that planners commonly set aside: one for BCCH, and an SDCCH/8 per two TRX.

    With `combined_ccch`, a lone TRX has its SDCCH/4 in the BCCH's slot (TS 45.002, 6.4.1, v).
    `trx` is a count or an array of counts.
    """
    return 1 + (trx + 1) // 2 - (trx == 1) * combined_ccch


def frequency_mhz(band: int, meaning: str) -> float:
    """The middle of the band's public "downlink", or the "nominal" frequency that names it."""
    return _MID_DOWNLINK_MHZ[band] if meaning == "downlink" else float(band)
