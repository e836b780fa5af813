"""From a file of FER curves to the tables that give them; see `curve_tables`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import lru_cache
from itertools import permutations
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
_FLOOR_UNIT, _FLOOR_SPREAD, _FACTOR_UNIT, _FACTOR_SPREAD = 0.005, 10.0, 0.1, 2.0
_FIRST_FLOORS = np.array([0.0, 0.2, 0.7, 2, 6, 15, 40])
_NOTED_MISFIT_DB, _FAIR_MISFIT_DB, _MOST_MISFIT_DB = 0.5, 1.0, 3.0
_JUDGED_FER, _ODD_NOISE_DB = (0.003, 0.3), 5.0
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
    """The built-in receivers that the handset may be like. The first is kept if it will do, so that
    files which differ a little give handsets which do."""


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
    tables, worst_db, worst = _followed(curves, request.templates[:1])
    if worst_db > _FAIR_MISFIT_DB and request.templates[1:]:
        other = _followed(curves, request.templates[1:])
        tables, worst_db, worst = other if other[1] < worst_db / 2 else (tables, worst_db, worst)
    like = tables.record["receiver"]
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
    notes += [*_assumptions(curves, request, like), *_oddities(tables, curves, path.name)]
    record = tables.record | {"receiver": name, "channel": request.channel}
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
            odds = logit(curve.fer[inside].clip(max=USEFUL_FER[1]))
            evenly = np.abs(odds - np.linspace(odds[0], odds[-1], _POINTS)[:, None]).argmin(axis=1)
            chosen = np.union1d(inside[evenly], inside[-2:])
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
            f"tells how {request.name} fares there beside its other curves. Another "
            f"handsets.curves.{request.name}.like can halve or double a network's FER."
        )
    channels = {profile(curve.case.channel).name for curve in curves}
    if request.channel not in channels:
        yield (
            f"The curves of {request.name} are for {listed(sorted(channels))}, and radio.channel "
            f"is {request.channel}: that changes its fading, but not how it copes with echoes."
        )


def _oddities(tables: CurveTables, curves: list[Curve], file: str) -> Iterator[str]:
    """What no receiver does, and a wrong unit or sign would."""
    apart_db = tables.changes[:, FLOOR - 1] - tables.changes[:, 1]
    if abs(odd_db := apart_db[np.abs(apart_db).argmax()]) > _ODD_NOISE_DB:
        yield (
            f"{file}: beside its other curves, those in noise lie {abs(odd_db):.0f} dB "
            f"{'higher' if odd_db > 0 else 'lower'} than a receiver's would, which also changes "
            "what a mixture's curve says of interference. Their level must be over the noise in "
            "270.8 kHz."
        )
    for one, other in permutations(curves, 2):
        is_alike = one.case._replace(scpir_db=0) == other.case._replace(scpir_db=0)
        has_less = one.case.scpir_db < min(other.case.scpir_db, 0)
        if is_alike and has_less and _level_db(one) < _level_db(other) - 1:
            yield (
                f"{file}: {one.case} is better than {other.case}, though it has less of the "
                "power. Check the SCPIR's sign, and per_subchannel."
            )
            return


def _level_db(curve: Curve) -> float:
    """For 3 % FER, or the nearest that the curve has."""
    return float(np.interp(-np.log(0.03), -np.log(curve.fer), curve.level_db))


def _followed(curves: list[Curve], templates: Sequence[Tables]) -> tuple[CurveTables, float, Curve]:
    """The tables from the nearest of these, their largest misfit in dB, and its curve."""
    template, shifts_db = _nearest(curves, templates)
    tables = _fitted(template, curves, shifts_db)
    misfit_db = [_misfit_db(tables, curve) for curve in curves]
    return tables, max(misfit_db), curves[int(np.argmax(misfit_db))]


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


def _matters(fer: Floats) -> Bools:
    return (fer >= _JUDGED_FER[0]) & (fer <= _JUDGED_FER[1])


def _misfit_db(tables: Tables, curve: Curve) -> float:
    """At the points that matter most to a network, by the slope that the tables have there."""
    errors = _errors(tables, curve)
    slopes = errors - _errors(tables, curve._replace(level_db=curve.level_db + 1))
    matters = _matters(curve.fer)
    misfit_db = np.abs(errors) / slopes.clip(_LEAST_SLOPE)
    return float(misfit_db[matters].max() if matters.any() else misfit_db.max())


def _fitted(template: Tables, curves: list[Curve], shifts_db: Floats) -> CurveTables:
    """Gauss-Newton with Gaussian priors, which settle what no curve tells."""
    knots_db, knot = np.unique([curve.case.scpir_db for curve in curves], return_inverse=True)
    codecs, mode = np.unique([curve.case.codec for curve in curves], return_inverse=True)
    points, width = [len(curve.fer) for curve in curves], FLOOR + 1
    size = width * len(knots_db)
    # Each point depends on its own SCPIR's values and its own codec's alone.
    own = np.c_[width * knot[:, None] + np.arange(width), size + mode].repeat(points, axis=0)
    is_floor = np.r_[np.arange(size) % width == FLOOR, np.zeros(len(codecs), bool)]
    spreads = _POINT_SPREAD * np.where(_matters(np.concatenate([c.fer for c in curves])), 1, 3)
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
        return np.concatenate([_errors(tables, curve) for curve in curves]) / spreads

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
