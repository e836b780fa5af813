"""The kernels behind `propagation`: the gain of one path, and the loops over it."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..numerics.arrays import Bools, Floats, Ints
from ..runtime.jit import kernel
from .shadowing import FIELD_SIDE

ANTENNA = np.dtype(
    [
        *((name, "f8") for name in ("x_m", "y_m", "extent_m", "azimuth", "narrowness")),
        ("site", "u8"),
        ("curve", "u8"),
    ]
)
"""A cell: it loses `narrowness` dB per squared radian off its `azimuth`, from -pi to pi."""

POINTS_PER_DECADE = 100

# After so many places where its cell is not the best, a call settles for the least bad.
_STRICT_TRIES, _ALL_TRIES = 2000, 2200
_SIN_60 = math.sqrt(3) / 2


class PathParameters(NamedTuple):
    """The scalars of the propagation model."""

    wrap_x_m: float
    wrap_y_m: float
    min_distance_m: float
    common_shadowing_db: float
    site_shadowing_db: float
    field_steps_per_m: float
    has_sectors: bool


class PathModel(NamedTuple):
    """All that a path gain depends on."""

    antennas: NDArray[Any]
    gain_db: Floats
    """(curves, points, 2), over log distance from 1 m: the gain on the main axis, and the least
    gain in any direction."""
    field: Floats
    parameters: PathParameters


@kernel
def _mixed(seed: np.uint64) -> np.uint64:
    """SplitMix64: unrelated bits for each seed."""
    bits = seed + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def _from_nearest_image(
    east: float, north: float, parameters: PathParameters
) -> tuple[float, float]:
    wx, wy = parameters.wrap_x_m, parameters.wrap_y_m
    if wx == 0 and wy == 0:
        return east, north
    # Hexagonal rounding, in coordinates along the period and 60 degrees from it.
    scale = 1 / (wx * wx + wy * wy)
    b = (north * wx - east * wy) * scale / _SIN_60
    a = (east * wx + north * wy) * scale - b / 2
    ra, rb, rc = np.rint(a), np.rint(b), np.rint(a + b)
    da, db, dc = abs(ra - a), abs(rb - b), abs(rc - a - b)
    if da > db and da > dc:
        ra = rc - rb
    elif db > dc:
        rb = rc - ra
    along, across = ra + rb / 2, rb * _SIN_60
    return east - along * wx + across * wy, north - along * wy - across * wx


@kernel
def _shadow(field: Floats, x_steps: float, y_steps: float, seed: np.uint64) -> float:
    bits = np.int64(_mixed(seed) >> np.uint64(1))
    row = (math.floor(x_steps) + (bits >> 32)) & (FIELD_SIDE - 1)
    return field[np.uint64(row), np.uint64((math.floor(y_steps) + bits) & (FIELD_SIDE - 1))]


class _Sight(NamedTuple):
    """A place as a site sees it, which its sectors share."""

    squared_m2: float
    point: float
    bearing: float
    shadow_db: float


@kernel
def _sight(
    antenna: Any, field: Floats, parameters: PathParameters, x: float, y: float, seed: np.uint64
) -> _Sight:
    east, north = _from_nearest_image(x - antenna.x_m, y - antenna.y_m, parameters)
    squared, steps = east * east + north * north, parameters.field_steps_per_m
    decades = math.log(np.float32(max(squared, parameters.min_distance_m**2))) / (2 * math.log(10))
    bearing = math.atan2(np.float32(east), np.float32(north)) if parameters.has_sectors else 0.0
    shadow = _shadow(field, east * steps, north * steps, seed + antenna.site + np.uint64(1))
    return _Sight(
        squared, decades * POINTS_PER_DECADE, bearing, parameters.site_shadowing_db * shadow
    )


@kernel
def _mean_gain_db(antenna: Any, curves: Floats, sight: _Sight) -> float:
    position = min(sight.point, curves.shape[1] - 1.001)
    point = np.uint64(position)
    curve, onward, beyond = antenna.curve, position - point, point + np.uint64(1)
    main_db = (1 - onward) * curves[curve, point, 0] + onward * curves[curve, beyond, 0]
    least_db = (1 - onward) * curves[curve, point, 1] + onward * curves[curve, beyond, 1]
    angle = math.pi - abs(math.pi - abs(sight.bearing - antenna.azimuth))
    return max(main_db - antenna.narrowness * angle * angle, least_db)


@kernel
def fill_gains(
    model: PathModel, places: Floats, seeds: Ints, cells: Ints, gains_db: Floats
) -> None:
    """`gains_db[i, k]` from `cells[i, k]` to `places[i]`; -300 where the cell is -1."""
    antennas, curves, field, parameters = model
    for i in range(len(cells)):
        x, y, steps = places[i, 0], places[i, 1], parameters.field_steps_per_m
        common_db = parameters.common_shadowing_db * _shadow(field, x * steps, y * steps, seeds[i])
        sight, seen_from = _Sight(0.0, 0.0, 0.0, 0.0), (np.inf, np.inf)
        for k in range(cells.shape[1]):
            gains_db[i, k] = -300.0
            if cells[i, k] >= 0:
                antenna = antennas[cells[i, k]]
                if (antenna.x_m, antenna.y_m) != seen_from:
                    sight = _sight(antenna, field, parameters, x, y, seeds[i])
                    seen_from = (antenna.x_m, antenna.y_m)
                gains_db[i, k] = _mean_gain_db(antenna, curves, sight) + sight.shadow_db + common_db


@kernel
def _is_served(
    antennas: Any, parameters: PathParameters, cell: int, rivals: Ints, x: float, y: float
) -> bool:
    for k in range(-1, len(rivals)):
        other = cell if k < 0 else rivals[k]
        if other >= 0:
            site = antennas[other]
            east, north = _from_nearest_image(x - site.x_m, y - site.y_m, parameters)
            if east * east + north * north <= site.extent_m**2:
                return True
    return False


@kernel
def fill_served(
    model: PathModel, neighbours: Ints, cells: Ints, places: Floats, out: Bools
) -> None:
    """Whether each place lies within the extent of its cell's site or of a neighbour's."""
    for i, cell in enumerate(cells):
        x, y = places[i, 0], places[i, 1]
        out[i] = _is_served(model.antennas, model.parameters, cell, neighbours[cell], x, y)


@kernel
def fill_places(
    model: PathModel,
    neighbours: Ints,
    rule: tuple[float, float, bool],
    cells: Ints,
    place_seeds: Ints,
    shadow_seeds: Ints,
    places: Floats,
    forced: Bools,
) -> None:
    """Draw places, and shadowing, until a call would choose the cell that it is offered to.

    `rule` is the search radius in extents, the weight of shadowing in the choice, and whether
    each try has shadowing of its own, in which case `shadow_seeds` gets the one that was kept.
    """
    antennas, curves, field, parameters = model
    reach, weight, own_shadowing = rule
    for i, cell in enumerate(cells):
        home, bits, seed, best_db = antennas[cell], place_seeds[i], shadow_seeds[i], -1e-6
        places[i, 0], places[i, 1] = home.x_m, home.y_m
        for attempt in range(_ALL_TRIES):
            if attempt == _STRICT_TRIES:
                best_db = -np.inf
            bits = _mixed(bits)
            east = ((bits >> np.uint64(32)) / 2.0**31 - 1) * reach * home.extent_m
            north = ((bits & np.uint64(0xFFFFFFFF)) / 2.0**31 - 1) * reach * home.extent_m
            radius2 = east * east + north * north
            if radius2 > (reach * home.extent_m) ** 2:
                continue
            seed = _mixed(seed) if own_shadowing else seed
            x, y = home.x_m + east, home.y_m + north
            sight, seen_from = _sight(home, field, parameters, x, y, seed), (home.x_m, home.y_m)
            # A place nearer to another image of the site would be counted twice.
            if sight.squared_m2 < radius2 - 1e-3:
                continue
            own_db = _mean_gain_db(home, curves, sight) + weight * sight.shadow_db
            margin_db = 0.0
            for neighbour in neighbours[cell]:
                if neighbour < 0 or margin_db <= best_db:
                    break
                rival = antennas[neighbour]
                if (rival.x_m, rival.y_m) != seen_from:
                    sight = _sight(rival, field, parameters, x, y, seed)
                    seen_from = (rival.x_m, rival.y_m)
                rival_db = _mean_gain_db(rival, curves, sight) + weight * sight.shadow_db
                margin_db = min(margin_db, own_db - rival_db)
            if margin_db > best_db and _is_served(
                antennas, parameters, cell, neighbours[cell], x, y
            ):
                best_db, places[i, 0], places[i, 1], shadow_seeds[i] = margin_db, x, y, seed
                if margin_db > -1e-6:
                    break
        forced[i] = best_db <= -1e-6
