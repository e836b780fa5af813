"""From a file of FER curves to the tables that give them; see `curve_tables`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from ..errors import InputError, listed
from ..files.fer_curves import USEFUL_FER, Curve, read_fer_curves
from ..link.channel import profile
from ..numerics.arrays import Bools, Floats, own_share, to_db
from .curve_fading import mean_fer, mixture_of
from .curve_tables import FLOOR, KINDS, CurveTables
from .tables import Tables

_POINTS, _ROUNDS = 4, 8
# Spreads: of a point's log-odds; of a kind's dB about the others', and from one SCPIR to the next;
# of the floor, and of the log of a codec's factor.
_POINT_SPREAD, _KIND_SPREAD_DB, _STEP_SPREAD_DB = 0.1, 5.0, 2.0
# Of a kind without a curve of its own, which would else be bent to mend the others' slopes.
_UNSEEN_SPREAD_DB = 0.7
_FLOOR_UNIT, _FLOOR_SPREAD, _FACTOR_UNIT, _FACTOR_SPREAD = 0.005, 2.0, 0.1, 2.0
_FIRST_FLOORS = np.array([0.0, 4, 8, 14, 24])
_NOTED_MISFIT_DB, _MOST_MISFIT_DB = 0.5, 3.0
# A flat curve is judged as if it fell by this many log-odds per dB.
_LEAST_SLOPE = 0.25
# Rayleigh fading without any diversity falls by 0.23.
_FLOOR_SLOPE = 0.12


class Request(NamedTuple):
    name: str
    path: Path
    file_digest: str
    codecs: tuple[str, ...]
    per_subchannel: bool
    channel: str
    templates: tuple[Tables, ...]
    """The built-in receivers that the handset may be like."""


class Imported(NamedTuple):
    tables: CurveTables
    least_scpir_db: Mapping[str, float]
    """By codec; infinite if it has curves for GMSK alone."""
    notes: list[str]


@lru_cache(maxsize=16)
def import_curves(request: Request) -> Imported:
    name, path = request.name, request.path
    curves, notes = read_fer_curves(path)
    curves = _useful(curves, request)
    template, shifts_db = _nearest(curves, request.templates)
    tables = _fitted(template, curves, shifts_db)
    misfit_db = [_misfit_db(tables, curve) for curve in curves]
    worst_db, worst = max(misfit_db), curves[int(np.argmax(misfit_db))]
    like = template.record["receiver"]
    if worst_db > _MOST_MISFIT_DB:
        raise InputError(
            f"{path}, row {worst.rows[0]}: no handset like {like} comes within "
            f"{_MOST_MISFIT_DB:g} dB of all curves; {worst.case} is {worst_db:.1f} dB off. Check "
            "its levels, and its channel and hopping, which decide how steep it is."
        )
    doubt = f": check {worst.case}, and its channel and hopping" * (worst_db > _NOTED_MISFIT_DB)
    notes.append(
        f"The handset {name} is {like}, adjusted to {len(curves)} curves of {path.name}, which it "
        f"follows to {worst_db:.1f} dB{doubt}."
    )
    notes += _assumptions(curves, request, like)
    record = template.record | {"receiver": name, "channel": request.channel}
    least_db = {
        codec: min(curve.case.scpir_db for curve in curves if curve.case.codec == codec)
        for codec in request.codecs
    }
    return Imported(replace(tables, record=record), least_db, notes)


def _useful(curves: list[Curve], request: Request) -> list[Curve]:
    """The curves of the codecs in use, each at a few levels of the whole channel's power."""
    kept = []
    for curve in curves:
        try:
            mixture_of(curve.case.interference), profile(curve.case.channel)
        except InputError as error:
            raise InputError(f"{request.path}, row {curve.rows[0]}: {error}") from None
        if curve.case.codec in request.codecs:
            inside = np.flatnonzero((curve.fer >= USEFUL_FER[0]) & (curve.fer <= USEFUL_FER[1]))
            # A curve that never falls tells only that much, at its highest level.
            inside = inside if len(inside) else np.array([len(curve.fer) - 1])
            chosen = inside[np.unique(np.linspace(0, len(inside) - 1, _POINTS).round().astype(int))]
            to_channel_db = (
                -to_db(own_share(np.array(curve.case.scpir_db))) * request.per_subchannel
            )
            fer = curve.fer[chosen].clip(max=USEFUL_FER[1])
            kept.append(Curve(curve.case, curve.level_db[chosen] + to_channel_db, fer, curve.rows))
    for codec in request.codecs:
        cases = [curve.case for curve in kept if curve.case.codec == codec]
        cochannel = [case for case in cases if _kinds_in(case.interference)[:2].any()]
        for scpir_db in sorted({np.inf, *(case.scpir_db for case in cases)}):
            if not any(case.scpir_db == scpir_db for case in cochannel):
                how = "GMSK (an empty scpir_db)" if np.isinf(scpir_db) else f"SCPIR {scpir_db:g} dB"
                raise InputError(
                    f"{request.path} has no curve of {codec} with {how} in co-channel "
                    f"interference, such as MTS-2. It has {listed((c.case for c in curves), 6)}. "
                    "Add it, or use another traffic.codec."
                )
    return kept


