"""Commands at link level: curves, tables and validation."""

from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ..errors import InputError, known_name
from ..shares import checked_share
from .console import complain, print_json, progress_bar
from .options import Common, assignments, numbers_in, with_common

commands = typer.Typer()
tables = typer.Typer(help="Make link-to-system tables.", no_args_is_help=True)
commands.add_typer(tables, name="tables")

_USUAL_RECEIVER = "mic"

Receivers = Annotated[
    list[str], Option("--receiver", metavar="NAME", help="Repeatable, or a list such as mic,sic.")
]
Channel = Annotated[str, Option(metavar="NAME", help="TU, RA, HT or static.")]


@commands.command()
@with_common
def link(
    common: Common,
    receivers: Receivers,
    codec: Annotated[str, Option(metavar="MODE", help="Any AFS or AHS mode.")] = "AFS5.9",
    interference: Annotated[
        str,
        Option(
            metavar="CASE",
            help=(
                "MTS-1 to MTS-4, noise, or a mixture like "
                "gmsk:0,aqpsk:-6,adjacent-gmsk:3,noise:-17."
            ),
        ),
    ] = "MTS-2",
    aqpsk_interferers: Annotated[
        bool, Option("--aqpsk-interferers", help="Make all interferers AQPSK.")
    ] = False,
    interferer_training: Annotated[
        str, Option(metavar="KIND", help="other (than the wanted code), any or none.")
    ] = "other",
    scpir: Annotated[
        float | None, Option(metavar="DB", help="Own power over the partner's; GMSK without it.")
    ] = None,
    channel: Channel = "TU",
    speed: Annotated[float, Option(metavar="KMH", help="Of the handset.")] = 3.0,
    band: Annotated[float, Option(metavar="MHZ", help="Sets the Doppler shift.")] = 900.0,
    hopping: Annotated[bool, Option(help="Ideal frequency hopping.")] = True,
    impairments: Annotated[
        bool,
        Option("--impairments", help="A typical frequency offset, phase noise and I/Q imbalance."),
    ] = False,
    impairment: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=VALUE",
            help=(
                "Set one: frequency_offset_hz, phase_noise_deg, iq_gain_db, iq_phase_deg, "
                "compensate."
            ),
        ),
    ] = None,
    target_fer: Annotated[
        str, Option(metavar="SHARE", help="The FER whose level is wanted.")
    ] = "1%",
    levels: Annotated[
        str | None, Option(metavar="DB,DB", help="Or FROM:TO:STEP; by default around the target.")
    ] = None,
    precision: Annotated[
        str, Option(metavar="SHARE", help="Half of each point's 95 % interval over its FER.")
    ] = "15%",
    max_frames: Annotated[
        int | None, Option(metavar="N", help="Per point; by default 300 over the target.")
    ] = None,
) -> None:
    """Measure FER and raw BER curves of receivers on the same bursts."""
    from ..gsm.amr import codec as named_codec
    from ..link.channel import profile
    from ..link.interference import mixture
    from ..link.simulation import LinkConditions
    from ..study.link_curves import Stopping, link_study
    from .idle_link_options import idle_link_options

    sources = mixture(interference).with_aqpsk() if aqpsk_interferers else mixture(interference)
    training: Any = known_name("interferer training", interferer_training, ("other", "any", "none"))
    flaws = _impairments(impairments, impairment)
    conditions = LinkConditions(
        named_codec(codec).name,
        sources,
        scpir,
        profile(channel).name,
        speed,
        band,
        hopping,
        flaws,
        training,
    )
    stopping = Stopping(
        checked_share("--target-fer", target_fer),
        checked_share("--precision", precision),
        max_frames,
    )
    details: dict[str, Any] = {
        "names": _names(receivers),
        "parameters": common.parameters(),
        "label": interference + " (AQPSK)" * aqpsk_interferers,
        "levels_db": levels and numbers_in("--levels", levels),
        "seed": common.link_seed,
    }
    of_receivers = details["parameters"].get("receiver", {}).items()
    in_use = {name.lower(): each for name, each in of_receivers if name.lower() in details["names"]}
    impaired = assignments("--impairment", impairment)
    for option, reason in idle_link_options(conditions, aqpsk_interferers, impaired, in_use):
        common.ignored(option, reason)
    work = partial(link_study, conditions=conditions, stopping=stopping, **details)
    common.conduct(
        "link",
        "-".join(details["names"]),
        None,
        details | asdict(conditions) | asdict(stopping),
        work,
    )


