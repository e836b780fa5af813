"""The pages of a plugin's validation and of a mapper's audit."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from ..errors import option
from ..studies.study import Study
from . import plots
from .link import by_receiver
from .page import Page, Plot, Table, assumptions_of, number, shown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_VERDICTS = {True: "passed", False: "FAILED", None: "not run"}


def validation_page(study: Study) -> Page:
    summary, tables = study.summary, study.tables
    name = f"{summary['kind']} {summary['plugin']}"
    failed = [each for each in summary["checks"] if each["passed"] is False]
    answer = (
        f"The {name} passed. Its worst mapping error at 1 % FER is "
        f"{number(summary['worst_mapping_error_db'], 'dB')}."
    )
    results = [_VERDICTS[each["passed"]] for each in summary["checks"]]
    # Version 0.1 stored no verdicts, and failed a case only if all its interval was beyond.
    verdict = summary.get("verdict")
    if verdict == "undecided":
        results[-1] = "cannot tell"
        answer = (
            f"The {name} has not passed: the measurement cannot tell whether its mapping error is "
            "within the tolerance."
        )
    elif failed:
        answer = f"The {name} failed the check '{failed[0]['check']}'."
    blocks: list[Table | Plot] = [
        Table(
            "Checks",
            ["Check", "Result"],
            [
                [each["check"], result]
                for each, result in zip(summary["checks"], results, strict=True)
            ],
            True,
        )
    ]
    if "curves" in tables:
        levels = {
            (row["receiver"], row["interference"]): shown(row, "required_db", "dB")
            for row in summary["required"]
        }
        cases = list(tables["required"]["interference"].unique())
        rows = [
            [each, *(levels[each, case] for case in cases), f"{speed:,.0f}"]
            for each, speed in summary["bursts_per_s"].items()
        ]
        blocks += [
            Plot(
                "curves",
                "Beside the built-in receivers",
                partial(_curves, tables["curves"]),
                "AFS 5.9, SCPIR 0 dB, TU3, ideal hopping.",
            ),
            Table("Level for 1 % FER, and speed", ["Receiver", *cases, "Bursts/s"], rows, True),
        ]
    if "mapping" in tables:
        rows = [
            [
                row["case"],
                number(row["simulated_db"], "dB"),
                shown(row, "error_db", "dB"),
                f"{row['tolerance_db']:g} dB",
                row.get("verdict", ""),
            ]
            for row in summary["mapping"]
        ]
        blocks += [
            Table(
                "Predicted against simulated level at 1 % FER",
                ["Case", "Simulated", "Prediction's error", "Tolerance", "Verdict"],
                rows,
                True,
            ),
            Plot(
                "mapping",
                "Predicted and simulated FER",
                partial(_mapping, tables["mapping_curves"]),
                height_in=4.8,
            ),
        ]
    assumptions = [
        (
            f"Receiver {summary['receiver']}, TU3 with ideal hopping, seed {summary['seed']}. A "
            "positive error is pessimistic."
        ),
        (
            "A case fails if its whole interval lies beyond the tolerance"
            + (", passes if all of it lies within, and is otherwise undecided" if verdict else "")
            + ". Where the partner alone costs the receiver frames, the case is tried in GMSK."
        ),
    ]
    return Page(
        f"Validation: {summary['plugin']}",
        answer,
        blocks,
        [*(each["message"] for each in failed), *summary.get("warnings", [])],
        assumptions,
    )


def audit_page(study: Study) -> Page:
    summary = study.summary
    assert study.scenario
    answer = (
        f"On the same {summary['frames']:,} frames, the mapper {summary['mapper']} gives "
        f"{shown(summary, 'ratio', '%')} of the mean FER that the real receiver and decoder give."
    )
    rows = [
        [summary["mapper"], shown(summary, "mapper_fer", "%")],
        ["link", shown(summary, "link_fer", "%")],
    ]
    few = [f"Fewer than 200 frames were lost, so the ratio is rough. Raise {option('frames')}."] * (
        summary["frame_errors"] < 200
    )
    return Page(
        f"Audit: {summary['scenario']}",
        answer,
        [Table("Mean FER", ["Mapper", "FER"], rows, True)],
        few,
        assumptions_of(study.scenario),
    )


def _curves(curves: pd.DataFrame, figure: "Figure") -> None:
    for axes, (case, points) in zip(
        figure.subplots(1, 3), curves.groupby("interference", sort=False), strict=True
    ):
        by_receiver(axes, points, "fer", 0.01)
        axes.set(title=case, xlabel="Level (dB)")
    plots.legend(figure)


def _mapping(curves: pd.DataFrame, figure: "Figure") -> None:
    for axes, (case, points) in zip(
        figure.subplots(2, (curves["case"].nunique() + 1) // 2, sharey=True).flat,
        curves.groupby("case", sort=False),
        strict=False,
    ):
        plots.curve(axes, points, "level_db", "fer", "simulated")
        plots.curve(
            axes, points, "level_db", "predicted_fer", "predicted", 1, marker="", linestyle="--"
        )
        plots.label_y(axes, "fer", log_from=1e-3)
        axes.set(title=str(case).replace(", ", "\n", 1), xlabel="dB", ylim=(1e-3, 0.5))
        axes.label_outer()
        axes.tick_params(labelbottom=True)
    plots.legend(figure)
