"""What tells one version of a plugin that is not built in from another."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import PluginError
from . import fingerprint
from .data_files import DataFiles
from .file_names import Mentions
from .places import copies_folder
from .plugin_classes import LooseClass
from .plugin_files import LooseFile


class Origin(NamedTuple):
    """Fingerprints of what a plugin was made from, when a study chose it."""

    source: str
    """For a loose class, this covers the objects that it refers to as well."""
    neighbours: str
    """Empty if its file imports none."""
    data: str
    """Empty if it names no file."""
    study: str
    """New for each registry: a plugin may depend on anything, so nothing is remembered of it
    from one study to the next."""


def origin_of(
    cls: type,
    loose: LooseFile | LooseClass | None,
    data: DataFiles,
    parameters: Mapping[str, Any],
    label: str,
    study: str,
) -> Origin:
    """`loose` is None for an installed plugin, and `data` are the files that travel."""
    if isinstance(loose, LooseClass):
        return Origin(loose.fingerprint, "", data.fingerprint(), study)
    if edited := fingerprint.edited_sources(cls):
        raise PluginError(
            f"{label} uses {edited[0]}, which was edited after Python imported it. "
            "Restart Python, or reload that module."
        )
    travelling = {path for path, _ in loose.sources()} if loose else set()
    installed = [
        (path, text)
        for path, text in fingerprint.sources_of(cls)
        if path not in travelling and not path.is_relative_to(copies_folder())
    ]
    staying = Mentions.in_sources(installed).files(parameters) if installed else {}
    return Origin(
        fingerprint.source_fingerprint(cls),
        loose.neighbours_fingerprint() if loose else "",
        data.fingerprint(staying.keys() - {Path(path) for path, _ in data.files}),
        study,
    )