def _kinds_in(interference: str) -> Bools:
    sources = mixture_of(interference)
    cochannel = [each for each in sources.interferers if not each.carrier_offset]
    gmsk = any(each.scpir_db is None for each in cochannel)
    adjacent = len(cochannel) < len(sources.interferers)
    return np.array([gmsk, len(cochannel) > gmsk, adjacent, sources.noise_db is not None])


def _kinds_alone(curves: list[Curve]) -> Bools:
    kinds = np.array([_kinds_in(curve.case.interference) for curve in curves])
    return np.asarray(kinds[kinds.sum(axis=1) == 1].any(axis=0))


def _assumptions(curves: list[Curve], request: Request, like: str) -> Iterator[str]:
    if missing := [
        kind for kind, known in zip(KINDS, _kinds_alone(curves), strict=True) if not known
    ]:
        yield (
            f"{request.path.name} has no curve for {' or for '.join(missing)} alone, so {like} "
            f"tells how {request.name} fares there beside its other curves."
        )
    channels = {profile(curve.case.channel).name for curve in curves}
    if request.channel not in channels:
        yield (
            f"The curves of {request.name} are for {listed(sorted(channels))}, and radio.channel "
            f"is {request.channel}: that changes its fading, but not how it copes with echoes."
        )


def _nearest(curves: list[Curve], templates: Sequence[Tables]) -> tuple[Tables, Floats]:
    """The template from whose curves these lie the most evenly apart, and by how many dB."""
    shifts_db = np.array([[_shift_db(each, curve) for curve in curves] for each in templates])
    best = int(np.argmin(shifts_db.std(axis=1) + 0.1 * np.abs(shifts_db.mean(axis=1))))
    return templates[best], shifts_db[best]


def _shift_db(tables: Tables, curve: Curve) -> float:
    """How much more than the tables the curve needs near 3 % FER, or well above its floor."""
    wanted_fer = max(0.03, 5 * curve.fer[-1] * _has_floor(curve))
    at, shift_db = int(np.abs(np.log(curve.fer / wanted_fer)).argmin()), 0.0
    for step_db in 16 / 2.0 ** np.arange(7):
        fer = mean_fer(tables, curve.case, curve.level_db[[at]] - shift_db)[0]
        shift_db += step_db if fer < curve.fer[at] else -step_db
    return shift_db


def _has_floor(curve: Curve) -> bool:
    """Only a curve that shows one gets one, since a floor costs even the best calls frames."""
    if len(curve.fer) < 2:
        return True
    fall = logit(curve.fer[-2]) - logit(curve.fer[-1])
    return bool(fall < _FLOOR_SLOPE * (curve.level_db[-1] - curve.level_db[-2]))


def _errors(tables: Tables, curve: Curve) -> Floats:
    fer = mean_fer(tables, curve.case, curve.level_db).clip(1e-7, 0.99)
    return np.asarray(logit(fer) - logit(curve.fer))


def _misfit_db(tables: Tables, curve: Curve) -> float:
    slope = float(np.ptp(logit(curve.fer)) / (np.ptp(curve.level_db) + 1e-9))
    return float(np.abs(_errors(tables, curve)).max() / max(slope, _LEAST_SLOPE))


