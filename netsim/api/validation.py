"""Whether a plugin keeps its contract."""

from functools import partial
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from ..errors import option
from ..files.shares import as_list
from ..studies.link.validation import validation_study
from . import defaults
from .request import Options, Request, public, whole_number
from .results import ValidationResult


@public
def validate(
    name: str | Path,
    *,
    receiver: str = defaults.MAPPED_RECEIVER,
    frames: int = defaults.VALIDATED_FRAMES,
    **options: Unpack[Options],
) -> ValidationResult:
    """Test a receiver or a mapper by link simulation.

    name: the plugin's; or a file NAME.py, which is loaded and offers NAME.
    receiver: the one that a mapper is tried with.
    frames: the most for each case, as full-rate frames that its bursts would carry.
    """
    if (name := str(name)).endswith(".py"):
        options["plugins"], name = [*as_list(options.get("plugins") or ()), name], Path(name).stem
    request = Request(options)
    receivers = map(str.lower, request.workspace.registry.offered("receiver"))
    if (
        receiver.lower() not in (defaults.MAPPED_RECEIVER, name.lower())
        and name.lower() in receivers
    ):
        request.ignored(option("receiver"), f"it goes with a mapper, and {name} is a receiver")
    details: dict[str, Any] = {
        "name": name,
        "receiver": receiver,
        "parameters": request.parameters(),
        "frames": whole_number("frames", frames, 500, 10**7),
        "seed": request.link_seed,
    }
    study = request.answer("validate", name, None, details, partial(validation_study, **details))
    return ValidationResult._of(study, checks=pd.DataFrame(study.findings["checks"]))
