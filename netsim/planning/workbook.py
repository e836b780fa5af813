"""The plan as a spreadsheet to hand on."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font

from ..storage import replacing
from ..study.folder import plain
from .goal import Goal

_MAP_COLUMNS = ["x_m", "y_m", "extent_m", "azimuth_deg"]
_SHARES = ("blocking", "share", "fer", "satisfied", "quality_change")


def write_workbook(
    path: Path, tables: Mapping[str, pd.DataFrame], goal: Goal, notes: list[str]
) -> None:
    book = Workbook()
    book.remove(book.worksheets[0])
    for name, table in tables.items():
        shown = table.drop(columns=_MAP_COLUMNS, errors="ignore")
        sheet = _fill(
            book.create_sheet(name.capitalize()), [list(shown), *shown.itertuples(index=False)]
        )
        sheet.freeze_panes, sheet.auto_filter.ref = "B2", sheet.dimensions
        for header, *cells in sheet.columns:
            header.font = Font(bold=True)
            header.alignment = Alignment(wrap_text=True, vertical="top")
            longest = max(
                (len(cell.value) for cell in cells if isinstance(cell.value, str)), default=0
            )
            sheet.column_dimensions[header.column_letter].width = min(
                max(len(header.value), longest) + 3, 40
            )
            for cell in cells:
                if isinstance(cell.value, float):
                    cell.number_format = (
                        "0.00%" if any(word in header.value for word in _SHARES) else "0.00"
                    )
    settings = [[f"{key.replace('_', ' ')}: {value}"] for key, value in asdict(goal).items()]
    _fill(book.create_sheet("Notes"), [*settings, *([note] for note in notes)]).column_dimensions[
        "A"
    ].width = 160
    with replacing(path) as draft:
        book.save(draft)


def _fill(sheet: Any, rows: Iterable[Iterable[Any]]) -> Any:
    for row, values in enumerate(rows, 1):
        for column, value in enumerate(plain(list(values)), 1):
            cell = sheet.cell(
                row,
                column,
                ILLEGAL_CHARACTERS_RE.sub("?", value) if isinstance(value, str) else value,
            )
            if isinstance(value, str):
                # openpyxl would store a name that starts with = as a formula.
                cell.data_type = "s"
    return sheet
