"""Naming a plugin when it raises."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError, PluginError


@contextmanager
def blamed_on(plugin: str) -> Iterator[None]:
    """Turn an exception into a `PluginError` that names `plugin` and shows its own frames."""
    try:
        yield
    except (InputError, PluginError):
        raise
    except (Exception, SystemExit) as error:
        core = str(Path(__file__).parents[1])
        frames = traceback.extract_tb(error.__traceback__)
        while frames and (
            frames[0].filename.startswith((core, "<frozen")) or "contextlib" in frames[0].filename
        ):
            del frames[0]
        lines = [*frames.format(), *traceback.format_exception_only(error)]
        raise PluginError(f"{plugin} failed:\n{''.join(lines).rstrip()}") from None
