"""A receiver or a mapper against link simulation."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import option
from ...extension.registry import Choice
from ...gsm.constants import FULL_RATE_BURSTS_PER_BLOCK
from ...link.handset import FrontEnd
from ...link.interference import mixture
from ...link.simulation import BATCH_BURSTS, Batch, LinkConditions
from ...mapping.library import tables_for
from ...numerics.intervals import Estimate, with_bounds
from ...runtime.parallel import run_tasks
from ..workspace import Workspace
from .curves import Curves, Stopping, measure_curves
from .mapping_error import TARGET_FER, Comparison, measure, pilot

PASSED, FAILED, UNDECIDED, NO_LEVEL = "passed", "failed", "undecided", "no level"

_FIRST_FRAMES = 12_000

# (interference, SCPIR or None for GMSK, tolerance in dB). No SCPIR here is a node of the table.
_CASES = [
    ("MTS-2", -2.0, 0.5),
    ("aqpsk:0", 2.0, 0.5),
    ("noise", -6.0, 0.5),
    ("MTS-1", -2.0, 1.0),
    ("MTS-2", None, 0.5),
]


@dataclass(frozen=True)
class Effort:
    workspace: Workspace
    frames: int
    seed: int

    def curves(self, receivers: list[Choice], conditions: LinkConditions) -> Curves:
        stopping = Stopping(TARGET_FER, 0.1, min(self.frames, _FIRST_FRAMES) // 3)
        workers, progress = self.workspace.workers, self.workspace.progress
        return measure_curves(receivers, conditions, stopping, None, self.seed, workers, progress)


def beside(receivers: list[Choice], effort: Effort) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The receivers' curves in three kinds of interference, and their levels for 1 % FER."""
    curves, required = [], []
    for interference in ("MTS-1", "MTS-2", "noise"):
        result = effort.curves(receivers, LinkConditions("AFS5.9", mixture(interference), 0.0))
        curves.append(result.points.assign(interference=interference))
        required += [
            {"interference": interference, "receiver": name, **with_bounds("required_db", level)}
            for name, level in result.required_db.items()
        ]
    return pd.concat(curves, ignore_index=True), pd.DataFrame(required)


def speed(choice: Choice) -> float:
    """A receiver's bursts per second."""
    receiver = choice.make()
    batch = Batch(LinkConditions("AFS5.9", mixture("MTS-2"), 0.0), np.random.default_rng(0))
    batch.detect(receiver, 8.0)
    start_s = time.perf_counter()
    batch.detect(receiver, 8.0)
    return BATCH_BURSTS / (time.perf_counter() - start_s)


