"""What a report says, apart from how it is shown: in HTML, or briefly in a terminal."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..numerics.intervals import Estimate
from ..scenario import Scenario
from ..studies.study import estimate_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NOTHING = "\u2013"

# The label of a quantity and its unit. "%" marks a fraction that is shown in per cent.
QUANTITIES = {
    "blocking": ("Blocking", "%"),
    "fer": ("Frame error rate", "%"),
    "satisfied": ("Satisfied calls", "%"),
    "tx_power_dbm": ("Channel power", "dBm"),
    "own_power_dbm": ("A call's own power", "dBm"),
    "paired_share": ("Calls in pairs", "%"),
    "carried_erl": ("Carried per cell", "Erl"),
    "repairings_per_call": ("Re-pairings per admitted call", ""),
    "channel_changes_per_call": ("Changes of channel per admitted call", ""),
    "both_talk_share": ("Both of a pair talk", "%"),
    "neither_talks_share": ("Neither of a pair talks", "%"),
    "half_rate_share": ("Calls on half rate", "%"),
    "waited_share": ("Calls that wait", "%"),
    "mean_wait_s": ("Mean wait", "s"),
    "handovers_per_call": ("Handovers per admitted call", ""),
    "handover_blocking": ("Handover blocking", "%"),
    "drops_per_call": ("Dropped calls", "%"),
    "raw_ber": ("Raw bit error rate", "%"),
}


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    brief: bool = False
    """Whether the terminal shows it too."""


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    draw: Callable[["Figure"], object]
    caption: str = ""
    height_in: float = 3.4


@dataclass(frozen=True)
class Page:
    title: str
    answer: str
    blocks: list[Table | Plot]
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)


def number(value: Any, unit: str = "") -> str:
    if pd.isna(value):
        return NOTHING
    value = 100 * value if unit == "%" else value
    return f"{value:.{_decimals(value)}f} {unit}".rstrip()


def interval(estimate: Estimate, unit: str = "", sign: str = "") -> str:
    """Such as "1.23 % (1.15 to 1.31)", with as many digits as the interval bears."""
    if not math.isfinite(estimate.value):
        return NOTHING
    value, low, high = (part * (100 if unit == "%" else 1) for part in estimate)
    decimals = _decimals(value)
    if 0 < high - low < math.inf:
        decimals = min(max(0, 1 - math.floor(math.log10(high - low))), decimals + 1)
    bounds = " to ".join(
        f"{bound:{sign}.{decimals}f}" if math.isfinite(bound) else "?" for bound in (low, high)
    )
    return f"{value:{sign}.{decimals}f} {unit}".rstrip() + f" ({bounds})"


def shown(source: Mapping[Any, Any], name: str, unit: str | None = None) -> str:
    """An estimate from a summary or from a table's row."""
    return interval(estimate_in(source, name), QUANTITIES[name][1] if unit is None else unit)


def table_of(
    title: str,
    frame: pd.DataFrame,
    plain: Mapping[str, str],
    quantities: Iterable[str],
    brief: bool = False,
) -> Table:
    """`plain` maps the leading columns to their headers. Unmeasured quantities are left out."""
    measured = [name for name in quantities if name in frame and frame[name].notna().any()]
    rows = [
        [*(text(row[column]) for column in plain), *(shown(row, name) for name in measured)]
        for row in frame.to_dict("records")
    ]
    return Table(title, [*plain.values(), *(QUANTITIES[name][0] for name in measured)], rows, brief)


def text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return NOTHING if pd.isna(value) else f"{value:.6g}" if isinstance(value, float) else str(value)


