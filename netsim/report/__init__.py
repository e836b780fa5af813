"""Reports: one offline HTML file per study, made from its folder alone."""

from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..study.folder import Study, load
from .checks import audit_page, validation_page
from .link import link_page
from .network import capacity_page, run_page, sweep_page
from .page import Page
from .planning import cells_page, plan_page
from .reproduction import reproduction_page

_PAGES = {
    "run": run_page,
    "sweep": sweep_page,
    "capacity": capacity_page,
    "link": link_page,
    "validate": validation_page,
    "audit": audit_page,
    "reproduce": reproduction_page,
    "cells": cells_page,
    "plan": plan_page,
}


def page_of(study: Study) -> Page:
    """Every page shows its study's warnings, and a network's page names its receivers."""
    page, summary = _PAGES[study.kind](study), study.summary
    warnings = list(dict.fromkeys([*page.warnings, *summary.get("warnings", ())]))
    names = summary.get("receivers", ()) if study.scenario else ()
    receivers = f" Receiver{'s' * (len(names) > 1)}: {', '.join(names)}." * bool(names)
    return replace(page, answer=page.answer + receivers, warnings=warnings)


def write_report(folder: Path) -> Path:
    """`report.html`, and each figure as SVG and PNG in `figures/`."""
    from .html import write_html

    study = load(folder)
    if study.kind not in _PAGES:
        raise InputError(
            f"{folder} holds a study of the kind '{study.kind}', which needs a newer netsim"
        )
    try:
        return write_html(page_of(study), study, folder)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, AssertionError) as error:
        raise InputError(
            f"the run folder {folder} is damaged: its results are incomplete ({error!r})"
        ) from error
