"""What a check is, and what it is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import PluginError
from ...extension.registry import Choice
from ..workspace import Workspace


@dataclass(frozen=True)
class Trial:
    """One plugin under test. Checks may leave figures in `findings` and `tables`."""

    choice: Choice
    receiver: Choice
    """The one that a mapper or a network is tried with."""
    workspace: Workspace
    seed: int
    frames: int
    findings: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def new_rng(self) -> np.random.Generator:
        """The same for each check, so that none depends on which ran before."""
        return np.random.default_rng(self.seed)


class Check(NamedTuple):
    title: str
    find_fault: Callable[[Trial], str]
    """Returns what to mend, or nothing. It may also raise that as a `PluginError`."""
    is_slow: bool = False
    """Whether it simulates whole curves, or may build tables."""

    def fault_in(self, trial: Trial) -> str:
        try:
            return self.find_fault(trial)
        except PluginError as error:
            return str(error)
