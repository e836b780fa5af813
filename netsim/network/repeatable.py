"""The check that a plugin's answers follow from its arguments alone, as one seed needs."""

from collections import Counter
from collections.abc import Callable
from copy import deepcopy
from typing import Any, Generic, TypeVar

import numpy as np

from ..errors import PluginError
from ..registry import Choice, blamed_on

_Plugin = TypeVar("_Plugin")
_Answer = TypeVar("_Answer")


class Repeatable(Generic[_Plugin]):
    """A plugin, and a second instance of it that is asked the same now and then."""

    def __init__(self, label: str, choice: Choice) -> None:
        self.label = label
        self.plugin: _Plugin = choice.make()
        self._twin: _Plugin = choice.make()
        self._asked: Counter[str] = Counter()

    def ask(
        self, method: str, question: Callable[[_Plugin], _Answer], always_check: bool = False
    ) -> _Answer:
        """The answer to `question`, which must build fresh arguments each time that it is put.

        A method's 1st, 2nd, 4th, 8th ... answers are checked, which costs next to nothing.
        """
        self._asked[method] += 1
        with blamed_on(self.label):
            answer = question(self.plugin)
            if always_check or self._asked[method].bit_count() == 1:
                # A copy, in case the plugin writes each answer into the same array.
                first = deepcopy(answer)
                for plugin in (self.plugin, self._twin):
                    require_same(self.label, method, first, question(plugin))
            return answer


def require_same(label: str, method: str, answer: Any, again: Any) -> None:
    if isinstance(answer, int) and isinstance(again, int) and answer == again:
        return
    try:
        one, other = np.asarray(answer, dtype=float), np.asarray(again, dtype=float)
    except (TypeError, ValueError):
        # Not numbers at all, of which the check on the answer itself has more to say.
        return
    if one.shape != other.shape or not np.allclose(one, other, 1e-5, 1e-9, equal_nan=True):
        raise PluginError(
            f"{label}: {method} gave two different answers to the same arguments, so a seed would "
            "not decide the result. Keep no state between calls, and take random numbers only "
            "from `calls.lot` or from the `rng` that a mapper is handed."
        )
