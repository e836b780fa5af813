"""Questions about receivers and mappers."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import partial
from typing import Any, Unpack

import pandas as pd

from ..errors import InputError, known_name, option
from ..files.shares import as_list, checked_share
from ..gsm.amr import codec as named_codec
from ..link.channel import profile
from ..link.handset import FrontEnd
from ..link.impairments import TYPICAL_IMPAIRMENTS, Impairments
from ..link.interference import mixture
from ..link.simulation import LinkConditions
from ..mapping.library import make_tables
from ..numerics.intervals import with_bounds
from ..studies.link.curves import Stopping, link_study
from ..studies.link.idle_options import idle_link_options
from ..studies.study import Study, plain
from ..studies.unused_settings import unused_at_link_level
from . import defaults
from .request import Options, Request, public, whole_number
from .results import LinkResult, TablesResult


@public
def link_curves(
    receiver: str | Iterable[str],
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
    **options: Unpack[Options],
) -> LinkResult:
    """Measure the FER and raw BER curves of one or more receivers on the same bursts.

    interference: MTS-1 to MTS-4, noise, or a mixture like "gmsk:0, aqpsk:-6, noise:-17".
    interferer_training: "other" than the wanted code, "any" or "none". By default the MTS cases
        have none, as they are defined, and a mixture has other codes, as a network has.
    scpir_db: own power over the partner's; GMSK without it.
    impairments: True for typical ones, or single ones as in {"frequency_offset_hz": 100}.
    levels_db: by default, those around `target_fer`.
    precision: half of each point's 95 % interval over its FER.
    user: "first" has a training code of set 1, "second" of set 2, and "both" take turns.
    blind_detection: whether each burst's modulation is decided from its samples, or told.
    """
    request, sources, names = Request(options), mixture(interference), _names(receiver)
    training: Any = None
    if interferer_training is not None:
        training = known_name("interferer training", interferer_training, ("other", "any", "none"))
    whose: Any = known_name("user", user, ("first", "second", "both"))
    conditions = LinkConditions(
        named_codec(codec).name,
        sources.with_aqpsk() if aqpsk_interferers else sources,
        None if scpir_db is None else float(scpir_db),
        profile(channel).name,
        float(speed_kmh),
        float(band_mhz),
        hopping,
        _impairments(impairments),
        training,
        whose,
        FrontEnd(impairments=False, blind_detection=blind_detection),
    )
    stopping = Stopping(
        checked_share(option("target_fer"), target_fer),
        checked_share(option("precision"), precision),
        None if max_frames is None else whole_number("max_frames", max_frames, 1, 10**8),
    )
    details: dict[str, Any] = {
        "names": names,
        "parameters": request.parameters(),
        "label": interference + " (AQPSK)" * aqpsk_interferers,
        "levels_db": None if levels_db is None else plain(as_list(levels_db)),
        "seed": request.link_seed,
    }
    of_receivers = details["parameters"].get("receiver", {}).items()
    in_use = {name.lower(): each for name, each in of_receivers if name.lower() in names}
    impaired = impairments if isinstance(impairments, Mapping) else ()
    for setting, reason in idle_link_options(conditions, aqpsk_interferers, impaired, in_use):
        request.ignored(setting, reason)
    work = partial(link_study, conditions=conditions, stopping=stopping, **details)
    asked = details | asdict(conditions) | asdict(stopping)
    study = request.answer("link", "-".join(names), None, asked, work)
    rows = [
        {"receiver": row["receiver"], **with_bounds("required_db", row["required_db"])}
        for row in study.findings["receivers"]
    ]
    return LinkResult._of(study, receivers=pd.DataFrame(rows))


@public
def build_tables(
    receiver: str | Iterable[str],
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
    request, bursts = Request(options), whole_number("bursts", bursts, 8, 4096)
    workspace, parameters = request.workspace, request.parameters()
    registry, how = workspace.registry, (request.out, workspace.workers, workspace.progress)
    registry.check(parameters)
    choices = [registry.choose("receiver", name, parameters) for name in _names(receiver)]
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


def _names(given: str | Iterable[str]) -> list[str]:
    texts = as_list(given)
    if not texts or not all(isinstance(text, str) for text in texts):
        raise InputError(f"{option('receiver')} takes the names of receivers, not {given!r}")
    return list(dict.fromkeys(name.strip().lower() for text in texts for name in text.split(",")))


def _impairments(given: bool | Mapping[str, float | bool]) -> Impairments:
    if not isinstance(given, Mapping):
        return TYPICAL_IMPAIRMENTS if given else Impairments()
    values = asdict(Impairments())
    for key, value in plain(given).items():
        key = known_name("impairment", key, values)
        if type(value) not in ((bool,) if key == "compensate" else (int, float)):
            kind = "true or false" if key == "compensate" else "a number"
            raise InputError(f"the impairment {key} must be {kind}, not {value!r}")
        values[key] = value
    return Impairments(**values)
