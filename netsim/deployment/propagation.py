"""Path gains with antenna patterns and shadowing, and where a cell's calls are."""

import math

import numpy as np

from ..contracts import PathLoss, Paths
from ..errors import PluginError
from ..extension.answers import require_same
from ..extension.blame import blamed_on
from ..gsm.bands import frequency_mhz
from ..numerics.arrays import Bools, Floats, Ints, from_db
from ..scenario import Scenario
from .cells import Cells
from .path_gain import (
    ANTENNA,
    DECADES,
    POINTS_PER_DECADE,
    PathModel,
    PathParameters,
    fill_gains,
    fill_places,
    fill_served,
)
from .shadowing import STEPS_PER_CORRELATION, shadowing_field

_DISTANCES_M = np.logspace(0, DECADES, DECADES * POINTS_PER_DECADE + 1)
_NEIGHBOUR_SITES = 19
_COUPLING_PLACES, _SAMPLED_CALLS = 16, 2000
_VERTICAL_SIDE_LOBES_DB = 20.0


class Propagation:
    """A call is its place (x, y in m) and the seed of its shadowing; all gains follow from them."""

    def __init__(self, scenario: Scenario, cells: Cells, path_loss: PathLoss) -> None:
        radio = scenario.radio
        site_db = radio.shadowing_db * math.sqrt(1 - radio.site_correlation)
        self._parameters = PathParameters(
            cells.wrap_m.real,
            cells.wrap_m.imag,
            float(scenario.layout.min_distance_m),
            radio.shadowing_db * math.sqrt(radio.site_correlation),
            site_db,
            STEPS_PER_CORRELATION / radio.shadowing_distance_m,
        )
        by_cell = np.c_[cells.band, cells.height_m, cells.tilt_deg, np.isfinite(cells.azimuth_deg)]
        kinds, curve = np.unique(by_cell, axis=0, return_inverse=True)
        curves = [_gain_curve(scenario, path_loss, *kind) for kind in kinds]
        self._curves = np.array(curves, dtype=np.float32)
        self._antennas = _antennas(cells, curve.ravel())
        per_site = math.ceil(len(cells) / len(np.unique(cells.site)))
        self.neighbours = cells.nearest(_NEIGHBOUR_SITES * min(per_site, 4) - 1)
        self.with_neighbours = np.c_[np.arange(len(cells)), self.neighbours].astype(np.int32)
        """(cells, 1 + neighbours): each cell itself first."""

        # Beyond the reach, the best site would need 2.3 standard deviations of luck or more.
        by_level = radio.cell_selection == "strongest"
        luck = 10 ** (2.3 * math.sqrt(2) * site_db / 37) if by_level else 1.0
        self._reach = min(
            max(luck, 1.5 if per_site > 1 or scenario.layout.cells_file else 1.0), 4.0
        )
        self._rule = (self._reach, float(by_level), not radio.shared_shadowing)

    def place(
        self, cells: Ints, place_seeds: Ints, shadow_seeds: Ints
    ) -> tuple[Floats, Ints, Bools]:
        """Places (calls, 2) uniform over what each cell serves, their shadowing seeds, and which
        calls are in a cell that was not found to be the best anywhere."""
        return self._place(self._rule, cells, place_seeds, shadow_seeds)

    def gains_db(self, places: Floats, shadow_seeds: Ints, cells: Ints) -> Floats:
        """From `cells` (calls, k) to each call; -300 where the cell is -1."""
        return self._gains_db(self._model(), places, shadow_seeds, cells)

    def mean_gains_db(self, places: Floats, cells: Ints) -> Floats:
        """As `gains_db`, without shadowing."""
        calm = self._parameters._replace(common_shadowing_db=0.0, site_shadowing_db=0.0)
        seeds = np.zeros(len(places), dtype=np.uint64)
        return self._gains_db(self._model()._replace(parameters=calm), places, seeds, cells)

    def is_served(self, cells: Ints, places: Floats) -> Bools:
        served = np.empty(len(cells), dtype=bool)
        fill_served(self._model(), self.with_neighbours, cells.astype(np.int32), places, served)
        return served

    def coupling(self, others: Ints) -> Floats:
        """How strongly `others` (cells, k) reach each cell's area: the mean of I/C, each at most
        1, with equal powers and without shadowing."""
        cells, rng, total = np.arange(len(others)), np.random.default_rng(0), np.zeros(others.shape)
        for _ in range(_COUPLING_PLACES):
            seeds = rng.integers(0, 2**63, len(cells), dtype=np.uint64)
            places, _, _ = self._place((min(self._reach, 1.5), 0.0, False), cells, seeds, seeds)
            gains_db = self.mean_gains_db(places, np.c_[cells, others])
            total += from_db((gains_db[:, 1:] - gains_db[:, :1]).clip(max=0))
        return total / _COUPLING_PLACES * (others >= 0)

    def _model(self) -> PathModel:
        return PathModel(self._antennas, self._curves, shadowing_field(), self._parameters)

    def _place(
        self, rule: tuple[float, float, bool], cells: Ints, place_seeds: Ints, shadow_seeds: Ints
    ) -> tuple[Floats, Ints, Bools]:
        places, forced = np.empty((len(cells), 2)), np.empty(len(cells), dtype=bool)
        home, seeds = cells.astype(np.int32), shadow_seeds.copy()
        model, rivals = self._model(), self.with_neighbours
        fill_places(model, rivals, rule, home, place_seeds, seeds, places, forced)
        return places, seeds, forced

    @staticmethod
    def _gains_db(model: PathModel, places: Floats, seeds: Ints, cells: Ints) -> Floats:
        gains_db = np.empty(cells.shape, dtype=np.float32)
        fill_gains(model, places, seeds, np.ascontiguousarray(cells, dtype=np.int32), gains_db)
        return gains_db


