"""Writes the invented town: python examples/invent_town.py FOLDER [SITES]

No real network stands behind it. Sites lie on a shaken grid that is denser in the middle, on open
sea in the Atlantic. Traffic follows office and home profiles, less what Erlang B would block.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from netsim.erlang import erlang_b

LATITUDE, LONGITUDE = 45.0, -30.0
TITLE = "Invented data: no real network stands behind this file\n"


def cell_list(sites: int, rng: np.random.Generator) -> pd.DataFrame:
    steps = np.arange(-sites, sites + 1)
    grid = (steps[:, None] + steps * np.exp(1j * np.pi / 3)).ravel()
    grid = grid[np.argsort(np.abs(grid).round(6), kind="stable")][:sites]
    outward = np.abs(grid) / np.abs(grid).max()
    places_m = (grid + rng.normal(0, 0.09, sites) + 1j * rng.normal(0, 0.09, sites)) * (
        1000 + 400 * outward
    )
    site = np.arange(sites).repeat(3)
    peak_erl = (30 - 20 * outward[site]) * rng.lognormal(0, 0.35, len(site))
    return pd.DataFrame(
        {
            "Cell Name": [f"T{s + 1:02d}{'ABC'[cell % 3]}" for cell, s in enumerate(site)],
            "Latitude": (LATITUDE + places_m.imag[site] / 111_130).round(5),
            "Longitude": (LONGITUDE + places_m.real[site] / 78_850).round(5),
            "Azimuth": (np.tile([90, 210, 330], sites) + 10 * rng.integers(-1, 2, len(site))),
            "Height (m)": rng.choice([24, 30, 36], sites)[site],
            "Tilt": np.round(7 - 3 * outward[site]).astype(int),
            "Band": "GSM900",
            "TRX": np.ceil(peak_erl / 7 + rng.uniform(-0.3, 1.1, len(site))).clip(2, 8).astype(int),
            "peak_erl": peak_erl,
            "offices": 1 - outward[site],
        }
    )


def week_of_traffic(cells: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    hours = pd.date_range("2026-03-02", periods=7 * 24, freq="h")

    def hump(middle: float, width: float) -> np.ndarray:
        return np.exp(-0.5 * ((hours.hour.to_numpy() - middle) / width) ** 2)

    office = np.maximum(hump(11, 2.2), 0.9 * hump(16, 2.2)) * np.where(
        hours.day_of_week < 5, 1, 0.4
    )
    home = np.maximum(0.6 * hump(12, 3), hump(19.5, 2))
    rows = []
    for cell in cells.to_dict("records"):
        shape = 0.03 + cell["offices"] * office + (1 - cell["offices"]) * home
        offered = cell["peak_erl"] * shape / shape.max() * rng.lognormal(-0.05, 0.04, len(hours))
        channels = 8 * cell["TRX"] - 1 - (cell["TRX"] + 1) // 2
        carried = [round(erl * (1 - erlang_b(erl, channels)), 2) for erl in offered]
        rows.append(
            pd.DataFrame(
                {"Start Time": hours, "Cell Name": cell["Cell Name"], "TCH Traffic (Erl)": carried}
            )
        )
    return pd.concat(rows)


def write_town(folder: Path, sites: int = 20) -> None:
    rng = np.random.default_rng(1)
    cells = cell_list(sites, rng)
    tables = {
        "cells": cells.drop(columns=["peak_erl", "offices"]),
        "traffic": week_of_traffic(cells, rng),
    }
    for name, table in tables.items():
        text = table.to_csv(index=False, date_format="%Y-%m-%d %H:%M", lineterminator="\n")
        (folder / f"town-{name}.csv").write_text(TITLE + text, "utf-8")


if __name__ == "__main__":
    write_town(Path(sys.argv[1]), *map(int, sys.argv[2:]))
