"""Which cell of a traffic export is which cell of a list."""

from pathlib import Path

import pandas as pd

from ..errors import InputError, listed
from ..files.cell_list import CellList
from ..files.traffic_export import TrafficExport


def matched(traffic: TrafficExport, cell_list: CellList, notes: list[str]) -> "pd.Series[float]":
    """For each cell of the export, its row in the list or NaN: by name, else by LAC and CI, else
    by a CI that only one cell of each file has."""
    ours, theirs = traffic.cells, cell_list.cells
    found = pd.Series(float("nan"), ours.index)
    for keys in (["name"], ["lac", "ci"], ["ci"]):
        left, right = (_keys(table, keys) for table in (ours, theirs))
        if keys == ["ci"]:
            left = left[(ours["lac"][left.index] == "") | all(theirs["lac"] == "")]
        rows = pd.Series(right.index, right.to_numpy())
        new = left.map(rows[~rows.isin(found)])[found[left.index].isna()].dropna()
        found = found.fillna(new)
        if len(new) and keys != ["name"]:
            by = " and ".join(key.upper() for key in keys)
            notes.append(f"{len(new)} cell(s) of the two files are matched by {by}.")
    if found.isna().all():
        raise InputError(
            f"no cell of {traffic.path} (such as {_example(ours)}) is in {cell_list.path} (such as "
            f"{_example(theirs)}). Their names, or their LAC and CI, must agree."
        )
    return found


def note_strays(path: Path, strays: pd.DataFrame, consequence: str, notes: list[str]) -> None:
    if len(strays):
        where = listed(f"{name} (row {row})" for name, row in strays[["name", "row"]].to_numpy())
        notes.append(f"{len(strays)} cell(s) are only in {path.name}, {consequence}: {where}.")


def _keys(cells: pd.DataFrame, columns: list[str]) -> "pd.Series[str]":
    """Of the cells that have these, and share them with no other."""
    parts = cells[columns].astype(str)
    if "ci" in columns:
        numbered = cells["name"].str.lstrip("0").where(cells["name"].str.isdigit(), "")
        parts["ci"] = parts["ci"].mask(parts["ci"] == "", numbered)
    keys = parts[columns[0]].str.casefold() + "-" + parts[columns[-1]].str.casefold()
    return keys[(parts != "").all(axis=1)].drop_duplicates(keep=False)


def _example(cells: pd.DataFrame) -> str:
    return f"{cells['name'].iloc[0]}, row {cells['row'].iloc[0]}"
