"""The checks on a matcher."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from ...errors import PluginError
from ...extension.answers import is_matching
from ...numerics.arrays import Floats, from_db, to_db
from ...numerics.intervals import Estimate, student_half_width
from . import network
from .questions import Question, answers, each_answer, keeps_to_itself
from .trial import Check, Trial

_COMPARED_CELLS, _COMPARED_CALLS = 60, 10


def _cell_of(calls: int, rng: np.random.Generator) -> Floats:
    """Powers as a network has them: mostly the weaker call sets a pair's. A call with itself is
    dearer than any matching."""
    own_mw = from_db(rng.uniform(-10, 25, calls))
    scatter = from_db(rng.uniform(0, 1, (calls, calls)))
    power_mw = 2 * np.maximum.outer(own_mw, own_mw) * (scatter * scatter.T)
    np.fill_diagonal(power_mw, calls * power_mw.max())
    return power_mw


def _question(power_mw: Floats, about: str = "") -> Question:
    return Question("match", f"for {len(power_mw)} calls{about}", {"power_mw": power_mw})


def _usual(trial: Trial) -> Iterator[Question]:
    rng = trial.new_rng()
    return (_question(_cell_of(calls, rng)) for calls in (6, 8, 12, 6, 8, 12))


def _edges(trial: Trial) -> Iterator[Question]:
    rng = trial.new_rng()
    yield from (_question(_cell_of(calls, rng)) for calls in (4, 32))
    yield _question(1000 + 7000 * np.eye(8), " whose pairs all cost the same")
    yield _question(1e-12 * _cell_of(8, rng), " that need next to no power")
    forbidden, call = _cell_of(8, rng), np.arange(8)
    forbidden[call[:, None] // 4 != call // 4] = forbidden[0, 0]
    yield _question(forbidden, " of which some may not be paired")


def _matching_fault(question: Question, answer: Any) -> str:
    calls = len(question.arguments["power_mw"])
    try:
        pairs = np.array(answer)
    except (TypeError, ValueError):
        pairs = np.array(None)
    if is_matching(pairs, calls):
        return ""
    if pairs.shape != (calls // 2, 2):
        found = f"shape {pairs.shape}" if pairs.ndim else type(answer).__name__
        return question.returned(found, f"Return an array of shape ({calls // 2}, 2).")
    if pairs.dtype.kind not in "iu":
        return question.returned(f"{pairs.dtype} values", "Return indices, as whole numbers.")
    left_out = sorted(set(range(calls)) - set(pairs.ravel().tolist()))
    return question.returned(
        f"pairs without call {left_out[0]}", f"Put each of the calls 0 to {calls - 1} in one pair."
    )


def least_power_mw(power_mw: Floats) -> float:
    """That of the best matching, by trying every partner for the first call that has none."""
    costs = power_mw.tolist()

    @cache
    def least(calls: tuple[int, ...]) -> float:
        return min(
            (
                costs[calls[0]][calls[at]] + least(calls[1:at] + calls[at + 1 :])
                for at in range(1, len(calls))
            ),
            default=0.0,
        )

    return least(tuple(range(len(costs))))


def _cost_fault(trial: Trial) -> str:
    """Any matcher may miss the optimum, but none should do worse than chance."""
    rng, totals_mw = trial.new_rng(), []
    questions = [_question(_cell_of(_COMPARED_CALLS, rng)) for _ in range(_COMPARED_CELLS)]
    for question, answer in answers(trial, questions):
        if fault := _matching_fault(question, answer):
            raise PluginError(fault)
        power_mw, (first, second) = question.arguments["power_mw"], np.array(answer).T
        kept_mw = power_mw[::2, 1::2].trace()
        totals_mw.append((power_mw[first, second].sum(), kept_mw, least_power_mw(power_mw)))
    own_db, kept_db, least_db = to_db(np.array(totals_mw)).T
    excess = trial.findings["above_optimum_db"] = _mean((own_db - least_db).round(9))
    trial.findings["unmatched_above_optimum_db"] = _mean(kept_db - least_db)
    loss = _mean(own_db - kept_db)
    # Twice the interval, so that a matcher that is just as good as chance does not fail by it.
    if loss.value <= 2 * (loss.value - loss.low) + 1e-9:
        return ""
    return (
        f"Its pairs need {excess.value:.2f} dB more power than the best ones, and "
        f"{loss.value:.2f} dB more than if nobody changed partners. `power_mw` is a cost: seek the "
        "least sum, not the greatest."
    )


def _mean(samples: Floats) -> Estimate:
    mean, half_width = float(samples.mean()), float(student_half_width(samples))
    return Estimate(mean, mean - half_width, mean + half_width)


CHECKS = [
    each_answer("each call in one pair", _usual, _matching_fault),
    each_answer("edge sizes", _edges, _matching_fault),
    *keeps_to_itself(_usual),
    Check("no dearer than chance", _cost_fault),
    *network.CHECKS,
]
