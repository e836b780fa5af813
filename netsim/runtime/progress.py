"""How work tells how far it has come."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, float], None]
"""Told the name of a piece of work and the share of it that is done."""


Report: TypeAlias = Callable[[float], None]
"""Told the share of one task that is done."""


def silent(*_: object) -> None:
    """Progress that nobody watches."""
