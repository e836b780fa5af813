"""The checks on a mapper."""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from ...contracts import Link
from ...link.handset import FrontEnd
from ...link.interference import mixture
from ...link.simulation import Batch, LinkConditions
from ...mapping.library import tables_for
from ...mapping.prediction import batch_powers
from ...numerics.arrays import Floats
from . import network
from .questions import Interview, Question, each_answer, keeps_to_itself
from .receiver import PREDICTION
from .trial import Check, Trial

_FRAMES = 256
# A mapper may judge but a sample of the frames. It is asked again until it has judged so many.
_JUDGED_FRAMES, _MOST_ROUNDS = 20, 400


@lru_cache(maxsize=4)
def _batch(codec: str, interference: str, scpir_db: float | None, seed: int) -> Batch:
    conditions = LinkConditions(codec, mixture(interference), scpir_db)
    return Batch(conditions, np.random.default_rng([seed, 1]))


def _questions(
    trial: Trial,
    interference: str,
    scpir_db: float | None,
    levels_db: tuple[float, ...],
    codec: str = "AHS5.9",
    count: int = _FRAMES,
) -> Iterator[Question]:
    workspace, front_end, rng = trial.workspace, FrontEnd(), trial.new_rng()
    tables = tables_for(trial.receiver, "TU", front_end, workspace.workers, workspace.progress)
    link = Link(front_end.around(trial.receiver.make()), codec, "TU", tables)
    batch = _batch(codec, interference, scpir_db, trial.seed)
    frames = np.ascontiguousarray(batch.frame_bursts[:count])
    for level_db in levels_db:
        about = (
            f"for {len(frames)} {codec} frame{'s' * (len(frames) > 1)} of "
            f"{'GMSK' if scpir_db is None else 'AQPSK'} at {level_db:g} dB in {interference}"
        )
        bursts = batch_powers(batch, level_db)
        arguments = {"bursts": bursts, "frames": frames, "link": link, "rng": rng}
        yield Question("frame_errors", about, arguments, (len(frames),))


def _usual(trial: Trial) -> Iterator[Question]:
    yield from _questions(trial, "MTS-2", 0.0, (8.0,))
    yield from _questions(trial, "MTS-2", None, (2.0,), "AFS5.9")


def _edges(trial: Trial) -> Iterator[Question]:
    yield from _questions(trial, "noise", None, (-60.0, 100.0))
    yield from _questions(trial, "MTS-1", -10.0, (10.0,), count=1)


def _range_fault(question: Question, answer: Floats) -> str:
    if not np.any((answer < 0) | (answer > 1)):
        return ""
    return question.returned(
        f"{np.nanmin(answer):g} to {np.nanmax(answer):g}",
        "Return probabilities from 0 to 1, not per cent.",
    )


def _judged(interview: Interview, question: Question) -> Floats:
    judged = np.empty(0)
    for _ in range(_MOST_ROUNDS):
        # A new generator of its own each time, as the plugin gets but a copy.
        (rng,) = question.arguments["rng"].spawn(1)
        answer = interview.ask(question._replace(arguments=question.arguments | {"rng": rng}))
        if len(judged := np.r_[judged, answer[~np.isnan(answer)]]) >= _JUDGED_FRAMES:
            break
    return judged


def _slope_fault(trial: Trial) -> str:
    interview, levels_db, fer = Interview(trial), (-20.0, 40.0), []
    for question in _questions(trial, "noise", None, levels_db):
        if not len(judged := _judged(interview, question)):
            return question.returned(
                "nothing but NaN",
                "That stands for a frame that is left out at random. Look for 0 / 0 where there is "
                "no interferer, and for the infinite SCPIR of GMSK.",
            )
        fer.append(judged.mean())
    if fer[0] > 0.5 > fer[1]:
        return ""
    return (
        f"In noise it predicts an FER of {fer[0]:.1%} at {levels_db[0]:g} dB and of {fer[1]:.1%} "
        f"at {levels_db[1]:g} dB. Return the chance that a frame is lost, and mind that the powers "
        "are linear and not in dB."
    )


_in_range = partial(each_answer, fault_of=_range_fault)
CHECKS = [
    each_answer("shapes", _usual),
    _in_range("probabilities", _usual),
    _in_range("edge sizes", _edges),
    *keeps_to_itself(_usual),
    Check("FER falls with SNR", _slope_fault),
    *network.CHECKS,
    PREDICTION,
]
