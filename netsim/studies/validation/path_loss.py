"""The checks on a path-loss model."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...contracts import Paths
from ...deployment.path_gain import DECADES
from ...numerics.arrays import Floats
from . import network
from .questions import Question, answers, each_answer, keeps_to_itself
from .trial import Check, Trial

_FREQUENCIES_MHZ = (900.0, 1800.0)
# A network refuses a loss beyond this.
_MOST_LOSS_DB = 1000.0
# A reflection in phase with the direct ray gains 6 dB over free space, and a street guides waves.
_BELOW_FREE_SPACE_DB, _ABOVE_FREE_SPACE_DB = 15.0, 90.0


def _question(distance_m: Floats, height_m: float = 30.0, mhz: float = 900.0) -> Question:
    span = " to ".join(dict.fromkeys(f"{each:,.0f}" for each in distance_m[[0, -1]]))
    paths = Paths(distance_m, np.full_like(distance_m, height_m), mhz)
    about = f"for {span} m from a mast of {height_m:g} m at {mhz:g} MHz"
    return Question("loss_db", about, {"paths": paths}, distance_m.shape)


def _usual(trial: Trial) -> Iterator[Question]:
    for mhz in _FREQUENCIES_MHZ:
        yield (question := _question(np.geomspace(100, 20_000, 37), mhz=mhz))
        yield question._replace(method="caveat", shape=None)


def _edges(trial: Trial) -> Iterator[Question]:
    """A network asks about all these distances, whatever its size."""
    yield _question(np.array([500.0]))
    for height_m in (3.0, 30.0, 300.0):
        yield _question(np.logspace(0, DECADES, 601), height_m)


def _caveat_fault(question: Question, answer: Any) -> str:
    if question.method != "caveat" or answer is None or isinstance(answer, str):
        return ""
    return question.returned(type(answer).__name__, "Return a sentence, or None.")


def _value_fault(question: Question, answer: Any) -> str:
    if question.method == "caveat" or (is_fit := np.abs(answer) < _MOST_LOSS_DB).all():
        return ""
    at = int(is_fit.argmin())
    return question.returned(
        f"{answer[at]:g} at {question.arguments['paths'].distance_m[at]:,.0f} m, when asked",
        f"Return a finite loss in dB below {_MOST_LOSS_DB:g}, also beyond the model's range; "
        "`caveat` can warn of that.",
    )


def _slope_fault(trial: Trial) -> str:
    """By decades, since a model with two rays has dips."""
    distance_m = np.array([30.0, 300.0, 3000.0, 30_000.0])
    for question, loss_db in answers(
        trial, [_question(distance_m, mhz=f) for f in _FREQUENCIES_MHZ]
    ):
        if np.any(np.diff(loss_db) < 0) or not loss_db[-1] > loss_db[0]:
            found = (
                f"{db:.1f} dB at {m:,.0f} m" for db, m in zip(loss_db, distance_m, strict=True)
            )
            return (
                f"The loss does not rise with distance when asked {question.about}: "
                f"{', '.join(found)}. Return a loss, which is positive, and not a gain."
            )
    return ""


def _level_fault(trial: Trial) -> str:
    for mhz in _FREQUENCIES_MHZ:
        ((question, (loss_db,)),) = answers(trial, [_question(np.array([1000.0]), mhz=mhz)])
        free_db = 32.45 + 20 * np.log10(mhz)
        if not -_BELOW_FREE_SPACE_DB <= loss_db - free_db <= _ABOVE_FREE_SPACE_DB:
            return question.returned(
                f"{loss_db:.1f} dB",
                f"Free space loses {free_db:.1f} dB there. Check the units: distances are in m, "
                "the frequency is in MHz, and dB take log10.",
            )
    return ""


CHECKS = [
    each_answer("shapes", _usual, _caveat_fault),
    each_answer("finite values", _usual, _value_fault),
    each_answer("edge sizes", _edges, _value_fault),
    *keeps_to_itself(_usual),
    Check("loss rises with distance", _slope_fault),
    Check("plausible beside free space", _level_fault),
    *network.CHECKS,
]
