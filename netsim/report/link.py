"""The page of link curves. A folder from before there were gains has only its points."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..studies.study import Study, estimate_in
from . import plots
from .page import Page, Plot, Table, interval, number, shown, table_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LEVEL = "Wanted channel over the reference (dB)"

_TIME = "CPU time per burst"
_LINES, _MARKERS = ("-", "--", ":"), "os^Dv"
_MOST_IN_A_SENTENCE = 5
_LEGEND_LETTERS, _LEGEND_ROW_IN = 150, 0.19


def link_page(study: Study) -> Page:
    summary, points = study.summary, study.tables["points"]
    by = "curve" if "curve" in points else "receiver"
    labels = [row[by] for row in summary["receivers"]]
    columns = int(np.clip(_LEGEND_LETTERS // (max(map(len, labels)) + 10), 1, 4))

    def draw(figure: "Figure") -> None:
        fer, raw_ber = figure.subplots(1, 2)
        by_receiver(fer, points, "fer", summary["target_fer"], by)
        by_receiver(raw_ber, points, "raw_ber", None, by)
        handles, names = fer.get_legend_handles_labels()
        figure.legend(handles, names, loc="outside upper center", ncols=columns, frameon=False)

    title = "Curve" if summary.get("keys") else "Receiver"
    leading = {by: title, "level_db": "dB", "frames": "Frames"}
    blocks: list[Table | Plot] = [
        Plot("link", "Curves", draw, height_in=3.4 + _LEGEND_ROW_IN * (len(labels) // columns)),
        table_of("Points", points, leading, ["fer", "raw_ber"], not summary.get("keys")),
    ]
    if "timing" in summary:
        place = 1 if summary["keys"] else 2
        blocks[place:place] = _comparison(study, title)
    answer = _answer(summary, by)
    return Page("Link simulation", answer, blocks, summary["warnings"], _assumptions(summary))


def by_receiver(
    axes: "Axes", points: pd.DataFrame, quantity: str, target: float | None, by: str = "receiver"
) -> None:
    for index, (name, frame) in enumerate(points.groupby(by, sort=False)):
        lap = index // len(plots.COLOURS)
        style = {"linestyle": _LINES[lap % len(_LINES)], "marker": _MARKERS[lap % len(_MARKERS)]}
        plots.curve(axes, frame, "level_db", quantity, str(name), index, **style)
    plots.limit_line(axes, target)
    plots.label_y(axes, quantity, log_from=(target or 0.001) / 20)
    axes.set_xlabel(LEVEL)


def _answer(summary: Mapping[str, Any], by: str) -> str:
    """It names only the settings that all curves share."""
    keys, rows = summary.get("keys", ()), summary["receivers"]
    signal = "GMSK" if summary["scpir_db"] is None else f"SCPIR {summary['scpir_db']:g} dB"
    case = (
        f"For {number(summary['target_fer'], '%')} FER"
        + f" with {summary['codec']}" * ("codec" not in keys)
        + f" in {summary['interference']}" * {"interference", "aqpsk_interferers"}.isdisjoint(keys)
        + f" ({signal})" * ("scpir_db" not in keys)
    )
    others = [row for row in rows[1:] if row.get("gain_db") is not None]
    needs = [
        f"{row[by]} "
        + (
            "is not seen to cross it"
            if row["required_db"] is None
            else f"needs {shown(row, 'required_db', 'dB')}"
        )
        for row in (rows[:1] if keys or len(rows) > _MOST_IN_A_SENTENCE else rows)
    ]
    answer = f"{case}, {', '.join(needs)}."
    if others:
        best = max(others, key=lambda row: row["gain_db"])
        subject = f"The best of the others, {best[by]}," if len(others) > 1 else best[by]
        lead = " " if len(others) > 1 else " Against the first, "
        answer += f"{lead}{subject} gains {_gain(best)}{' over the first' * (len(others) > 1)}."
    return answer


def _gain(row: Mapping[str, Any]) -> str:
    gain = estimate_in(row, "gain_db")
    return "0 dB (the same errors)" if gain == (0, 0, 0) else interval(gain, "dB", "+")


def _comparison(study: Study, title: str) -> list[Table | Plot]:
    summary, timing = study.summary, study.tables["timing"]
    several = len(timing) > 1
    rows = [
        [
            row["curve"],
            shown(row, "required_db", "dB"),
            *[_gain(row) if index else "reference"] * several,
            shown(timed, "time_per_burst_us", "µs"),
        ]
        for index, (row, timed) in enumerate(
            zip(summary["receivers"], summary["timing"], strict=True)
        )
    ]
    header = [title, f"Level for {number(summary['target_fer'], '%')} FER", *["Gain"] * several]
    table = Table("Gain and time" if several else "Level and time", [*header, _TIME], rows, True)
    if timing["gain_db"].count() < 2:
        return [table]
    caption = f"Over {summary['reference']}, with 95 % intervals."
    height_in = 0.9 + 0.26 * len(timing)
    return [table, Plot("gains", "Gains", partial(_draw_gains, timing), caption, height_in)]


def _draw_gains(timing: pd.DataFrame, figure: "Figure") -> None:
    gains, times = figure.subplots(1, 2, sharey=True)
    for axes, name in ((gains, "gain_db"), (times, "time_per_burst_us")):
        for index, row in enumerate(timing.to_dict("records")):
            value, low, high = estimate_in(row, name)
            colour = plots.COLOURS[index % len(plots.COLOURS)]
            reach = [[value - low], [high - value]]
            axes.errorbar(value, index, xerr=reach, fmt="o", markersize=4, capsize=3, color=colour)
    gains.axvline(0, color="black", linewidth=0.9)
    gains.set_yticks(range(len(timing)), timing["curve"])
    gains.set(xlabel="Gain (dB)", ylim=(len(timing) - 0.5, -0.5))
    times.set(xlabel=f"{_TIME} (µs)", xlim=(0, 1.05 * timing["time_per_burst_us_high"].max()))


def _assumptions(summary: Mapping[str, Any]) -> list[str]:
    of_link = [key for key in summary.get("keys", ()) if not key.startswith("plugins.")]
    impairments = [f"{name} = {value}" for name, value in summary["impairments"].items() if value]
    sentences = [
        (
            "The level is the wanted channel's total power over the 0 dB of its mixture; in the "
            "named cases that is the strongest co-channel interferer, or the noise."
        ),
        f"The curves differ in {', '.join(of_link)}; what follows is of the first." * bool(of_link),
        (
            f"{summary['channel']} channel at {summary['speed_kmh']:g} km/h and "
            f"{summary['frequency_mhz']:g} MHz, {'ideal' if summary['hopping'] else 'no'} hopping. "
            f"All receivers{' on one link' * bool(of_link)} met the same bursts; "
            f"seed {summary['seed']}."
        ),
        f"Impairments: {', '.join(impairments) or 'none'}.",
        (
            "A gain is the level that the first curve needs, less the curve's own. Its interval "
            "allows for whatever the two curves' bursts have in common."
        )
        * ("timing" in summary and len(summary["receivers"]) > 1),
        (
            "A time is that of the receiver's detect alone, near the level that it needs: the "
            "median of nine readings. It depends on the machine and its load, and not on the seed "
            "alone."
        )
        * ("timing" in summary),
    ]
    return list(filter(None, sentences))
