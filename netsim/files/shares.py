"""Values as users give them: shares, written as 0.02 or as 2%, and one value for a list."""

from collections.abc import Iterable
from typing import Any

from ..errors import InputError


def parse_share(value: object) -> object:
    """A fraction from text such as "2%" or "0.02". Other types pass through for checking.

    A bare number above 1 is refused, since it might mean per cent.
    """
    if isinstance(value, str):
        text = value.strip()
        try:
            number = float(text.removesuffix("%"))
        except ValueError:
            raise ValueError(f"'{value}' is not a share: write it like 2% or 0.02") from None
        if text.endswith("%"):
            return number / 100
        value = number
    if isinstance(value, int | float) and 1 < value <= 100:
        raise ValueError(f"{value:g} is above 1: write {value:g}% or {value / 100:g}")
    return value


def checked_share(name: str, value: object, *, zero: bool = False, one: bool = False) -> float:
    """A share between 0 and 1; `zero` and `one` allow the ends."""
    try:
        share = float(parse_share(value))  # type: ignore[arg-type]
    except (ValueError, TypeError) as error:
        raise InputError(f"{name}: {error}") from None
    if not (0 < share < 1 or (zero and share == 0) or (one and share == 1)):
        low, high = "at least" if zero else "above", "at most" if one else "below"
        hint = " For one per cent, write 1% or 0.01." if share == 1 else ""
        raise InputError(f"{name} must be {low} 0 and {high} 100%, not {value}.{hint}")
    return share


def as_list(given: Any) -> list[Any]:
    """The items of a collection; a text, a path or a number is one item."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
