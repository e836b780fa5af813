"""The page of a recording."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..gsm.burst import PAYLOAD_BITS
from ..numerics.intervals import share_interval, with_bounds
from ..studies.study import Study
from . import plots
from .page import Page, Plot, Table, number, shown, table_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COUNTS = {
    "given": "Taken as they are cut",
    "found": "Found by their training sequence",
    "scheduled": "Not seen, and received where the period puts them",
    "compared": "Compared with known bits",
    "unmatched": "Received without known bits",
    "missed": "Known, but missed",
    "outside": "Known, but sent outside the recording",
    "cut_off": "Cut off by the recording's ends",
    "other_codes": "Left out for their training sequence",
}
_QUALITY = "Quality of the training sequence (dB)"
_LISTED_BURSTS, _BIN_DB, _FEWEST_IN_BIN = 40, 3.0, 5


def recording_page(study: Study) -> Page:
    summary, bursts = study.summary, study.tables["bursts"]
    names = [row["receiver"] for row in summary["receivers"]]
    counts = [[label, f"{summary[key]:,}"] for key, label in _COUNTS.items() if summary[key]]
    blocks: list[Table | Plot] = [Table("Bursts", ["", ""], counts, True)]
    if summary["compared"]:
        blocks.append(_receivers(summary))
    blocks.append(
        Plot(
            "bursts",
            "Over time",
            partial(_over_time, bursts, names),
            "Quality is the burst over all else in its channel. It reads up to about 25 dB.",
            5.0,
        )
    )
    if any(row["bit_errors"] for row in summary["receivers"]):
        caption = f"In steps of {_BIN_DB:g} dB that hold {_FEWEST_IN_BIN} bursts or more."
        draw = partial(_by_quality, bursts, names)
        blocks.append(Plot("errors", "Errors by quality", draw, caption))
    leading = {"status": "Status", "time_s": "Time (s)", "training": "Training"}
    leading |= {"modulation": "Modulation", "quality_db": "Quality (dB)"}
    leading |= {f"errors_{name}": f"Errors of {name}" for name in names}
    title = "Each burst" if len(bursts) <= _LISTED_BURSTS else "The first bursts of bursts.csv"
    blocks.append(table_of(title, bursts[:_LISTED_BURSTS], leading, []))
    return Page("Recording", _answer(summary), blocks, summary["warnings"], _assumptions(summary))


def _answer(summary: Mapping[str, Any]) -> str:
    if not summary["compared"]:
        return f"{summary['recording']} has {summary['unmatched']:,} burst(s), of unknown bits."
    rates = [f"{row['receiver']} {shown(row, 'raw_ber')}" for row in summary["receivers"]]
    missed = f" That leaves out {summary['missed']:,} missed burst(s)." * bool(summary["missed"])
    return (
        f"Raw BER on {summary['compared']:,} burst(s) of {summary['recording']}, against "
        f"{summary['known_bits']}: {', '.join(rates)}.{missed}"
    )


def _receivers(summary: Mapping[str, Any]) -> Table:
    rates = {"raw_ber": "Raw bit error rate"}
    if summary["missed"]:
        rates["raw_ber_with_missed"] = "With the missed bursts"
    rows = [
        [row["receiver"], f"{row['bit_errors']:,} of {summary['compared_bits']:,}"]
        + [shown(row, rate, "%") for rate in rates]
        for row in summary["receivers"]
    ]
    return Table("Receivers", ["Receiver", "Bit errors", *rates.values()], rows, True)


def _assumptions(summary: Mapping[str, Any]) -> list[str]:
    sentences = [
        f"{number(summary['duration_s'], 's')} of {summary['datatype']} samples at "
        f"{summary['rate_hz']:,.0f} Hz. All receivers got the same windows.",
        "Errors are counted in the 114 payload bits. The interval takes 30 stretches of the "
        "recording as independent.",
    ]
    if summary["frequency_offset_hz"] is not None:
        sentences.append(
            f"DC was removed, and an offset of about {summary['frequency_offset_hz']:+,.0f}"
            f" Hz from a carrier at {summary['carrier_hz']:+,.0f} Hz."
        )
    if summary["period_symbols"]:
        sentences.append(f"The known bursts come every {summary['period_symbols']:.2f} symbols.")
    return sentences


def _over_time(bursts: pd.DataFrame, names: list[str], figure: "Figure") -> None:
    errors = {name: _floats(bursts[f"errors_{name}"]) for name in names}
    has_errors = np.isfinite(errors[names[0]]).any()
    has_offset = bursts["frequency_offset_hz"].notna().any()
    panels = figure.subplots(1 + has_offset + has_errors, sharex=True, squeeze=False)[:, 0]
    style: dict[str, Any] = {"markersize": 3, "rasterized": len(bursts) > 2000}
    for status, marker, colour in (
        ("given", ".", "black"),
        ("found", ".", "black"),
        ("scheduled", "x", plots.GREY),
    ):
        if len(chosen := bursts[bursts["status"] == status]):
            place = chosen["time_s"], chosen["quality_db"]
            panels[0].plot(*place, marker, color=colour, label=status, **style)
    panels[0].set_ylabel("Quality (dB)")
    if has_offset:
        panels[1].plot(bursts["time_s"], bursts["frequency_offset_hz"], ".k", **style)
        panels[1].set_ylabel("Offset removed (Hz)")
    if has_errors:
        for index, name in enumerate(names):
            colour = plots.COLOURS[index % len(plots.COLOURS)]
            so_far = np.nancumsum(errors[name])
            panels[-1].plot(bursts["time_s"], so_far, ".-", color=colour, label=name, **style)
        panels[-1].set_ylabel("Bit errors so far")
        panels[-1].set_ylim(0, max(panels[-1].get_ylim()[1], 1))
    panels[-1].set_xlabel("Time (s)")
    plots.legend(figure)


def _by_quality(bursts: pd.DataFrame, names: list[str], figure: "Figure") -> None:
    axes, steps = figure.subplots(), _BIN_DB * np.rint(bursts["quality_db"] / _BIN_DB)
    for colour, name in enumerate(names):
        errors = pd.Series(_floats(bursts[f"errors_{name}"])).dropna()
        rows = [
            {"quality_db": step}
            | with_bounds("raw_ber", share_interval(each, np.full(len(each), PAYLOAD_BITS)))
            for step, each in errors.groupby(steps)
            if len(each) >= _FEWEST_IN_BIN
        ]
        if rows:
            plots.curve(axes, pd.DataFrame(rows), "quality_db", "raw_ber", name, colour)
    plots.label_y(axes, "raw_ber", log_from=1e-4)
    axes.set_xlabel(_QUALITY)
    plots.legend(figure)


def _floats(column: "pd.Series[Any]") -> Any:
    return column.to_numpy(float, na_value=np.nan)
