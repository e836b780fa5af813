"""The four bands and their carrier numbers (TS 45.005, clause 2)."""

ARFCNS = {
    850: [*range(128, 252)],
    900: [*range(975, 1024), *range(125)],
    1800: [*range(512, 886)],
    1900: [*range(512, 811)],
}
"""By band in MHz, in order of frequency: 1023 lies next to 0."""

ARFCN_RANGES = {
    850: "128 to 251",
    900: "0 to 124 and 975 to 1023",
    1800: "512 to 885",
    1900: "512 to 810",
}


def signalling_slots(trx: int) -> int:
    """The slots that planners commonly set aside: one for BCCH, and an SDCCH per two TRX."""
    return 1 + (trx + 1) // 2
