"""Checks on a plugin's answers: their shape and range, and that its arguments alone decide them."""

from collections import Counter
from collections.abc import Callable
from copy import deepcopy
from typing import Any, Generic, TypeVar

import numpy as np

from ..errors import PluginError
from ..numerics.arrays import Floats
from .blame import blamed_on
from .registry import Choice

_Plugin = TypeVar("_Plugin")
_Answer = TypeVar("_Answer")

_ROUNDING = 1e-4


class CheckedPlugin(Generic[_Plugin]):
    """A plugin, and a second instance of it that is asked the same now and then."""

    def __init__(self, choice: Choice) -> None:
        self.label = choice.label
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

    def numbers(
        self, method: str, answer: Any, count: int, low: float = -1e300, high: float = 1e300
    ) -> Floats:
        """`answer` as one finite number for each of `count` calls."""
        with blamed_on(self.label):
            values = np.asarray(answer, dtype=float)
        if values.shape != (count,):
            fault = f"shape {values.shape} for {count} calls. Return one value for each"
        elif not np.isfinite(values).all():
            fault = "NaN or infinity. Return finite values"
        elif count and not low - _ROUNDING <= values.min() <= values.max() <= high + _ROUNDING:
            fault = (
                f"{values.min():g} to {values.max():g}. Keep within the budget's {low:g} to "
                f"{high:g}"
            )
        else:
            return values
        raise PluginError(f"{self.label}: {method} returned {fault}.")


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