def _antennas(cells: Cells, curve: Ints) -> Floats:
    antennas = np.zeros(len(cells), ANTENNA)
    azimuth = np.radians(np.nan_to_num(cells.azimuth_deg))
    antennas["x_m"], antennas["y_m"], antennas["extent_m"] = cells.x_m, cells.y_m, cells.extent_m
    antennas["azimuth"] = (azimuth + np.pi) % (2 * np.pi) - np.pi
    # The parabolic pattern of TR 36.814, 3 dB down at half the beamwidth.
    antennas["narrowness"] = (
        12 / np.radians(cells.beamwidth_deg) ** 2 * np.isfinite(cells.azimuth_deg)
    )
    antennas["site"], antennas["curve"] = cells.site, curve
    _, mast = np.unique(np.c_[cells.site, cells.x_m, cells.y_m], axis=0, return_inverse=True)
    antennas["mast"] = mast.ravel()
    return antennas  # type: ignore[return-value]


def _gain_curve(
    scenario: Scenario,
    path_loss: PathLoss,
    band: float,
    height_m: float,
    tilt_deg: float,
    is_sector: bool,
) -> Floats:
    """(points, 2): at `_DISTANCES_M`, the gain in dB on the main axis, the vertical pattern
    included, and the least gain in any direction."""
    label, antenna = f"the path-loss model {type(path_loss).__name__}", scenario.antenna
    mhz = frequency_mhz(int(band), scenario.carriers.frequency)
    asked = [
        Paths(_DISTANCES_M.copy(), np.full_like(_DISTANCES_M, height_m), mhz) for _ in range(2)
    ]
    with blamed_on(label):
        loss_db, again_db = [np.array(path_loss.loss_db(paths), dtype=float) for paths in asked]
    require_same(label, "loss_db", loss_db, again_db)
    if loss_db.shape != _DISTANCES_M.shape or not np.all(np.abs(loss_db) < 1000):
        raise PluginError(f"{label} must return one finite loss in dB for each distance")
    main_db = level_db = antenna.gain_dbi - loss_db
    if antenna.vertical_beamwidth_deg:
        off_axis_deg = np.degrees(np.arctan2(height_m - 1.5, _DISTANCES_M)) - tilt_deg
        pattern_db = 12 * (off_axis_deg / antenna.vertical_beamwidth_deg) ** 2
        main_db = level_db - pattern_db.clip(max=_VERTICAL_SIDE_LOBES_DB)
    # TR 36.814, A.2.1.1 limits the sum of the two patterns.
    least_db = (level_db if antenna.capped and is_sector else main_db) - antenna.front_to_back_db
    return np.c_[main_db, least_db].clip(-280, 0)


def caveats(
    scenario: Scenario, cells: Cells, propagation: Propagation, path_loss: PathLoss
) -> list[str]:
    """What the path-loss model has to say of the paths from a sample of calls to their cells."""
    if not (hasattr(path_loss, "caveat") and scenario.simulation.radio_share):
        return []
    cell = np.resize(np.arange(len(cells)), max(len(cells), _SAMPLED_CALLS))
    seeds = np.random.default_rng(0).integers(0, 2**63, (2, len(cell)), dtype=np.uint64)
    places, _, _ = propagation.place(cell, *seeds)
    distance_m = np.hypot(*(places - np.c_[cells.x_m, cells.y_m][cell]).T)
    distance_m, found = distance_m.clip(scenario.layout.min_distance_m), []
    for band in np.unique(cells.band).tolist():
        chosen, mhz = cells.band[cell] == band, frequency_mhz(band, scenario.carriers.frequency)
        with blamed_on(f"the path-loss model {type(path_loss).__name__}"):
            found.append(
                path_loss.caveat(Paths(distance_m[chosen], cells.height_m[cell[chosen]], mhz))
            )
    return [str(each) for each in found if each]