def assumptions_of(scenario: Scenario, warmup_s: float | None = None) -> list[str]:
    """`warmup_s` is the warm-up that was simulated, where a study has just one."""
    layout = scenario.layout
    carriers = scenario.carriers
    radio = scenario.radio
    traffic = scenario.traffic
    simulation, limits, pairing = scenario.simulation, scenario.limits, scenario.pairing
    grid = (
        f"{layout.sites * layout.sectors} hexagonal cells of radius {layout.radius_m:g} m "
        f"{'with' if layout.wrap_around else 'without'} wrap-around, at reuse {carriers.reuse} in "
        f"the {carriers.band} MHz band, each with {carriers.trx} TRX on {carriers.slots} time "
        "slot(s)."
    )
    at_least = "at least " if simulation.warmup_s is None and warmup_s is None else ""
    engine = (
        f"{simulation.duration_s:g} s per replication, after {at_least}"
        f"{warmup_s or scenario.warmup_s:g} s of warm-up"
    )
    moving = scenario.mobility.moving and simulation.mode == "dynamic"
    handsets = ", ".join(f"{share:.0%} {name}" for name, share in scenario.handsets.shares.items())
    quality = (
        f"a mean FER of {number(limits.mean_fer, '%')}"
        if limits.criterion == "paper"
        else f"{limits.satisfied:.0%} of calls satisfied"
    )
    return [
        "The cells of the given list, on flat ground." if layout.cells_file else grid,
        (
            f"Downlink only, all cells synchronised. Path loss {radio.path_loss}, shadowing "
            f"{radio.shadowing_db:g} dB, {radio.cell_selection} cell, {radio.channel} channel at "
            f"{radio.speed_kmh:g} km/h, hopping {radio.hopping}; calls "
            f"{'move' if moving else 'stay in place'}."
        ),
        (
            f"{' and '.join(traffic.codecs)}, DTX {'on' if traffic.dtx else 'off'}, "
            f"{traffic.holding} call lengths of mean {traffic.mean_holding_s:g} s. Handsets: "
            f"{handsets}."
        ),
        (
            f"Strategy {pairing.strategy}, {pairing.matcher} matching, {pairing.scpir} SCPIR up to "
            f"{pairing.max_scpir_db:g} dB, {scenario.power.control} power control up to "
            f"{scenario.power.max_dbm:g} dBm, mapper {radio.mapper}."
        ),
        *_radio_assumptions(scenario),
        f"Limits: {number(limits.max_blocking, '%')} blocking and {quality}"
        + (f", in the group {limits.group}" if limits.group else "")
        + f". A call is satisfied at an FER up to {limits.full_rate_fer:.1%} on full rate and"
        f" {limits.half_rate_fer:.1%} on half rate.",
        (
            f"{'Independent snapshots' if simulation.mode == 'snapshot' else engine}; the radio is "
            f"evaluated in {simulation.radio_share:.1%} of the periods; seed {simulation.seed}."
        ),
    ]


def _radio_assumptions(scenario: Scenario) -> list[str]:
    power, handsets, mobility = scenario.power, scenario.handsets, scenario.mobility
    if not scenario.simulation.radio_share:
        return []
    steps = f"in steps of {power.step_db:g} dB" if power.step_db else "without steps"
    chosen = {name.lower() for name in handsets.shares}
    losses = [
        f"{db:g} dB for {name}" for name, db in handsets.loss_db.items() if name.lower() in chosen
    ]
    sentences = [
        f"Power goes down to {power.least_dbm:g} dBm {steps}, and AQPSK "
        f"{'backs' if power.aqpsk_backoff else 'does not back'} off.",
        f"Pauses {'carry' if scenario.traffic.sid else 'carry no'} SID frames."
        * scenario.traffic.dtx,
        f"Handsets have {'typical' if handsets.impairments else 'no'} impairments, "
        f"{'detect' if handsets.blind_detection else 'are told'} the modulation, and have "
        + (f"an implementation loss of {', '.join(losses)}." if losses else "no further loss."),
        *(
            f"{name} is known by the curves in {Path(curves.file).name} alone, as they are."
            for name, curves in handsets.curves.items()
            if name.lower() in chosen
        ),
        (
            f"A handover, also within a cell, loses {mobility.handover_lost_frames:g} frames, and "
            f"{100 * mobility.handover_failure:g} % drop the call."
        )
        * (scenario.simulation.mode == "dynamic"),
    ]
    return [" ".join(filter(None, sentences))]


def _decimals(value: float) -> int:
    """For three significant digits."""
    return (
        min(6, max(0, 2 - math.floor(math.log10(abs(value)))))
        if value and math.isfinite(value)
        else 0
    )