@tables.command()
@with_common
def build(
    common: Common,
    receivers: Receivers,
    channel: Channel = "TU",
    bursts: Annotated[
        int, Option(metavar="N", help="Per table entry; the shipped tables have 192.")
    ] = 64,
) -> None:
    """Simulate receivers and store their tables, in the user's cache or in --out."""
    from ..conduct import workers_from
    from ..mapping.library import build_tables
    from ..registry import Registry
    from ..study.unused import unused_at_link_level

    registry = Registry(common.plugins or ())
    parameters = common.parameters()
    workers = workers_from(common.jobs, common.cluster)
    registry.check(parameters)
    choices = [registry.choose("receiver", name, parameters) for name in _names(receivers)]
    with progress_bar() as progress:
        paths = {
            each.name: str(
                build_tables(each, channel, common.link_seed, bursts, common.out, workers, progress)
            )
            for each in choices
        }
    if common.overwrite:
        common.ignored("--overwrite", "tables are always replaced")
    warnings = [*common.notes, *registry.notes]
    warnings += [*unused_at_link_level({"receiver": paths}, parameters, registry)]
    if common.as_json:
        print_json({"tables": paths, "warnings": warnings})
    else:
        print("\n".join(f"Tables for {name}: {path}" for name, path in paths.items()))
    for warning in warnings:
        complain(warning, "Note")


@commands.command()
@with_common
def validate(
    common: Common,
    name: Annotated[
        str, Argument(help="A receiver or a mapper; or NAME.py, which is loaded and offers NAME.")
    ],
    receiver: Annotated[
        str, Option(metavar="NAME", help="The receiver that a mapper is tried with.")
    ] = _USUAL_RECEIVER,
    frames: Annotated[
        int, Option(min=500, max=10**7, metavar="N", help="The most per point.")
    ] = 12_000,
) -> None:
    """Test a receiver or a mapper by link simulation. Exits with 1 if it fails."""
    from ..registry import Registry
    from ..study.validation import validation_study

    if name.endswith(".py"):
        common = replace(common, plugins=[*(common.plugins or ()), Path(name)])
        name = Path(name).stem
    receivers = map(str.lower, Registry(common.plugins or ()).offered("receiver"))
    if receiver.lower() not in (_USUAL_RECEIVER, name.lower()) and name.lower() in receivers:
        common.ignored("--receiver", f"it goes with a mapper, and {name} is a receiver")
    details: dict[str, Any] = {
        "name": name,
        "receiver": receiver,
        "parameters": common.parameters(),
        "frames": frames,
        "seed": common.link_seed,
    }
    if not common.conduct(
        "validate", name, None, details, partial(validation_study, **details)
    ).summary["passed"]:
        raise typer.Exit(1)


def _names(given: list[str]) -> list[str]:
    return list(dict.fromkeys(name.strip().lower() for text in given for name in text.split(",")))


def _impairments(typical: bool, changes: list[str] | None) -> Any:
    from ..link.impairments import TYPICAL_IMPAIRMENTS, Impairments
    from ..scenario.loading import parse_value

    values = asdict(TYPICAL_IMPAIRMENTS if typical else Impairments())
    for key, text in assignments("--impairment", changes).items():
        key, value = known_name("impairment", key, values), parse_value(text)
        if type(value) not in ((bool,) if key == "compensate" else (int, float)):
            raise InputError(
                f"--impairment {key}={text}: write "
                f"{'true or false' if key == 'compensate' else 'a number'}"
            )
        values[key] = value
    return Impairments(**values)
