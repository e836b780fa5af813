"""The errors that users are meant to read."""

import difflib
import json
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from contextvars import ContextVar

ON_COMMAND_LINE = ContextVar("on_command_line", default=False)

_FLAGS = {"columns": "column", "plugins": "plugin", "overrides": "set"}
_UNIT = re.compile(r"_(db|erl|kmh|mhz|min|s|share)$")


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


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first few items, and the count of the others."""
    every = list(items)
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(map(str, every[:most])) + more


def known_name(what: str, name: str, known: Iterable[str]) -> str:
    """The spelling in `known` of `name`, whatever its letter case."""
    options = list(known)
    for option in options:
        if option.lower() == name.strip().lower():
            return option
    raise InputError(f"unknown {what} '{name}'. {suggestion(name, options)}")


def option(keyword: str, value: object = None) -> str:
    """An option as its user would write it: a flag on the command line, else a keyword."""
    if not ON_COMMAND_LINE.get():
        return keyword if value is None else f"{keyword}={_as_python(value)}"
    flag = "--" + _FLAGS.get(keyword, _UNIT.sub("", keyword)).replace("_", "-")
    if value is None or isinstance(value, bool):
        return flag.replace("--", "--no-") if value is False else flag
    pairs = value.items() if isinstance(value, Mapping) else None
    texts = [_joined(value)] if pairs is None else [f"{key}={_joined(each)}" for key, each in pairs]
    return " ".join(f"{flag} {_as_argument(text)}" for text in texts)


def _joined(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _as_python(value: object) -> str:
    return repr(value) if isinstance(value, bool) else json.dumps(value, ensure_ascii=False)


def _as_argument(text: str) -> str:
    """Double quotes work in every system's shell, unless the text holds what they leave active."""
    if re.fullmatch(r"[\w.,:=%/+-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


def no_effect(settings: Sequence[str], reason: str) -> str:
    *others, last = settings
    subject = f"{', '.join(others)} and {last} have" if others else f"{last} has"
    return f"{subject} no effect: {reason}."
