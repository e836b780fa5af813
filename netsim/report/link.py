"""The page of link curves."""

from typing import TYPE_CHECKING

import pandas as pd

from ..studies.study import Study
from . import plots
from .page import Page, Plot, Table, number, shown, table_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LEVEL = "Wanted channel over the reference (dB)"


def link_page(study: Study) -> Page:
    summary, points = study.summary, study.tables["points"]
    target = number(summary["target_fer"], "%")
    signal = "GMSK" if summary["scpir_db"] is None else f"SCPIR {summary['scpir_db']:g} dB"
    needs = [
        f"{row['receiver']} "
        + (
            "is not seen to cross it"
            if row["required_db"] is None
            else f"needs {shown(row, 'required_db', 'dB')}"
        )
        for row in summary["receivers"]
    ]
    answer = (
        f"For {target} FER with {summary['codec']} in {summary['interference']} ({signal}), "
        f"{', '.join(needs)}."
    )

    def draw(figure: "Figure") -> None:
        for axes, quantity in zip(figure.subplots(1, 2), ("fer", "raw_ber"), strict=True):
            by_receiver(
                axes, points, quantity, summary["target_fer"] if quantity == "fer" else None
            )
        plots.legend(figure)

    leading = {"receiver": "Receiver", "level_db": "dB", "frames": "Frames"}
    blocks: list[Table | Plot] = [
        Plot("link", "Curves", draw),
        table_of("Points", points, leading, ["fer", "raw_ber"], True),
    ]
    assumptions = [
        (
            "The level is the wanted channel's total power over the strongest co-channel "
            "interferer, or over the noise if there is none."
        ),
        (
            f"{summary['channel']} channel at {summary['speed_kmh']:g} km/h and "
            f"{summary['frequency_mhz']:g} MHz, {'ideal' if summary['hopping'] else 'no'} hopping. "
            f"All receivers met the same bursts; seed {summary['seed']}."
        ),
        "Impairments: "
        + (
            ", ".join(
                f"{name} = {value}" for name, value in summary["impairments"].items() if value
            )
            or "none"
        )
        + ".",
    ]
    return Page("Link simulation", answer, blocks, summary["warnings"], assumptions)


def by_receiver(axes: "Axes", points: pd.DataFrame, quantity: str, target: float | None) -> None:
    for colour, (name, frame) in enumerate(points.groupby("receiver", sort=False)):
        plots.curve(axes, frame, "level_db", quantity, str(name), colour)
    plots.limit_line(axes, target)
    plots.label_y(axes, quantity, log_from=(target or 0.001) / 20)
    axes.set_xlabel(LEVEL)
