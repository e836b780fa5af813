"""A network from a planner's cell list. What the list leaves open comes from the scenario."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..arrays import Floats, Ints
from ..errors import InputError
from ..files.cell_list import CellList, read_cell_list
from ..files.sheet import Reading
from ..gsm.bands import ARFCNS
from ..scenario import Scenario
from .cells import CarrierPlan, Cells
from .frequency_plan import colour, conflicts, interference_graph
from .propagation import Propagation

MOST_CELLS = 30_000

_SAME_SITE_M = 30.0
_LEAST_EXTENT_M = 100.0
_BAND_STRIDE = 400
_BANDS = list(ARFCNS)

# Without any carriers to go by: a 4/12 BCCH layer and 3/9 for traffic.
_BCCH_REUSE, _TRAFFIC_REUSE = 12, 9

# A BCCH carrier neither hops nor pauses, so it gets a looser reuse than a traffic carrier.
_BCCH_CLAIM = 1.5


def listed_cells(scenario: Scenario) -> CellList:
    layout = scenario.layout
    assert layout.cells_file
    reading = Reading(layout.columns, layout.only, layout.encoding)
    return read_cell_list(Path(layout.cells_file), reading, scenario.carriers.band)


def assumptions(scenario: Scenario, cell_list: CellList) -> list[str]:
    """What stands in for the values that the list lacks."""
    antenna, table = scenario.antenna, cell_list.cells
    stand_ins = {
        "azimuth_deg": ("azimuth", "omnidirectional"),
        "trx": ("TRX count", f"{scenario.carriers.trx} TRX (carriers.trx)"),
        "height_m": ("height", f"{antenna.height_m:g} m (antenna.height_m)"),
        "bcch": ("carriers", "a frequency plan is made"),
    }
    notes = [
        f"{table[column].isna().sum()} cell(s) have no {what}: {instead}."
        for column, (what, instead) in stand_ins.items()
        if table[column].isna().any()
    ]
    if table["tilt_deg"].notna().any() and not antenna.vertical_beamwidth_deg:
        notes.append("The listed tilts have no effect without antenna.vertical_beamwidth_deg.")
    return notes


def surveyed_cells(scenario: Scenario) -> tuple[Cells, CellList, list[str]]:
    cell_list, antenna = listed_cells(scenario), scenario.antenna
    if cell_list.needs_filter:
        raise InputError(cell_list.needs_filter)
    table = cell_list.cells
    if len(table) > MOST_CELLS:
        raise InputError(
            f"{cell_list.path} has more than the limit of {MOST_CELLS:,} cells: filter it"
        )
    if unknown := set(scenario.carriers.cell_trx) - set(table["name"]):
        raise InputError(
            f"carriers.cell_trx: there is no cell '{min(unknown)}' in {cell_list.path}"
        )
    places = table[["x_m", "y_m"]].to_numpy()
    site = _sites(places)
    trx = (
        table["name"]
        .map(scenario.carriers.cell_trx)
        .fillna(table["trx"])
        .fillna(scenario.carriers.trx)
    )
    cells = Cells(
        names=table["name"].tolist(),
        site=site,
        x_m=places[:, 0],
        y_m=places[:, 1],
        extent_m=_extents_m(scenario, places, site, table["band"].to_numpy()),
        azimuth_deg=table["azimuth_deg"].to_numpy(),
        beamwidth_deg=table["beamwidth_deg"].fillna(antenna.beamwidth_deg).to_numpy(),
        height_m=table["height_m"].fillna(antenna.height_m).to_numpy(),
        tilt_deg=table["tilt_deg"].fillna(antenna.tilt_deg).to_numpy(),
        band=table["band"].to_numpy(),
        trx=trx.to_numpy().astype(int),
    )
    return cells, cell_list, [*cell_list.notes, *assumptions(scenario, cell_list)]


def surveyed_carriers(
    scenario: Scenario, cells: Cells, cell_list: CellList, propagation: Propagation
) -> tuple[CarrierPlan, list[str]]:
    """Listed carriers stay, and missing ones are added; `carriers.available` plans all anew."""
    table, notes = cell_list.cells, []
    listed = [
        [] if pd.isna(bcch) else [_index(band, arfcn) for arfcn in (int(bcch), *others)]
        for band, bcch, others in zip(table["band"], table["bcch"], table["carriers"], strict=True)
    ]
    given = [[] for _ in listed] if scenario.carriers.available else listed
    wanted: list[list[Ints]] = [[] for _ in listed]
    for band in np.unique(cells.band):
        members = np.flatnonzero(cells.band == band)
        listed_trx = table["trx"][members].fillna(scenario.carriers.trx).mean()
        bcch, traffic = _pools(
            scenario, int(band), cells.trx[members], listed_trx, [listed[cell] for cell in members]
        )
        for cell in members:
            wanted[cell] = ([bcch] + [traffic] * (cells.trx[cell] - 1))[len(given[cell]) :]
        if planned := sum(len(wanted[cell]) for cell in members):
            notes.append(
                f"{planned} TRX at {band} MHz were given carriers out of {len({*bcch, *traffic})}."
            )
    graph = interference_graph(cells, propagation)
    held = [old + new for old, new in zip(given, colour(graph, given, wanted), strict=True)]
    plan = CarrierPlan(
        [each[0] for each in held],
        [sorted(each[1:]) * (trx > 1) for each, trx in zip(held, cells.trx.tolist(), strict=True)],
    )
    found = [
        each | {"carrier": arfcn_of(each["carrier"])} for each in conflicts(graph, cells, plan)
    ]
    if notes:
        counts = Counter(each["conflict"] for each in found).most_common()
        notes.append(
            "Conflicts that remain: "
            f"{', '.join(f'{count} {kind}' for kind, count in counts) or 'none'}."
        )
    return replace(plan, conflicts=found), notes


def arfcn_of(carrier: int) -> int:
    return ARFCNS[_BANDS[carrier // _BAND_STRIDE]][carrier % _BAND_STRIDE]


def _index(band: int, arfcn: int) -> int:
    return _BANDS.index(band) * _BAND_STRIDE + ARFCNS[band].index(arfcn)


def _pools(
    scenario: Scenario, band: int, trx: Ints, listed_trx: float, listed: list[list[int]]
) -> tuple[Ints, Ints]:
    """The carriers that a BCCH may be given, and those for traffic.

    Spectrum that nobody states follows from `listed_trx`, the mean that the cells have today.
    """
    count, used = scenario.carriers.available, sorted({c for each in listed for c in each})
    bcch, traffic = {each[0] for each in listed if each}, {c for each in listed for c in each[1:]}
    if count is None and len(traffic) >= trx.max() and bcch:
        return np.array(sorted(bcch)), np.array(sorted(traffic))
    size = len(ARFCNS[band])
    count = count or min(
        size, max(_BCCH_REUSE + round(_TRAFFIC_REUSE * (listed_trx - 1)), 3 * trx.max())
    )
    if not trx.max() <= count <= size:
        raise InputError(
            f"{count} carriers cannot be planned at {band} MHz: the largest cell needs {trx.max()},"
            f" and the band has {size}"
        )
    base = _index(band, ARFCNS[band][0])
    first = min(used[0] if used else _index(band, 1) if band == 900 else base, base + size - count)
    share = _BCCH_CLAIM * len(trx) / (_BCCH_CLAIM * len(trx) + (trx - 1).sum())
    split = first + int(np.clip(round(count * share), 1, count - (trx.max() - 1)))
    if scenario.carriers.available is None and bcch:
        # The listed BCCH carriers stay, so traffic takes those that they leave.
        free = np.setdiff1d(np.arange(base, base + size), sorted(bcch))
        return np.array(sorted(bcch)), np.sort(
            free[np.argsort(np.abs(free - first), kind="stable")][
                : max(first + count - split, trx.max())
            ]
        )
    return np.arange(first, split), np.arange(split, first + count)


def _sites(places: Floats) -> Ints:
    distinct, which = np.unique(places, axis=0, return_inverse=True)
    near = KDTree(distinct).query_pairs(_SAME_SITE_M, output_type="ndarray")
    links = coo_array((np.ones(len(near)), tuple(near.T)), shape=(len(distinct), len(distinct)))
    return connected_components(links, directed=False)[1][which.ravel()]


def _extents_m(scenario: Scenario, places: Floats, site: Ints, band: Ints) -> Floats:
    """0.6 of the distance to the nearby sites, which on a regular grid just covers the ground."""
    extent_m = np.full(len(site), scenario.layout.radius_m)
    for each in np.unique(band):
        members = np.flatnonzero(band == each)
        _, first, which = np.unique(site[members], return_index=True, return_inverse=True)
        if len(first) > 1:
            sites = places[members[first]]
            apart_m, _ = KDTree(sites).query(sites, np.arange(2, min(len(first), 5) + 1))
            extent_m[members] = 0.6 * np.median(apart_m, axis=1)[which]
    return extent_m.clip(_LEAST_EXTENT_M, scenario.layout.max_range_m)
