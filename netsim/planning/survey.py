"""`netsim cells`: how a cell list was understood, and a frequency plan for it."""

import numpy as np
import pandas as pd

from ..network.surveyed import arfcn_of, assumptions, listed_cells, surveyed_cells
from ..scenario import Scenario, load_scenario
from ..study.bench import Bench
from ..study.folder import Study, plain


def survey_study(scenario: Scenario, bench: Bench) -> tuple[None, Study]:
    """With `carriers.available`, the listed carriers give way to a new plan."""
    cell_list = listed_cells(scenario)
    cells, tables = cell_list.cells.copy(), {}
    notes = [
        *cell_list.notes,
        *assumptions(scenario, cell_list),
        *filter(None, [cell_list.needs_filter]),
    ]
    cells["extent_m"] = np.nan if cell_list.needs_filter else surveyed_cells(scenario)[0].extent_m
    if scenario.carriers.available:
        plant = bench.prepare(load_scenario(scenario, {"simulation.radio_share": 0})).plant
        held = [list(map(arfcn_of, plant.plan.of_cell(cell))) for cell in range(len(cells))]
        cells["bcch"] = [each[0] for each in held]
        cells["carriers"] = pd.Series([each[1:] for each in held])
        tables["conflicts"] = pd.DataFrame(
            plant.plan.conflicts, columns=["cell", "other", "carrier", "conflict"]
        )
        notes = plant.notes
    cells = cells.astype({"trx": "Int64", "bcch": "Int64"})
    summary = {
        "file": cell_list.path.name,
        "columns": cell_list.columns,
        "needs_filter": bool(cell_list.needs_filter),
        "cells": cells,
        **tables,
        "warnings": notes,
    }
    stored = cells.assign(carriers=[" ".join(map(str, each)) for each in cells["carriers"]])
    return None, Study("cells", plain(summary), {"cells": stored, **tables})
