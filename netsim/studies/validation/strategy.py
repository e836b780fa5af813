"""The checks on a pairing strategy."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...extension.answers import is_count, is_same
from ...extension.plugin_methods import takes_cell
from . import network
from .questions import (
    Interview,
    Question,
    answers,
    each_answer,
    keeps_to_itself,
    part_of,
    sample_calls,
)
from .trial import Check, Trial


def _counting(calls: int, channels: int, pairs: int, time_s: float = 0.0) -> Question:
    arguments = {"calls": calls, "channels": channels, "pairs": pairs}
    about = "for " + ", ".join(f"{name}={count}" for name, count in arguments.items())
    return Question("pair_count", about, arguments, None, time_s, "AHS5.9")


def _ranking(trial: Trial, count: int, gain_db: Any = None) -> Iterator[Question]:
    rng, calls = trial.new_rng(), f"{count:,} call{'s' * (count > 1)}"
    new, old = (sample_calls(count, rng, reported, gain_db) for reported in (False, True))
    for method in ("priority", "may_pair"):
        yield Question(method, f"for {calls} without reports", {"calls": new}, (count,))
    yield Question("may_pair", f"for {calls} with reports", {"calls": old}, (count,))


def _usual(trial: Trial) -> Iterator[Question]:
    """A cell fills and empties, with as few and as many pairs as can be, over some minutes."""
    yield from _ranking(trial, 37)
    time_s = 0.0
    for channels in (3, 16, 60):
        rising = range(0, 2 * channels + 1, 1 + channels // 20)
        for calls in (*rising, *reversed(rising)):
            for pairs in sorted({max(0, calls - channels - 1), calls // 2}):
                yield _counting(calls, channels, pairs, time_s := time_s + 0.96)


def _edges(trial: Trial) -> Iterator[Question]:
    """Calls that may not pair are not counted, nor are their channels: none may be left."""
    for counts in ((0, 0, 0), (1, 0, 0), (0, 1, 0), (2, 1, 0), (3, 1, 1), (33, 16, 16)):
        yield _counting(*counts, time_s=-100.0)
    yield from _ranking(trial, 1)
    yield from _ranking(trial, 2048)
    yield from _ranking(trial, 4, np.array([-280.0, -160.0, -20.0, 0.0]))


def _count_fault(question: Question, answer: Any) -> str:
    if question.method != "pair_count" or is_count(answer):
        return ""
    return question.returned(
        repr(answer), "Return a whole number, 0 or more: divide with //, and use max(0, ...)."
    )


def _value_fault(question: Question, answer: Any) -> str:
    if question.method == "pair_count":
        return _count_fault(question, answer)
    if not np.isfinite(answer).all():
        return question.returned(
            "NaN or infinity",
            "Return finite values. Mind that a missing report is -1, that `notes` are NaN at "
            "first, and that the SCPIR of a call that is alone is infinite.",
        )
    if question.method == "may_pair" and not np.isin(answer, (0, 1)).all():
        return question.returned(
            "other values than True and False", "Any but 0 would count as True: compare them."
        )
    return ""


def _surplus(question: Question, answer: Any) -> str:
    """With one call too many for the channels, any high answer is harmless; that is not asked."""
    if question.method != "pair_count":
        return ""
    most = question.arguments["calls"] // 2
    if (fault := _count_fault(question, answer)) or answer <= most:
        return fault
    return question.returned(
        answer,
        f"Those calls make at most {most} pairs. Count pairs and not calls, up to calls // 2.",
    )


def _batch_fault(trial: Trial) -> str:
    # With `cell` it may draw a new priority each time.
    if takes_cell(type(Interview(trial).plugin), "priority"):
        return ""
    whole = next(_ranking(trial, 37))
    halves = [
        Question("priority", f"for {len(part)} calls", {"calls": calls}, part.shape)
        for part in np.array_split(np.arange(37), 2)
        for calls in [part_of(whole.arguments["calls"], part)]
    ]
    together, *apart = (answer for _, answer in answers(trial, [whole, *halves]))
    if is_same(together, np.concatenate(apart)):
        return ""
    return (
        "A call's priority depends on the calls that it is asked about with. Those are any batch "
        "of the network's, and it is compared with those of other batches: do not rank or "
        "normalise."
    )


CHECKS = [
    each_answer("shapes", _usual, _count_fault),
    each_answer("finite values", _usual, _value_fault),
    each_answer("edge sizes", _edges, _value_fault),
    *keeps_to_itself(_usual),
    each_answer("no more pairs than the calls allow", _usual, _surplus),
    Check("a priority is the call's own", _batch_fault),
    *network.CHECKS,
]