def _fitted(template: Tables, curves: list[Curve], shifts_db: Floats) -> CurveTables:
    """Gauss-Newton with Gaussian priors, which settle what no curve tells."""
    knots_db, knot = np.unique([curve.case.scpir_db for curve in curves], return_inverse=True)
    codecs, mode = np.unique([curve.case.codec for curve in curves], return_inverse=True)
    points, width = [len(curve.fer) for curve in curves], FLOOR + 1
    size = width * len(knots_db)
    # Each point depends on its own SCPIR's values and its own codec's alone.
    own = np.c_[width * knot[:, None] + np.arange(width), size + mode].repeat(points, axis=0)
    is_floor = np.r_[np.arange(size) % width == FLOOR, np.zeros(len(codecs), bool)]
    is_held = is_floor.copy()
    is_held[width * knot[list(map(_has_floor, curves))] + FLOOR] = False

    def tables_of(values: Floats) -> CurveTables:
        tables = CurveTables(
            *(getattr(template, each.name) for each in fields(template)),
            knots_db=knots_db,
            changes=values[:size].reshape(-1, width) * [*[1] * FLOOR, _FLOOR_UNIT],
            ber_factors=dict(
                zip(codecs.tolist(), np.exp(_FACTOR_UNIT * values[size:]).tolist(), strict=True)
            ),
        )
        vars(tables)["_corners"] = template._corners
        return tables

    def errors(values: Floats) -> Floats:
        tables = tables_of(values)
        return np.concatenate([_errors(tables, curve) for curve in curves]) / _POINT_SPREAD

    prior = _prior(len(knots_db), len(codecs), _kinds_alone(curves))
    start_db = [np.median(shifts_db[knot == each]) for each in range(len(knots_db))]
    values = np.r_[np.outer(start_db, np.arange(width) < FLOOR).ravel(), np.zeros(len(codecs))]
    for curve, at, shift_db in zip(curves, knot, shifts_db, strict=True):
        if len(kinds := np.flatnonzero(_kinds_in(curve.case.interference))) == 1:
            values[width * at + kinds] = shift_db
    # A small floor loses no frames, so no slope leads to the one that a curve shows.
    costs = [
        np.bincount(own[:, 0], errors(values + each * is_floor) ** 2) for each in _FIRST_FLOORS
    ]
    values[is_floor] = _FIRST_FLOORS[np.argmin(costs, axis=0)[::width]]
    values[is_held] = 0
    now = errors(values)
    for _ in range(_ROUNDS):
        slopes = np.zeros((len(now), len(values)))
        for column in own.T:
            nudged = errors(values + 0.1 * np.isin(np.arange(len(values)), column))
            slopes[np.arange(len(now)), column] = (nudged - now) / 0.1
        system, target = np.r_[slopes, prior], -np.r_[now, prior @ values]
        # A floor that would go below 0 is held there.
        is_free = ~is_held & ~(is_floor & (values <= 0) & (system.T @ target < 0))
        step = np.linalg.lstsq(system * is_free, target)[0]
        for share in (1, 0.5, 0.25, 0.1):
            tried = np.where(is_floor, (values + share * step).clip(0), values + share * step)
            then = errors(tried)
            if (gain := target @ target - then @ then - np.sum((prior @ tried) ** 2)) > 0:
                values, now = tried, then
                break
        if gain < 0.02 * target @ target:
            break
    return tables_of(values)


def _prior(knots: int, codecs: int, is_seen: Bools) -> Floats:
    """Rows that are 0 if a handset is its template with one loss for each SCPIR."""
    about_others = np.eye(FLOOR, FLOOR + 1) - np.r_[0, np.full(FLOOR - 1, 1 / (FLOOR - 1)), 0]
    spread_db = np.where(is_seen, _KIND_SPREAD_DB, _UNSEEN_SPREAD_DB)
    steps = np.diff(np.eye(knots), axis=0)[: max(knots - 2, 0)]
    of_changes = np.r_[
        np.kron(np.eye(knots), about_others / spread_db[:, None]),
        np.kron(steps, about_others) / _STEP_SPREAD_DB,
        np.kron(np.eye(knots), np.eye(FLOOR + 1)[FLOOR:]) / _FLOOR_SPREAD,
    ]
    of_codecs = np.r_[np.eye(codecs) / _FACTOR_SPREAD, np.full((1, codecs), 100.0)]
    return np.block(
        [
            [of_changes, np.zeros((len(of_changes), codecs))],
            [np.zeros((len(of_codecs), of_changes.shape[1])), of_codecs],
        ]
    )
