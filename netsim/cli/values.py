"""Lists, ranges and KEY=VALUE, as they are typed."""

import math
import re
from typing import Any

from ..errors import InputError

_MOST_VALUES = 100_000


def assignments(option: str, texts: list[str] | None) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            raise InputError(f"{option} {text}: write it as KEY=VALUE")
    return {key.strip(): value for key, _, value in (text.partition("=") for text in texts or ())}


def values_in(option: str, text: str) -> list[Any]:
    """A,B,C, where a range FROM:TO:STEP stands for its values and brackets hold together."""
    from ..scenario.loading import parse_value

    values = []
    for part in re.findall(r"(?:\{[^}]*\}|\[[^\]]*\]|[^,])+", text):
        ends = [parse_value(end) for end in part.split(":")]
        if len(ends) in (2, 3) and all(type(end) in (int, float) for end in ends):
            start, stop, step = (*ends, 1)[:3]
            if not (step > 0 and 0 <= (stop - start) / step < _MOST_VALUES):
                raise InputError(
                    f"{option} {part}: a range is FROM:TO:STEP, rising, with fewer than "
                    f"{_MOST_VALUES:,} values"
                )
            values += [
                round(start + index * step, 10)
                for index in range(math.floor((stop - start) / step + 1e-9) + 1)
            ]
        else:
            values.append(parse_value(part))
    return values


def numbers_in(option: str, text: str, whole: bool = False) -> list[Any]:
    values = values_in(option, text)
    if not values or not all(
        type(value) is int or (type(value) is float and not whole) for value in values
    ):
        raise InputError(
            f"{option} {text}: write {'whole ' * whole}numbers, as in 10,12,16 or 10:20:2"
        )
    return values


def settings_in(option: str, texts: list[str] | None) -> dict[str, Any]:
    from ..scenario.loading import parse_value

    return {key: parse_value(text) for key, text in assignments(option, texts).items()}
