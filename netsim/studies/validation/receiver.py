"""The checks on a receiver, all by link simulation."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...extension.registry import Choice
from ..link import receiver_checks, validation
from .trial import Check, Trial

_RIVALS = ("joint-mlse", "mic", "v-mic")


def _effort(trial: Trial) -> validation.Effort:
    return validation.Effort(trial.workspace, trial.frames, trial.seed)


def _quick_fault(find_fault: Callable[[Choice, np.random.Generator], str], trial: Trial) -> str:
    return find_fault(trial.choice, trial.new_rng())


def _compare(trial: Trial) -> str:
    choose, tested = trial.workspace.registry.choose, trial.choice
    receivers = [tested, *(choose("receiver", name) for name in _RIVALS if name != tested.name)]
    trial.tables["curves"], trial.tables["required"] = validation.beside(receivers, _effort(trial))
    trial.findings["bursts_per_s"] = {each.name: validation.speed(each) for each in receivers}
    return ""


def _prediction_fault(trial: Trial) -> str:
    """Of a receiver's tables, or of a mapper."""
    receiver, mapper, is_receiver = trial.receiver, trial.choice, trial.choice.kind == "receiver"
    if is_receiver:
        receiver, mapper = trial.choice, trial.workspace.registry.choose("mapper", "two-stage")
    curves, errors = validation.mapping_errors(receiver, mapper, _effort(trial))
    trial.tables["mapping_curves"], trial.tables["mapping"] = curves, errors
    return validation.mapping_fault(errors, is_receiver, trial.frames)


PREDICTION = Check("predicted FER agrees with the simulated", _prediction_fault, is_slow=True)
CHECKS = [
    *(Check(title, partial(_quick_fault, each)) for title, each in receiver_checks.CHECKS.items()),
    Check("runs in interference, beside the built-ins", _compare, is_slow=True),
    PREDICTION,
]
