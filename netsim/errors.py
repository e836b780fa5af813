"""The errors that users are meant to read."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file, option or value is wrong. The message names it and the fix."""


class PluginError(RuntimeError):
    """A plugin raised or broke its contract. The message names it, with its own traceback."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the `known` names and lists them all."""
    by_lower_case = {option.lower(): option for option in known}
    listing = f"Known: {', '.join(by_lower_case.values()) or 'none'}."
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.5)
    return f"Did you mean '{by_lower_case[nearest[0]]}'? {listing}" if nearest else listing


def known_name(what: str, name: str, known: Iterable[str]) -> str:
    """The spelling in `known` of `name`, whatever its letter case."""
    options = list(known)
    for option in options:
        if option.lower() == name.strip().lower():
            return option
    raise InputError(f"unknown {what} '{name}'. {suggestion(name, options)}")