def mapping_errors(
    receiver: Choice, mapper: Choice, effort: Effort
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The curves and a row for each case. Only a case in doubt gets all of a large effort."""
    workers, progress = effort.workspace.workers, effort.workspace.progress
    tables = tables_for(receiver, "TU", FrontEnd(), workers, progress)
    cases = list(_cases_for(receiver))
    comparisons = [
        Comparison(_conditions(codec, *case[:2]), receiver, mapper, tables, effort.seed)
        for codec, case in cases
    ]
    pilots = run_tasks(pilot, comparisons, workers, "Finding the levels", progress)
    curves, rows = [], []
    for (codec, (interference, scpir_db, tolerance_db)), comparison, near in zip(
        cases, comparisons, pilots, strict=True
    ):
        for frames in sorted({min(effort.frames, _FIRST_FRAMES), effort.frames}):
            bursts = frames * FULL_RATE_BURSTS_PER_BLOCK
            simulated, predicted_db = measure(comparison, near, bursts, workers)
            error_db, verdict = judge(simulated, predicted_db, tolerance_db)
            if verdict != UNDECIDED:
                break
        progress("Comparing with the mapper", (comparisons.index(comparison) + 1) / len(cases))
        case = f"{codec}, {interference.removesuffix(':0')}, " + (
            "GMSK" if scpir_db is None else f"SCPIR {scpir_db:g} dB"
        )
        curves.append(pd.DataFrame(near.points).assign(case=case))
        rows.append(
            {
                "case": case,
                "simulated_db": simulated.value,
                "predicted_db": predicted_db,
                **with_bounds("error_db", error_db),
                "tolerance_db": tolerance_db,
                "verdict": verdict,
            }
        )
    return pd.concat(curves, ignore_index=True), pd.DataFrame(rows)


def _conditions(codec: str, interference: str, scpir_db: float | None) -> LinkConditions:
    """With the front end and the training codes that a network has, and the tables assume."""
    plain = LinkConditions(codec, mixture(interference), scpir_db, front_end=FrontEnd())
    return plain.as_in_network()


def judge(simulated_db: Estimate, predicted_db: float, tolerance_db: float) -> tuple[Estimate, str]:
    """The prediction's error, and its verdict: passed if its whole interval is within the
    tolerance, failed if all of it is beyond. A level is NaN if its curve never crosses 1 %."""
    value, low, high = (predicted_db - level for level in simulated_db)
    error_db = Estimate(value, high, low)
    if math.isnan(simulated_db.value) and math.isnan(predicted_db):
        return error_db, NO_LEVEL
    if math.isnan(value):
        endless = math.inf if math.isnan(predicted_db) else -math.inf
        return error_db._replace(value=endless), FAILED
    if -tolerance_db <= error_db.low and error_db.high <= tolerance_db:
        return error_db, PASSED
    beyond = error_db.low > tolerance_db or error_db.high < -tolerance_db
    return error_db, FAILED if beyond else UNDECIDED


def _cases_for(receiver: Choice) -> Iterator[tuple[str, tuple[str, float | None, float]]]:
    """A receiver that loses frames to its partner alone has no level at which FER is 1 %, or a
    meaningless one. Such a case is tried in GMSK instead."""

    def bears(codec: str, scpir_db: float | None) -> bool:
        batch = Batch(_conditions(codec, "noise", scpir_db), np.random.default_rng(0))
        errors = batch.errors(receiver.make(), 50.0)
        return bool(errors.frame_errors.sum() < 0.3 * TARGET_FER * errors.frames.sum())

    for codec in ("AFS5.9", "AHS5.9"):
        cases = [
            (name, scpir_db if bears(codec, scpir_db) else None, tolerance_db)
            for name, scpir_db, tolerance_db in _CASES
        ]
        yield from ((codec, case) for case in dict.fromkeys(cases))


def mapping_fault(errors: pd.DataFrame, is_receiver: bool, frames: int) -> str:
    """What to mend, given the cases of `mapping_errors`."""
    if errors["simulated_db"].isna().all():
        return (
            "the receiver reaches 1 % FER in no case, so there is nothing to predict. Mend its "
            "error floor."
        )
    wrong, doubtful = (errors[errors["verdict"] == verdict] for verdict in (FAILED, UNDECIDED))
    if wrong.empty and doubtful.empty:
        return ""
    if wrong.empty:
        worst = doubtful.iloc[int((doubtful["error_db"].abs() - doubtful["tolerance_db"]).argmax())]
        return (
            f"With {frames:,} frames a case, {len(doubtful)} of {len(errors)} cases may be within "
            f"or beyond their tolerance; in {worst['case']} the prediction is "
            f"{worst['error_db']:+.2f} dB off, and {worst['tolerance_db']:g} dB is allowed. Four "
            f"times the {option('frames')} halves the intervals."
        )
    worst = wrong.iloc[int(wrong["error_db"].abs().argmax())]
    advice = (
        f"Build its tables with more {option('bursts')}. If that does not help, its errors depend "
        "on more than"
        " a burst's powers, or its soft values are scaled unevenly: check its network results with "
        "netsim audit."
        if is_receiver
        else (
            "Check that it uses the SCPIR, each kind of interference and the spread over a frame's "
            "bursts."
        )
    )
    size = (
        f"is {worst['error_db']:+.1f} dB off"
        if math.isfinite(worst["error_db"])
        else "and the simulation disagree on whether the FER falls to 1 %"
    )
    return (
        f"{len(wrong)} of {len(errors)} cases are beyond their tolerance; in {worst['case']} the "
        f"prediction {size}. {advice}"
    )
