"""Building a receiver's tables on all cores, in pieces that survive an interruption."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import PluginError
from ..extension.registry import Choice
from ..gsm.amr import codec, codec_names
from ..link.channel import profile
from ..numerics.arrays import Floats
from ..runtime.parallel import Workers
from ..runtime.progress import Progress, Report, silent
from ..runtime.storage import Arrays, resumable_tasks
from . import ber_table
from .behaviour import behaviour_of, is_same
from .fer_table import fit_fer_table
from .measurement import decode_random_links, measure_column
from .tables import Tables
from .weak_sources import fit_weights, simulate_mixtures

_LAYERS, _LEVELS, _RESTS, _NOISES, _ADJACENTS = ber_table.SHAPE
_MIXTURE_BATCHES, _HOPPING_BATCHES, _STEADY_BATCHES = 16, 24, 12

# What `agrees_with` repeats: (layer, rest) of GMSK and of AQPSK, with and without a dominant
# interferer. An unchanged receiver is within 0.02 dB, and within 2 % in its lost frames.
_SPOT_CHECKS = ((_LAYERS - 1, _RESTS - 1), (3, _RESTS - 1), (_LAYERS - 1, 3), (2, 5))
_WELL_MEASURED_DB, _MOST_SHIFT_DB = (-10.0, 8.0), 0.1
_CHECKED_LINKS, _MOST_FER_CHANGE = 512, 0.06


@dataclass(frozen=True)
class Recipe:
    """All that a table's numbers depend on."""

    receiver: Choice
    channel: str
    seed: int
    bursts: int
    """Per entry of stage one. Stage two decodes 1152 times as many frames per codec."""
    behaviour: Floats
    """Of the receiver; see `behaviour`."""

    def confirm(self) -> None:
        """Refuse to go on if the receiver in this process does not behave so."""
        if not is_same(self.behaviour, behaviour_of(self.receiver.make(), self.channel)):
            raise PluginError(
                f"the receiver {self.receiver.name} gave other soft bits for the same bursts while "
                "its tables were built. It must keep no state and seed any random numbers, and "
                "what it imports or loads must stay the same, on every worker."
            )


def measure_tables(
    recipe: Recipe, pieces: Path, jobs: Workers, progress: Progress
) -> tuple[Floats, Floats, dict[str, Floats], dict[str, int]]:
    """Stage one, the weights of weak sources, stage two, and their sample counts.

    Finished pieces are kept in the folder `pieces`.
    """
    label = f"Tables for {recipe.receiver.name}"
    slices = list(itertools.product(range(_LAYERS), range(_RESTS)))
    measured = resumable_tasks(
        partial(_confirmed, _measure_slice),
        [(recipe, layer, rest) for layer, rest in slices],
        [pieces / f"ber-{layer}-{rest}.npz" for layer, rest in slices],
        jobs,
        lambda share: progress(f"{label}: bursts", share),
    )
    quality_db = np.empty(ber_table.SHAPE, dtype=np.float32)
    for (layer, rest), piece in zip(slices, measured, strict=True):
        quality_db[layer, :, rest] = piece["quality_db"]

    mixtures = resumable_tasks(
        partial(_confirmed, _simulate_mixtures),
        [(recipe, quality_db, batch) for batch in range(_MIXTURE_BATCHES)],
        [pieces / f"weak-{batch}.npz" for batch in range(_MIXTURE_BATCHES)],
        jobs,
        lambda share: progress(f"{label}: mixtures", share),
    )
    weights = fit_weights(quality_db, mixtures)

    batches = range(_HOPPING_BATCHES + _STEADY_BATCHES)
    decoded = resumable_tasks(
        partial(_confirmed, _decode_links),
        [(recipe, quality_db, weights, batch) for batch in batches],
        [pieces / f"fer-{batch}.npz" for batch in batches],
        jobs,
        lambda share: progress(f"{label}: frames", share),
    )
    kinds = decoded[:_HOPPING_BATCHES], decoded[_HOPPING_BATCHES:]
    log_odds = {name: np.stack([_fit(kind, name) for kind in kinds]) for name in codec_names()}
    counts = {
        "bursts_per_entry": recipe.bursts,
        "stage_one_bursts": sum(int(piece["bursts"]) for piece in measured),
        "mixture_bursts": sum(len(piece["raw_ber"]) for piece in mixtures),
        "stage_two_bursts": sum(len(piece["raw_ber"]) for piece in decoded),
        "frames_per_codec": sum(len(piece["frames"]) for piece in decoded),
    }
    return quality_db, weights, log_odds, counts


