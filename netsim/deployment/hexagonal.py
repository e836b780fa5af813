"""Hexagonal grids, their reuse patterns and wrap-around.

A site is an Eisenstein integer a + b exp(j 60 deg), kept as a complex number. A cluster of n sites
is the residue classes modulo a number of squared length n, and the network wraps around modulo
another, which every cluster's must divide.
"""

import itertools
import math

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Complexes, Floats, Ints
from ..scenario import Scenario
from .cells import CarrierPlan, Cells

_SIXTH_TURN = complex(0.5, math.sqrt(3) / 2)
_SECTOR_AZIMUTHS_DEG = np.array([90.0, 210.0, 330.0])


def hexagonal_network(scenario: Scenario) -> tuple[Cells, CarrierPlan]:
    """Cell 0 lies in the middle, and the numbers grow outwards."""
    layout, carriers, antenna = scenario.layout, scenario.carriers, scenario.antenna
    reuses = {"reuse": carriers.reuse, "bcch_reuse": carriers.bcch_reuse}
    sizes = {key: _cluster_sites(key, n, layout.sectors) for key, n in reuses.items() if n}
    if layout.wrap_around and layout.sites > 1:
        period, clusters = _wrapping(layout.sites, sizes)
        points = _spiral(2 * layout.sites)
        sites = points[np.sort(np.unique(_residues(points, period), return_index=True)[1])]
    else:
        period, clusters = 0j, {key: _of_norm(size)[0] for key, size in sizes.items()}
        sites = _spiral(layout.sites)[: layout.sites]

    # Three sectors are three hexagons that meet at the site: a clover leaf.
    spacing_m = layout.radius_m * (3 if layout.sectors == 3 else math.sqrt(3))
    site = np.repeat(np.arange(layout.sites), layout.sectors)
    same = np.ones(len(site))
    cells = Cells(
        names=[str(cell) for cell in range(len(site))],
        site=site,
        x_m=spacing_m * sites.real[site],
        y_m=spacing_m * sites.imag[site],
        extent_m=same * spacing_m / math.sqrt(3),
        azimuth_deg=np.resize(_SECTOR_AZIMUTHS_DEG if layout.sectors == 3 else np.nan, len(site)),
        beamwidth_deg=same * antenna.beamwidth_deg,
        height_m=same * antenna.height_m,
        tilt_deg=same * antenna.tilt_deg,
        band=np.full(len(site), carriers.band),
        trx=np.full(len(site), carriers.trx),
        wrap_m=spacing_m * period,
    )
    groups = {
        key: _carrier_groups(sites, cluster, reuses[key], layout.sectors)
        for key, cluster in clusters.items()
    }
    return cells, _plan(scenario, groups["reuse"], groups.get("bcch_reuse"))


def _plan(scenario: Scenario, traffic_group: Ints, bcch_group: Ints | None) -> CarrierPlan:
    carriers = scenario.carriers
    traffic_trx = carriers.trx - (bcch_group is not None)
    length = carriers.hopping_carriers or traffic_trx
    if length < traffic_trx:
        raise InputError(
            f"carriers.hopping_carriers = {length} is fewer than the {traffic_trx} traffic "
            "transceivers of a cell: raise it, or lower carriers.trx"
        )
    steps = np.arange(length if traffic_trx else 0)
    if carriers.plan == "interleaved":
        hopping = traffic_group[:, None] + carriers.reuse * steps
    else:
        hopping = traffic_group[:, None] * length + steps
    bcch = [None] * len(hopping) if bcch_group is None else bcch_group.tolist()
    return CarrierPlan(list(bcch), (carriers.bcch_reuse + hopping).tolist())


def _carrier_groups(sites: Complexes, cluster: complex, reuse: int, sectors: int) -> Ints:
    """Each cell's group. Groups next to each other in frequency lie far apart on the ground."""
    if reuse == 1:
        return np.zeros(len(sites) * sectors, dtype=int)
    points = _spiral(2 * reuse)
    classes, first = np.unique(_residues(points, cluster), return_index=True)
    bearings = np.exp(1j * np.radians(90 - _SECTOR_AZIMUTHS_DEG)) / 3 if sectors == 3 else [0]
    centres = (points[first][:, None] + bearings).ravel()
    images = cluster * _spiral(19)[:19]
    apart = np.abs(np.subtract.outer(centres, centres)[..., None] + images).min(axis=2).round(6)
    tour, left = [0], list(range(1, reuse))
    while left:
        tour.append(left.pop(int(np.argmax(apart[tour[-1], left]))))
    site_class = np.searchsorted(classes, _residues(sites, cluster))
    return np.argsort(tour)[(sectors * site_class[:, None] + np.arange(sectors)).ravel()]


def _cluster_sites(key: str, reuse: int, sectors: int) -> int:
    def is_valid(count: int) -> bool:
        return count == 1 or (count % sectors == 0 and bool(_of_norm(count // sectors)))

    if not is_valid(reuse):
        valid = sorted(filter(is_valid, range(1, 301)), key=lambda count: abs(count - reuse))[:8]
        raise InputError(
            f"carriers.{key} = {reuse} is no hexagonal pattern with {sectors} sector(s) per site. "
            f"The nearest are {', '.join(map(str, sorted(valid)))}."
        )
    return max(1, reuse // sectors)


def _wrapping(sites: int, sizes: dict[str, int]) -> tuple[complex, dict[str, complex]]:
    def fit(count: int) -> tuple[complex, dict[str, complex]] | None:
        for period in _of_norm(count):
            for clusters in itertools.product(*map(_of_norm, sizes.values())):
                if not any(_residues(np.array([period]), cluster)[0] for cluster in clusters):
                    return period, dict(zip(sizes, clusters, strict=True))
        return None

    if found := fit(sites):
        return found
    step = math.lcm(*sizes.values())
    nearby = range(max(1, sites // step - 12) * step, sites + 13 * step, step)
    valid = sorted(filter(fit, nearby), key=lambda count: abs(count - sites))[:6]
    raise InputError(
        f"layout.sites = {sites} does not wrap around in whole clusters of this reuse. Use "
        f"{', '.join(map(str, sorted(valid)))}, or set layout.wrap_around = false."
    )


def _of_norm(norm: int) -> list[complex]:
    """The numbers of this squared length, up to turns by 60 degrees."""
    found = []
    for b in range(math.isqrt(norm) + 1):
        a = (math.isqrt(4 * norm - 3 * b * b) - b) // 2
        if a > 0 and a * a + a * b + b * b == norm:
            found.append(a + b * _SIXTH_TURN)
    return found


def _spiral(at_least: int) -> Complexes:
    """Lattice points from the origin outwards."""
    steps = np.arange(-math.isqrt(at_least) - 2, math.isqrt(at_least) + 3)
    points = (steps[:, None] + steps * _SIXTH_TURN).ravel()
    return points[np.lexsort((np.angle(points).round(9), np.abs(points).round(9)))]


def _residues(points: Complexes, modulus: complex) -> Ints:
    """A number per residue class; 0 for the multiples of `modulus`."""
    norm = round(abs(modulus) ** 2)
    product = points * modulus.conjugate()
    b: Floats = np.rint(product.imag / _SIXTH_TURN.imag)
    a = np.rint(product.real - b / 2)
    return (a.astype(int) % norm) * norm + b.astype(int) % norm
