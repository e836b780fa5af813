"""The checks on a power control."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...contracts import Calls, PowerBudget
from ...extension.answers import budget_fault
from ...network.calls.table import NOTES
from ...numerics.arrays import Floats, own_share, to_db
from . import network
from .questions import (
    MAX_POWER_DBM,
    Interview,
    Question,
    answers,
    each_answer,
    keeps_to_itself,
    sample_calls,
)
from .trial import Check, Trial


def _required_snr_db(scpir_db: Floats) -> Floats:
    """As if a call's own share of the power had to be 20 dB over the noise."""
    return 20 - to_db(own_share(np.asarray(scpir_db, dtype=float)))


_BUDGET = PowerBudget(
    -114.0, 0.0, MAX_POWER_DBM, -10.0, 10.0, _required_snr_db, _required_snr_db, 0.05
)
_OTHER_BUDGETS = {
    "equal shares": replace(_BUDGET, min_scpir_db=0.0, max_scpir_db=0.0),
    "a first user that needs the larger share": replace(_BUDGET, min_scpir_db=3.0),
    "little power": replace(_BUDGET, min_power_dbm=-10.0, max_power_dbm=5.0),
    "one power": replace(_BUDGET, min_power_dbm=43.0, max_power_dbm=43.0),
}
_SLACK_DB = 0.01


def _single(calls: Calls, budget: PowerBudget = _BUDGET, about: str = "") -> Question:
    count = len(calls.lot)
    about = f"for {count:,} call{'s' * (count > 1)}{about}"
    return Question("single", about, {"calls": calls, "budget": budget}, (count,))


def _pair(first: Calls, second: Calls, budget: PowerBudget = _BUDGET, about: str = "") -> Question:
    count, arguments = len(first.lot), {"first": first, "second": second, "budget": budget}
    return Question("pair", f"for {count:,} pair{'s' * (count > 1)}{about}", arguments, (2, count))


def _life_of(
    trial: Trial, count: int, budget: PowerBudget = _BUDGET, about: str = "", gain_db: Any = None
) -> Iterator[Question]:
    """Calls as they are set up, and then with reports and the plugin's own notes on them."""
    rng, interview = trial.new_rng(), Interview(trial)
    for reported, state in ((False, " without reports"), (True, " with reports")):
        both = [sample_calls(count, rng, reported, gain_db) for _ in range(2)]
        for index in range(2 * hasattr(interview.plugin, "take_notes")):
            noting = _single(both[index], budget, state + about)
            yield (noting := noting._replace(method="take_notes", shape=(count, NOTES)))
            if reported:
                both[index] = replace(both[index], notes=interview.ask(noting))
        yield _single(both[0], budget, state + about)
        yield _pair(both[0], both[1], budget, state + about)


def _usual(trial: Trial) -> Iterator[Question]:
    return _life_of(trial, 37)


def _budgets(trial: Trial) -> Iterator[Question]:
    yield from _usual(trial)
    for name, budget in _OTHER_BUDGETS.items():
        yield from _life_of(trial, 37, budget, f", in a budget with {name}")


def _edges(trial: Trial) -> Iterator[Question]:
    yield from _life_of(trial, 1)
    yield from _life_of(trial, 2048)
    yield from _life_of(trial, 3, about=" and extreme gains", gain_db=np.array([-280.0, -20, 0]))


def _value_fault(question: Question, answer: Floats) -> str:
    # Notes are the plugin's own, and may be anything.
    if question.method == "take_notes" or np.isfinite(answer).all():
        return ""
    return question.returned(
        "NaN or infinity",
        "Return finite values. Mind that `notes` are NaN at first, that a missing report is -1, "
        "and that the SCPIR of a call that is alone is infinite.",
    )


def _range_fault(question: Question, answer: Floats) -> str:
    if (fault := _value_fault(question, answer)) or question.method == "take_notes":
        return fault
    budget = question.arguments["budget"]
    ranges = {
        "powers": (budget.min_power_dbm, budget.max_power_dbm),
        "SCPIRs": (budget.min_scpir_db, budget.max_scpir_db),
    }
    for (what, limits), values in zip(ranges.items(), np.atleast_2d(answer), strict=False):
        if fault := budget_fault(values, *limits):
            return (
                f"Asked {question.about}, {question.method} returned {what} of {fault}: clip them."
            )
    return ""


def _near_and_far(trial: Trial) -> list[Calls]:
    """The same calls on a strong path and on a weak one."""
    return [sample_calls(64, trial.new_rng(), False, np.full(64, db)) for db in (-95.0, -120.0)]


def _power_slope_fault(trial: Trial) -> str:
    near, far = _near_and_far(trial)
    for questions in ([_single(near), _single(far)], [_pair(near, near), _pair(far, far)]):
        near_dbm, far_dbm = (np.atleast_2d(each)[0].mean() for _, each in answers(trial, questions))
        if far_dbm < near_dbm - _SLACK_DB:
            return (
                f"{questions[0].method} gives {near_dbm:.1f} dBm at a gain of -95 dB, and only "
                f"{far_dbm:.1f} dBm at -120 dB. `gain_db` is a gain and no loss: subtract it."
            )
    return ""


def _share_fault(trial: Trial) -> str:
    near, far = _near_and_far(trial)
    questions = [_pair(far, near), _pair(near, far)]
    weaker_db, stronger_db = (answer[1].mean() for _, answer in answers(trial, questions))
    if weaker_db >= stronger_db - _SLACK_DB:
        return ""
    return (
        f"pair gives the first call an SCPIR of {weaker_db:.1f} dB if it is the weaker one, and "
        f"{stronger_db:.1f} dB if it is the stronger. The SCPIR is the first call's power over the "
        "second's: reverse its sign."
    )


CHECKS = [
    each_answer("shapes", _usual),
    each_answer("finite values", _usual, _value_fault),
    each_answer("within the budget", _budgets, _range_fault),
    each_answer("edge sizes", _edges, _range_fault),
    *keeps_to_itself(_usual),
    Check("a weaker path gets no less power", _power_slope_fault),
    Check("the weaker of a pair gets no smaller share", _share_fault),
    *network.CHECKS,
]
