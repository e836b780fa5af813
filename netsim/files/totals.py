"""Rows of an export that add up other cells, under a name that could be a cell's."""

import re

import numpy as np
import pandas as pd

from ..numerics.arrays import Floats, Ints

_NAME = re.compile(
    r"(?<![a-z])((sub)?tota(l|is|ux)(es|s|e)?|sum(a|me|mary)?|gesamt\w*|all|network|region|zon[ae]"
    r"|bsc|cluster)(?![a-z])|合计|总计|汇总|小计|全网",
    re.IGNORECASE,
)
_ROUNDING = 0.002
_LEAST_RUN = 3


def totals_among(names: "pd.Series[str]", amounts: Floats) -> pd.DataFrame:
    """By cell, in the file's order: whether it `is_total` by both its name and its traffic, and a
    `doubt` where its traffic alone says so. `amounts` is each cell's traffic in all its rows."""
    is_named = np.array([bool(_NAME.search(name)) for name in names], dtype=bool)
    runs = np.maximum(_run_before(amounts), _run_before(amounts[::-1])[::-1])
    is_total = is_named & (runs > 1)
    # A grand total stands beside subtotals, and is the sum of all that is left.
    rest = np.where(is_total, 0, amounts)
    is_half = (np.abs(2 * rest - rest.sum()) < _ROUNDING * rest) & (np.count_nonzero(rest) > 2)
    runs = np.where(is_half, np.count_nonzero(rest) - 1, runs)
    is_total |= is_named & is_half
    # Among many cells some equal a sum by chance, but those are no larger than the others.
    is_sum = runs >= _LEAST_RUN
    is_suspect = is_sum & ~is_total & (amounts > amounts[~is_sum & ~is_total].max(initial=0))
    doubt = (
        "its traffic is the sum of "
        + pd.Series(runs).astype(str)
        + " other cells: if it is a total, delete its rows"
    )
    return pd.DataFrame({"is_total": is_total, "doubt": doubt.where(is_suspect, "")})


def _run_before(amounts: Floats) -> Ints:
    """How many amounts directly before each one add up to it; else 0."""
    before = np.r_[0, amounts.cumsum()[:-1]]
    start = before.searchsorted(before - amounts * (1 + _ROUNDING))
    is_sum = np.abs(before - before[start] - amounts) < _ROUNDING * amounts
    busy = np.r_[0, (amounts > 0).cumsum()[:-1]]
    return np.where(is_sum, busy - busy[start], 0)
