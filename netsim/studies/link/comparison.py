"""The link study: curves side by side, each with its gain over the first and its time per burst."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any, TypeAlias

import pandas as pd

from ...errors import listed, no_effect, option
from ...numerics.intervals import with_bounds
from ..study import Study, plain
from ..workspace import Workspace
from .curves import Stopping, point_rows, sample_curves
from .fer_estimates import MOST_PROBITS, Point, crossing_of, required_db
from .gains import gain_db, have_same_errors
from .timing import Trial, times_per_burst_us
from .variants import Variant

_Curves: TypeAlias = Mapping[str, Mapping[float, Point]]

_FEWEST_ERRORS = 5


def link_study(
    variants: Sequence[Variant],
    keys: Sequence[str],
    known_as_idle: Sequence[str],
    stopping: Stopping,
    levels_db: list[float] | None,
    seed: int,
    workspace: Workspace,
) -> Study:
    """The summary's own settings and `required_db` are the first curve's; `receivers` has a row for
    each. Only `timing` differs from one run to the next."""
    curves = _sampled(variants, stopping, levels_db, seed, workspace)
    first, target = variants[0], stopping.target_fer
    required = {label: required_db(curve, target) for label, curve in curves.items()}
    gains = {label: gain_db(curves[first.label], curve, target) for label, curve in curves.items()}
    trials = [
        Trial(each.receiver, each.conditions, _level_near(curves[each.label], target))
        for each in variants
    ]
    times_us = times_per_burst_us(trials, seed, workspace.workers)

    points, receivers, timing = [], [], []
    for each, time_us in zip(variants, times_us, strict=True):
        names = {"receiver": each.receiver.name, "curve": each.label}
        varied = {key: each.values.get(key) for key in keys}
        varied |= {key: value for key, value in each.settings.items() if key in varied}
        gain = with_bounds("gain_db", gains[each.label])
        points += [
            names | each.settings | varied | row for row in point_rows(curves[each.label], stopping)
        ]
        receivers.append(names | varied | with_bounds("required_db", required[each.label]) | gain)
        timing.append(names | varied | gain | with_bounds("time_per_burst_us", time_us))
    tables = {
        "points": pd.DataFrame(points),
        "receivers": pd.DataFrame(receivers),
        "timing": pd.DataFrame(timing),
    }
    warnings = [
        *_too_rough(tables["points"], stopping),
        *_doubtful_gains(curves, first.label, target),
        *_same_curves(variants, curves, [key for key in keys if key not in known_as_idle]),
        *workspace.registry.notes,
    ]
    summary = {
        "receiver": first.receiver.name,
        "required_db": required[first.label],
        "reference": first.label,
        "keys": list(keys),
        **_described(first),
        "target_fer": target,
        "seed": seed,
        **tables,
        "receivers": plain(tables["receivers"]),
        "warnings": warnings,
    }
    return Study("link", summary, tables)


def _sampled(
    variants: Sequence[Variant],
    stopping: Stopping,
    levels_db: list[float] | None,
    seed: int,
    workspace: Workspace,
) -> _Curves:
    """By label. All links have the one seed, so each curve is what its settings give alone."""
    links = list(dict.fromkeys(each.conditions for each in variants))
    title = f"Link: {', '.join(dict.fromkeys(each.receiver.name for each in variants))}"
    curves: dict[str, dict[float, Point]] = {}
    for done, link in enumerate(links):

        def report(share: float, done: int = done) -> None:
            workspace.progress(title, (done + share) / len(links))

        receivers = {each.label: each.receiver for each in variants if each.conditions == link}
        workers = workspace.workers
        curves |= sample_curves(receivers, link, stopping, levels_db, seed, workers, report)
    return {each.label: curves[each.label] for each in variants}


def _level_near(curve: Mapping[float, Point], target_fer: float) -> float:
    """Where the curve crosses the target, or else its point that is nearest to that."""
    if math.isfinite(level_db := required_db(curve, target_fer).value):
        return level_db
    return min(curve, key=lambda level: abs(curve[level].fer.value - target_fer))


def _described(variant: Variant) -> dict[str, Any]:
    link = variant.conditions
    described: dict[str, Any] = asdict(link) | {
        "interference": variant.options.interference_label,
        "interferer_training": link.training_of_interferers,
        "blind_detection": link.front_end.blind_detection,
    }
    del described["front_end"], described["mixture"]["training"]
    if not link.impairments.frequency_offset_hz:
        del described["impairments"]["compensate"]
    return described


def _too_rough(points: pd.DataFrame, stopping: Stopping) -> Iterator[str]:
    if rough := int((~points["precise"] & (points["fer"] > stopping.target_fer)).sum()):
        yield (
            f"{rough} point(s) above the target reached {option('max_frames')} before "
            f"{option('precision')}."
        )
    if stopping.max_frames and stopping.max_frames * stopping.target_fer < _FEWEST_ERRORS:
        yield (
            f"{stopping.max_frames:,} frames are too few to find where the FER crosses its target. "
            f"Raise {option('max_frames')} to {_FEWEST_ERRORS / stopping.target_fer:,.0f} or more."
        )


def _doubtful_gains(curves: _Curves, reference: str, target_fer: float) -> Iterator[str]:
    found = {
        label: crossing.between_db
        for label, curve in curves.items()
        if (crossing := crossing_of(curve, target_fer))
    }
    if found and reference not in found:
        yield (
            f"There are no gains, as the first curve ({reference}) is not seen to cross the "
            f"target. Put another first, or give other {option('levels_db')}."
        )
    if coarse := [
        f"'{label}'"
        for label, (before, after) in found.items()
        if curves[label][before].probits[0] - curves[label][after].probits[0] > MOST_PROBITS
    ]:
        yield (
            f"The points on either side of the target are far apart in {listed(coarse)}, so the "
            "level is rough, and a gain's interval leaves out the error of the line. Give closer "
            f"{option('levels_db')}, or none."
        )


def _same_curves(
    variants: Sequence[Variant], curves: _Curves, keys: Sequence[str]
) -> Iterator[str]:
    """No rule knows when a plugin's parameter is idle, but its curves show it."""
    for key in keys:
        by_others = defaultdict(list)
        for each in variants:
            if key in each.values:
                others = repr(each.values | {key: None})
                by_others[each.receiver.name, others].append(curves[each.label])
        pairs = [(first, other) for first, *rest in by_others.values() for other in rest]
        if pairs and all(have_same_errors(*pair) for pair in pairs):
            yield no_effect([f"{option('vary')} {key}"], "all its values give the same errors")