def _confirmed(measure: Callable[[Any, Report], Arrays], task: Any, report: Report) -> Arrays:
    """A piece is kept only if it is of the receiver that the build began with."""
    piece = measure(task, report)
    task[0].confirm()
    return piece


def agrees_with(tables: Tables, recipe: Recipe) -> bool:
    """Whether a small part of their measurement, repeated on the same bursts, gives `tables`.

    Stage one sees only the signs of the soft bits. Their sizes show in the frames that are lost.
    """
    receiver, channel = recipe.receiver.make(), profile(recipe.channel)
    for layer, rest in _SPOT_CHECKS:
        rng = _slice_rng(recipe, layer, rest)
        noise, adjacent, effort = _columns(rest)[0]
        column = (layer, rest, noise.start, adjacent.start)
        now, _ = measure_column(receiver, channel, column, effort * recipe.bursts, rng)
        then = tables.quality_db[layer, :, rest, noise.start, adjacent.start]
        shift_db = now.clip(*_WELL_MEASURED_DB) - then.clip(*_WELL_MEASURED_DB)
        if np.abs(shift_db).max() > _MOST_SHIFT_DB:
            return False
    task = replace(recipe, bursts=_CHECKED_LINKS // 2), tables.quality_db, tables.weak_weights, 0
    piece, lost, predicted = _decode_links(task, silent), 0.0, 0.0
    for name in codec_names():
        frames = piece["frames"][:, : codec(name).bursts_per_frame]
        lost += piece[name].sum()
        predicted += tables.fer(name, piece["raw_ber"], frames).sum()
    return abs(lost - predicted) <= _MOST_FER_CHANGE * predicted


def _slice_rng(recipe: Recipe, layer: int, rest: int) -> np.random.Generator:
    return np.random.default_rng([recipe.seed, 1, layer, rest])


def _fit(pieces: list[Arrays], codec_name: str) -> Floats:
    raw_ber = np.concatenate([piece["raw_ber"] for piece in pieces])
    frames = np.concatenate([p["frames"] + i * len(p["raw_ber"]) for i, p in enumerate(pieces)])
    lost = np.concatenate([piece[codec_name] for piece in pieces])
    return fit_fer_table(raw_ber, frames[:, : codec(codec_name).bursts_per_frame], lost)


def _measure_slice(task: tuple[Recipe, int, int], report: Report) -> Arrays:
    recipe, layer, rest = task
    receiver, channel = recipe.receiver.make(), profile(recipe.channel)
    rng = _slice_rng(recipe, layer, rest)
    quality_db = np.empty((_LEVELS, _NOISES, _ADJACENTS), dtype=np.float32)
    columns = _columns(rest)
    used = 0
    for done, (noise, adjacent, effort) in enumerate(columns):
        column = (layer, rest, noise.start, adjacent.start)
        values, bursts = measure_column(receiver, channel, column, effort * recipe.bursts, rng)
        quality_db[:, noise, adjacent] = values[:, None, None]
        used += bursts
        report((done + 1) / len(columns))
    return {"quality_db": quality_db, "bursts": np.array(used)}


def _columns(rest: int) -> list[tuple[slice, slice, int]]:
    """The entries on axes 4 and 5 that each simulation fills, and its multiple of the bursts.

    Where a share is of nothing, one simulation serves all its entries. Pure cases get more
    bursts, because they are read without the averaging that interpolation brings.
    """
    if rest == 0:
        return [(np.s_[0:], np.s_[0:], 16)]
    without_adjacent = 8 if rest == _RESTS - 1 else 2
    mixed = [
        (np.s_[noise : noise + 1], np.s_[side : side + 1], 1 if side else without_adjacent)
        for noise, side in itertools.product(range(_NOISES), range(_ADJACENTS - 1))
    ]
    return [*mixed, (np.s_[0:], np.s_[_ADJACENTS - 1 :], 1)]


def _simulate_mixtures(task: tuple[Recipe, Floats, int], report: Report) -> Arrays:
    recipe, quality_db, batch = task
    rng = np.random.default_rng([recipe.seed, 3, batch])
    receiver, channel = recipe.receiver.make(), profile(recipe.channel)
    return simulate_mixtures(
        receiver, channel, quality_db, 16 * recipe.bursts, bool(batch % 2), rng
    )


def _decode_links(task: tuple[Recipe, Floats, Floats, int], report: Report) -> Arrays:
    recipe, quality_db, weights, batch = task
    rng = np.random.default_rng([recipe.seed, 2, batch])
    receiver, channel = recipe.receiver.make(), profile(recipe.channel)
    return decode_random_links(
        receiver, channel, quality_db, weights, 2 * recipe.bursts, batch >= _HOPPING_BATCHES, rng
    )
