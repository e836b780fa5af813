"""Building a receiver's tables on all cores, in pieces that survive an interruption."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..contracts import BurstPowers, Receiver
from ..errors import PluginError
from ..extension.registry import Choice
from ..gsm.amr import codec_names
from ..gsm.control import CONTROL_CHANNELS
from ..link.channel import profile
from ..link.handset import FrontEnd
from ..numerics.arrays import Floats, from_db
from ..runtime.parallel import Workers
from ..runtime.progress import Progress, Report
from ..runtime.storage import Arrays, resumable_tasks
from . import ber_table
from .behaviour import behaviour_of, is_same
from .calibration import CALIBRATION_CODECS, FIRST_WEIGHTS_DB, calibrated
from .fer_table import fit_fer_table
from .measurement import measure_slice
from .random_links import decode_random_links, frames_of, joined
from .tables import Tables

_LAYERS, _, _RESTS, _, _ = ber_table.SHAPE
# Batches of random links. All with hopping calibrate stage one, and the first of them are also
# decoded with every code, for stage two.
_HOPPING_BATCHES, _FULLY_DECODED, _STEADY_BATCHES = 48, 16, 6
_CODES = (*codec_names(), *CONTROL_CHANNELS)

_CHECKED_LINKS, _MOST_FER_CHANGE = 1024, 0.1


@dataclass(frozen=True)
class Recipe:
    """All that a table's numbers depend on."""

    receiver: Choice
    channel: str
    front_end: FrontEnd
    seed: int
    bursts: int
    """The effort: bursts for an entry of stage one, and in proportion the random links."""
    behaviour: Floats
    """Of the receiver behind the front end; see `behaviour`."""

    def handset(self) -> Receiver:
        return self.front_end.around(self.receiver.make())

    def confirm(self) -> None:
        """Refuse to go on if the receiver in this process does not behave so."""
        if not is_same(self.behaviour, behaviour_of(self.handset(), self.channel)):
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

    def measured(what: str, measure: Any, tasks: Sequence[tuple[Any, ...]]) -> list[Arrays]:
        return resumable_tasks(
            partial(_confirmed, measure),
            [(recipe, *task) for task in tasks],
            [pieces / f"{what}-{number}.npz" for number in range(len(tasks))],
            jobs,
            lambda share: progress(f"Tables for {recipe.receiver.name}: {what}", share),
        )

    places = list(itertools.product(range(_LAYERS), range(_RESTS)))
    slices = measured("bursts", _measure_slice, places)
    nodes = np.empty(ber_table.SHAPE, dtype=np.float32)
    for (layer, rest), piece in zip(places, slices, strict=True):
        nodes[layer, :, rest] = piece["quality_db"]

    batches = [(nodes, batch) for batch in range(_HOPPING_BATCHES + _STEADY_BATCHES)]
    decoded = measured("frames", _decode_links, batches)
    quality_db, weights = calibrated(nodes, joined(decoded[:_HOPPING_BATCHES]))
    kinds = joined(decoded[:_FULLY_DECODED]), joined(decoded[_HOPPING_BATCHES:])
    raw_bers = [
        ber_table.look_up_ber(quality_db, weights, BurstPowers(*links["powers"])) for links in kinds
    ]
    log_odds = {
        name: np.stack(
            [
                fit_fer_table(raw_ber, frames_of(links, name), links[name])
                for raw_ber, links in zip(raw_bers, kinds, strict=True)
            ]
        )
        for name in _CODES
    }
    counts = {
        "bursts_per_entry": recipe.bursts,
        "stage_one_bursts": sum(int(piece["bursts"]) for piece in slices),
        "random_link_bursts": sum(len(piece["raw_ber"]) for piece in decoded),
        "frames_per_codec": sum(len(links["frames"]) for links in kinds),
    }
    return quality_db, weights, log_odds, counts


def agrees_with(tables: Tables, recipe: Recipe) -> bool:
    """Whether `tables` predict about as many lost frames as the receiver has on random links."""
    rng, channel = np.random.default_rng([recipe.seed, 3]), profile(recipe.channel)
    stage_one, names = (tables.quality_db, tables.weak_weights), codec_names()
    links = decode_random_links(
        recipe.handset(), channel, stage_one, _CHECKED_LINKS, False, names, (), rng
    )
    raw_ber = tables.raw_ber(BurstPowers(*links["powers"]))
    lost = sum(links[name].sum() for name in names)
    predicted = sum(tables.fer(name, raw_ber, frames_of(links, name)).sum() for name in names)
    return bool(abs(lost - predicted) <= _MOST_FER_CHANGE * predicted)


def _confirmed(measure: Callable[[Any, Report], Arrays], task: Any, report: Report) -> Arrays:
    """A piece is kept only if it is of the receiver that the build began with."""
    piece = measure(task, report)
    task[0].confirm()
    return piece


def _measure_slice(task: tuple[Recipe, int, int], report: Report) -> Arrays:
    recipe, layer, rest = task
    rng, channel = np.random.default_rng([recipe.seed, 1, layer, rest]), profile(recipe.channel)
    entries, bursts = measure_slice(recipe.handset(), channel, layer, rest, recipe.bursts, rng)
    return {"quality_db": entries, "bursts": np.array(bursts)}


def _decode_links(task: tuple[Recipe, Floats, int], report: Report) -> Arrays:
    recipe, nodes, batch = task
    rng, channel = np.random.default_rng([recipe.seed, 2, batch]), profile(recipe.channel)
    stage_one, steady = (nodes, from_db(FIRST_WEIGHTS_DB)), batch >= _HOPPING_BATCHES
    codes = _CODES if steady or batch < _FULLY_DECODED else CALIBRATION_CODECS
    return decode_random_links(
        recipe.handset(),
        channel,
        stage_one,
        8 * recipe.bursts,
        steady,
        codes,
        () if steady else CALIBRATION_CODECS,
        rng,
    )
