"""Questions about receivers and mappers."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import partial
from typing import Any, Unpack

import pandas as pd

from ..errors import option
from ..extension.plugin_classes import Plugins
from ..files.shares import as_list, checked_share
from ..link.handset import FrontEnd
from ..mapping.library import make_tables
from ..scenario.keys import dotted
from ..studies.link.comparison import link_study
from ..studies.link.curves import Stopping
from ..studies.link.idle_options import idle_options, replaced_options
from ..studies.link.options import LinkOptions
from ..studies.link.variants import variants_of
from ..studies.link.varied_keys import varied_values
from ..studies.study import Study, plain
from ..studies.unused_settings import unused_at_link_level
from . import defaults
from .request import Options, Request, public, whole_number
from .results import LinkResult, TablesResult


@public
def link_curves(
    receiver: Plugins,
    *,
    codec: str = defaults.LINK_CODEC,
    interference: str = defaults.INTERFERENCE,
    aqpsk_interferers: bool = False,
    interferer_training: str | None = None,
    scpir_db: float | None = None,
    channel: str = "TU",
    speed_kmh: float = 3.0,
    band_mhz: float = 900.0,
    hopping: bool = True,
    impairments: bool | Mapping[str, float | bool] = False,
    target_fer: float | str = defaults.TARGET_FER,
    levels_db: Iterable[float] | None = None,
    precision: float | str = defaults.LINK_PRECISION,
    max_frames: int | None = None,
    user: str = "first",
    blind_detection: bool = False,
    vary: Mapping[str, Iterable[Any]] | None = None,
    **options: Unpack[Options],
) -> LinkResult:
    """Measure the FER and raw BER curves of one or more receivers on the same bursts.

    Each curve gets its gain over the first one, and its receiver's time per burst.

    interference: MTS-1 to MTS-4, noise, or a mixture like "gmsk:0, aqpsk:-6, noise:-17".
    interferer_training: "other" than the wanted code, "any" or "none". By default the MTS cases
        have none, as they are defined, and a mixture has other codes, as a network has.
    scpir_db: own power over the partner's; GMSK without it.
    impairments: True for typical ones, or single ones as in {"frequency_offset_hz": 100}.
    levels_db: by default, those around `target_fer`.
    precision: half of each point's 95 % interval over its FER.
    user: "first" has a training code of set 1, "second" of set 2, and "both" take turns.
    blind_detection: whether each burst's modulation is decided from its samples, or told.
    vary: a curve for each combination of these values, 64 at most, as in
        {"plugins.receiver.mic.passes": [1, 2], "scpir_db": [None, 0]}. A key is a receiver's
        parameter, a keyword that describes the link, or one like "impairments.iq_gain_db".
    """
    request = Request(options, receiver)
    names = request.receivers()
    link = LinkOptions(
        codec=codec,
        interference=interference,
        aqpsk_interferers=aqpsk_interferers,
        interferer_training=interferer_training,
        scpir_db=scpir_db,
        channel=channel,
        speed_kmh=speed_kmh,
        band_mhz=band_mhz,
        hopping=hopping,
        impairments=impairments,
        user=user,
        blind_detection=blind_detection,
    )
    stopping = Stopping(
        checked_share(option("target_fer"), target_fer),
        checked_share(option("precision"), precision),
        None if max_frames is None else whole_number("max_frames", max_frames, 1, 10**8),
    )
    levels = None if levels_db is None else plain(as_list(levels_db))
    values, parameters = varied_values(vary or {}), request.parameters()
    given = dotted({"plugins": parameters})
    variants = variants_of(names, link, given, values, request.workspace.registry)
    asked = {
        "names": names,
        "parameters": parameters,
        "label": link.interference_label,
        "levels_db": levels,
        "seed": request.link_seed,
        **asdict(link.conditions()),
        **asdict(stopping),
        **({"keys": list(values), "curves": [each.label for each in variants]} if values else {}),
    }

    keywords = inspect.signature(link_curves).parameters
    usual = LinkOptions(**{key: keywords[key].default for key in vars(link)})
    for setting in replaced_options(link, usual, given, values):
        request.ignored(setting, f"{option('vary')} takes its place")
    idle = []
    for key, setting, reason in idle_options(variants, given, values):
        request.ignored(setting, reason)
        idle.append(key)
    work = partial(link_study, variants, list(values), idle, stopping, levels, request.link_seed)
    return LinkResult._of(request.answer("link", "-".join(names), None, asked, work))


@public
def build_tables(
    receiver: Plugins,
    *,
    channel: str = "TU",
    bursts: int = defaults.TABLE_BURSTS,
    impairments: bool = True,
    blind_detection: bool = True,
    **options: Unpack[Options],
) -> TablesResult:
    """Simulate receivers and store their tables, in the user's cache or in `out`.

    bursts: the effort; all sample counts are in proportion to it.
    impairments, blind_detection: the front end, as in a scenario's `handsets`.
    """
    request, bursts = Request(options, receiver), whole_number("bursts", bursts, 8, 4096)
    workspace, parameters = request.workspace, request.parameters()
    registry, how = workspace.registry, (request.out, workspace.workers, workspace.progress)
    registry.check(parameters)
    choices = [registry.choose("receiver", name, parameters) for name in request.receivers()]
    front_end = FrontEnd(impairments, blind_detection)
    paths = {
        each.name: str(make_tables(each, channel, front_end, request.link_seed, bursts, *how))
        for each in choices
    }
    if request.overwrite:
        request.ignored(option("overwrite"), "tables are always replaced")
    unused = unused_at_link_level({"receiver": paths}, parameters, registry)
    findings = {"tables": paths, "warnings": [*request.notes, *registry.notes, *unused]}
    files = pd.DataFrame({"receiver": list(paths), "path": list(paths.values())})
    return TablesResult._of(Study("tables", findings, {"files": files}))
